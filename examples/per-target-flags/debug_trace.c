#include "checksum.h"

#include <stdio.h>

void trace(const char *text)
{
#ifdef TRACE
    fprintf(stderr, "summing '%s'\n", text);
#else
    (void)text;
#endif
}
