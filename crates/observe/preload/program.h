/* Whether the library can be preloaded into a program, and would see what that does. */
#pragma once

#include <stddef.h>

enum sight {
    /* Nothing can be run under this name. */
    NO_PROGRAM,
    VISIBLE,
    /* It is static, foreign or privileged, or would behave differently with the library. */
    OPAQUE,
};

/* `ran` is told of the program, and of each interpreter that it leads to. */
enum sight mkpp_inspect_program(const char *path, void (*ran)(const char *path, void *context), void *context);
