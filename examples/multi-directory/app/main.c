#include "stats/stats.h"
#include "version.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs("summarize " VERSION "\nusage: summarize NUMBER...\n", stderr);
        return 2;
    }
    struct series series = {0};
    for (int i = 1; i < argc; i++) {
        if (!series_append(&series, argv[i])) {
            fprintf(stderr, "summarize: cannot take '%s'\n", argv[i]);
            return 1;
        }
    }
    printf("mean %g, median %g\n", stats_mean(&series), stats_median(&series));
    return 0;
}
