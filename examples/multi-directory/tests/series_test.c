#include "series/series.h"

#include <assert.h>

int main(void)
{
    struct series series = {0};
    assert(series_append(&series, "2.5"));
    assert(series_append(&series, "-1"));
    assert(!series_append(&series, "3 apples"));
    series_sort(&series);
    assert(series.count == 2 && series.values[0] == -1);
    return 0;
}
