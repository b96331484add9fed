#include "series/series.h"

#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

void series_sort(struct series *series)
{
    qsort(series->values, series->count, sizeof series->values[0], compare);
}
