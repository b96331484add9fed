#include "series/series.h"

#include <math.h>
#include <stdlib.h>

bool series_append(struct series *series, const char *text)
{
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end != '\0' || !isfinite(value) || series->count == SERIES_CAPACITY)
        return false;
    series->values[series->count++] = value;
    return true;
}
