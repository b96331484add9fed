#ifndef SERIES_H
#define SERIES_H

#include <stdbool.h>
#include <stddef.h>

enum { SERIES_CAPACITY = 256 };

struct series {
    size_t count;
    double values[SERIES_CAPACITY];
};

/* False if the text is not a finite number or the series is full. */
bool series_append(struct series *series, const char *text);

void series_sort(struct series *series);

#endif
