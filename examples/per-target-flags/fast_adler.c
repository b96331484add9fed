#include "checksum.h"

enum { MODULUS = 65521 };

const char adler32_optimised[] = OPTIMISED;

uint32_t adler32(const char *text)
{
    uint32_t low = 1, high = 0;
    for (; *text; text++) {
        low = (low + (unsigned char)*text) % MODULUS;
        high = (high + low) % MODULUS;
    }
    return high << 16 | low;
}
