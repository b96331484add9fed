/* The log that all processes of an action share. src/log.rs reads it, and has the same layout. */
#pragma once

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LOG_VARIABLE "MKPP_OBSERVE="
#define PRELOAD_VARIABLE "LD_PRELOAD="

struct header {
    /* Tells this log from a later one in the same segment. */
    char nonce[16];
    _Atomic uint32_t used;
    /* Set by mkpp when the action has ended. */
    _Atomic uint32_t is_over;
    /* Programs that were given the library, and have not yet reported. */
    _Atomic int32_t starting;
    /* Programs that were started without it. */
    _Atomic int32_t unseen;
    _Atomic uint32_t flags;
    uint32_t padding;
    uint64_t library_inode;
    char library[80];
    /* Stands for the system's programs that were found visible. It stays when the log is used again. */
    _Atomic uint64_t visible[32];
};

enum flag { OVERFLOWED = 1, LOST_SIGHT = 2, USED_NETWORK = 4, SET_DATES = 8 };

enum access {
    READ = 1,
    EXAMINED,
    MISSED,
    LISTED,
    RAN,
    /* Mapped as a shared library. */
    LOADED,
    /* Created or emptied, so that nothing of what it held is left. */
    REPLACED,
    /* Written, or given another date or mode, in place. */
    MODIFIED,
    REMOVED,
};

/* NULL if this process is not observed. */
struct header *shared_log(void);
/* The environment entry that leads a new process to the log. */
const char *log_entry(void);
/* Takes the observer's variables out of this process's environment. */
void hide_variables(void);

/* None of these changes errno, allocates or takes a lock. */
void raise_flag(enum flag flag);
void report(enum access access, int dir, const char *path);
/* For a call that would have accessed the path in this way, had it not `failed`. */
void report_attempt(bool failed, enum access access, int dir, const char *path);
void report_open(bool failed, int flags, int dir, const char *path);
void report_libraries(void);
/* From now on the process makes no call of the observer's, and its children are not observed. */
void go_blind(void);

uint64_t hash_more(uint64_t hash, const char *text, size_t length);
void *find_next(const char *name, const char *version);
/* Negative if it fails. It leaves errno alone. */
long raw_syscall(long number, long a, long b, long c, long d, long e, long f);

/* The function that `name` would be without this library. Old versions of some have other rules. */
#define NEXT_VERSION(name, version, type, parameters)                         \
    ({                                                                        \
        static void *_Atomic cached;                                          \
        void *found = atomic_load_explicit(&cached, memory_order_relaxed);    \
        if (!found) cached = found = find_next(#name, version);               \
        (type(*) parameters) found;                                           \
    })
#define NEXT(name, type, parameters) NEXT_VERSION(name, NULL, type, parameters)

/* Defines libc's `name`. The label keeps the headers' own declarations and redirections out of it. */
#define EXPORT(type, name, parameters)                                                  \
    __attribute__((visibility("default"))) type wrap_##name parameters __asm__(#name);  \
    type wrap_##name parameters

/* Passes the call on, and then does `after`, in which its `result` can be used. */
#define WRAP_VERSION(type, name, version, parameters, arguments, after)       \
    EXPORT(type, name, parameters) {                                          \
        type result = NEXT_VERSION(name, version, type, parameters) arguments; \
        after;                                                                \
        return result;                                                        \
    }
#define WRAP(type, name, parameters, arguments, after) \
    WRAP_VERSION(type, name, NULL, parameters, arguments, after)
