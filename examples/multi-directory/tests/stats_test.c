#include "stats/stats.h"

#include <assert.h>

int main(void)
{
    struct series odd = {3, {6, 1, 2}}, even = {4, {8, 1, 4, 2}};
    assert(stats_mean(&odd) == 3);
    assert(stats_median(&odd) == 2);
    assert(stats_median(&even) == 3);
    return 0;
}
