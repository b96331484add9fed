#include "stats/stats.h"

double stats_median(const struct series *series)
{
    struct series sorted = *series;
    series_sort(&sorted);
    return (sorted.values[(sorted.count - 1) / 2] + sorted.values[sorted.count / 2]) / 2;
}
