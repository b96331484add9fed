#ifndef CHECKSUM_H
#define CHECKSUM_H

#include <stdint.h>

/* Tells how the including file is being compiled. */
#ifdef __OPTIMIZE__
#define OPTIMISED "yes"
#else
#define OPTIMISED "no"
#endif

extern const char adler32_optimised[];

uint32_t adler32(const char *text);
void trace(const char *text);

#endif
