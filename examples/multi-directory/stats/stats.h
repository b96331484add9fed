#ifndef STATS_H
#define STATS_H

#include "series/series.h"

/* The series must not be empty. */
double stats_mean(const struct series *series);
double stats_median(const struct series *series);

#endif
