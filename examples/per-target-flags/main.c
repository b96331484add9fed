#include "checksum.h"

#include <inttypes.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        trace(argv[i]);
        printf("%08" PRIx32 " (optimised: checksum %s, main %s)\n", adler32(argv[i]), adler32_optimised, OPTIMISED);
    }
    return 0;
}
