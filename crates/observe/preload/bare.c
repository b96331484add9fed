/*
 * What the library would otherwise ask of libc. A child of fork has none of libc's pages mapped, so
 * there each first call costs a symbol lookup and several page faults. None of these is exported.
 */
#include "log.h"

#include <errno.h>
#include <stddef.h>

long raw_syscall(long number, long a, long b, long c, long d, long e, long f) {
#ifdef __x86_64__
    register long fourth __asm__("r10") = d, fifth __asm__("r8") = e, sixth __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(fourth), "r"(fifth), "r"(sixth)
                     : "rcx", "r11", "memory");
    return number;
#else
    int saved = errno;
    long result = NEXT(syscall, long, (long, ...))(number, a, b, c, d, e, f);
    errno = saved;
    return result;
#endif
}

size_t strnlen(const char *text, size_t most) {
    size_t length = 0;
    while (length < most && text[length]) length++;
    return length;
}

size_t strlen(const char *text) { return strnlen(text, PTRDIFF_MAX); }

void *memset(void *to, int byte, size_t size) {
    for (size_t at = 0; at < size; at++) ((char *)to)[at] = (char)byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t size) {
    for (size_t at = 0; at < size; at++) ((char *)to)[at] = ((const char *)from)[at];
    return to;
}

void *mempcpy(void *to, const void *from, size_t size) { return (char *)memcpy(to, from, size) + size; }
char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }
char *stpcpy(char *to, const char *from) { return strcpy(to, from) + strlen(from); }

int memcmp(const void *left, const void *right, size_t size) {
    for (size_t at = 0; at < size; at++) {
        int difference = ((const unsigned char *)left)[at] - ((const unsigned char *)right)[at];
        if (difference) return difference;
    }
    return 0;
}

int strncmp(const char *left, const char *right, size_t most) {
    for (size_t at = 0; at < most; at++) {
        int difference = (unsigned char)left[at] - (unsigned char)right[at];
        if (difference || !left[at]) return difference;
    }
    return 0;
}

int strcmp(const char *left, const char *right) { return strncmp(left, right, PTRDIFF_MAX); }

char *strchr(const char *text, int byte) {
    for (; *text != (char)byte; text++) {
        if (!*text) return NULL;
    }
    return (char *)text;
}

char *strrchr(const char *text, int byte) {
    for (size_t at = strlen(text) + 1; at-- > 0;) {
        if (text[at] == (char)byte) return (char *)text + at;
    }
    return NULL;
}

size_t strspn(const char *text, const char *set) {
    size_t length = 0;
    while (text[length] && strchr(set, text[length])) length++;
    return length;
}

size_t strcspn(const char *text, const char *set) {
    size_t length = 0;
    while (!strchr(set, text[length])) length++;
    return length;
}

void *memmem(const void *text, size_t size, const void *part, size_t part_size) {
    for (size_t at = 0; at + part_size <= size; at++) {
        if (memcmp((const char *)text + at, part, part_size) == 0) return (char *)text + at;
    }
    return NULL;
}

char *strstr(const char *text, const char *part) { return memmem(text, strlen(text), part, strlen(part)); }
