/* Hands the library on to each program that can take it, and counts those that cannot. */
#include "log.h"
#include "program.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef const char *path_t;
typedef char *const *list_t;

/* One attempt to start a program. */
struct start {
    struct header *log;
    /* What has been counted up for it, if anything. */
    _Atomic int32_t *counter;
    list_t environment;
    size_t count;
    /* The user's own LD_PRELOAD entry. */
    const char *preload;
    bool is_handed_on;
};

/* Set once a spawn may run in another directory, where a relative name means another file. */
static atomic_bool spawns_elsewhere;

static bool starts_with(const char *text, const char *start) { return strncmp(text, start, strlen(start)) == 0; }

static void count_ran(const char *path, void *count) {
    ++*(int *)count;
    report(RAN, AT_FDCWD, path);
}

/* Stands for this version of a system program under this name. Zero for any other, which may be in the making. */
static uint64_t mark_of(path_t path) {
    struct stat status;
    if (!starts_with(path, "/usr/") || raw_syscall(SYS_newfstatat, AT_FDCWD, (long)path, (long)&status, 0, 0, 0) != 0) {
        return 0;
    }
    const uint64_t version[] = {status.st_dev, status.st_ino, (uint64_t)status.st_ctim.tv_sec, (uint64_t)status.st_ctim.tv_nsec};
    return hash_more(hash_more(1, (const char *)version, sizeof version), path, strlen(path));
}

/* Short actions run the same few programs, and looking into one takes longer than all else that is done here. */
static enum sight inspect(path_t path) {
    struct header *log = shared_log();
    uint64_t mark = log ? mark_of(path) : 0;
    _Atomic uint64_t *known = mark ? &log->visible[(mark >> 32) % (sizeof log->visible / sizeof mark)] : NULL;
    if (known && *known == mark) {
        report(RAN, AT_FDCWD, path);
        return VISIBLE;
    }
    int programs = 0;
    enum sight sight = mkpp_inspect_program(path, count_ran, &programs);
    if (sight == NO_PROGRAM) {
        report(MISSED, AT_FDCWD, path);
    } else if (sight == VISIBLE && programs == 1 && known) {
        *known = mark;
    }
    return sight;
}

/* Searches as execvp does. */
static enum sight inspect_on_path(path_t name) {
    if (strchr(name, '/')) {
        return inspect(name);
    }
    const char *dirs = "/bin:/usr/bin";
    for (char **at = environ; at && *at; at++) {
        dirs = starts_with(*at, "PATH=") ? *at + strlen("PATH=") : dirs;
    }
    for (size_t length; ; dirs += length + 1) {
        length = strcspn(dirs, ":");
        if (length + strlen(name) < PATH_MAX) {
            char path[length + strlen(name) + 2];
            strcpy(stpcpy(mempcpy(path, dirs, length), length ? "/" : ""), name);
            enum sight sight = inspect(path);
            if (sight != NO_PROGRAM) {
                return sight;
            }
        }
        if (!dirs[length]) {
            return NO_PROGRAM;
        }
    }
}

static long identity(long call) { return raw_syscall(call, 0, 0, 0, 0, 0, 0); }

/* The loader would complain aloud if it could not open the library: as another user, or in a sandbox. */
static bool can_reach_library(const struct header *log) {
    struct stat status;
    return identity(SYS_getuid) == identity(SYS_geteuid) && identity(SYS_getgid) == identity(SYS_getegid) &&
           raw_syscall(SYS_newfstatat, AT_FDCWD, (long)log->library, (long)&status, 0, 0, 0) == 0 &&
           status.st_ino == log->library_inode;
}

static struct start begin(enum sight (*look)(path_t), path_t path, list_t environment) {
    struct start start = {.log = shared_log(), .environment = environment};
    if (!start.log || !path) {
        return start;
    }
    report_libraries();
    bool is_visible = look(path) == VISIBLE;
    for (; environment && environment[start.count]; start.count++) {
        const char *variable = environment[start.count];
        start.preload = starts_with(variable, PRELOAD_VARIABLE) ? variable : start.preload;
        /* An inner mkpp observes for itself, and the loader's traces would show the library. */
        is_visible &= !starts_with(variable, LOG_VARIABLE) && !starts_with(variable, "LD_TRACE_LOADED_OBJECTS=") &&
                      !starts_with(variable, "LD_DEBUG=");
    }
    start.is_handed_on = is_visible && can_reach_library(start.log);
    start.counter = start.is_handed_on ? &start.log->starting : &start.log->unseen;
    ++*start.counter;
    /* mkpp waits for those that are counted by the time it says so. */
    if (start.log->is_over) {
        --*start.counter;
        start.counter = NULL;
        start.is_handed_on = false;
    }
    return start;
}

static void fail(const struct start *start) {
    if (start->counter) {
        --*start->counter;
    }
}

static size_t entries_needed(const struct start *start) { return start->is_handed_on ? start->count + 3 : 1; }

static size_t text_needed(const struct start *start) {
    return sizeof PRELOAD_VARIABLE + sizeof start->log->library + (start->preload ? strlen(start->preload) : 0);
}

/* The user's libraries come first, so that they see the calls as they would have. */
static list_t environment_for(const struct start *start, char **entries, char *text) {
    if (!start->is_handed_on) {
        return start->environment;
    }
    strcpy(start->preload ? stpcpy(stpcpy(text, start->preload), " ") : stpcpy(text, PRELOAD_VARIABLE), start->log->library);
    size_t count = 0;
    for (size_t at = 0; at < start->count; at++) {
        char *variable = start->environment[at];
        if (variable == start->preload) {
            entries[count++] = text;
        } else if (!starts_with(variable, PRELOAD_VARIABLE)) {
            entries[count++] = variable;
        }
    }
    if (!start->preload) {
        entries[count++] = text;
    }
    entries[count++] = (char *)log_entry();
    entries[count] = NULL;
    return entries;
}

/* Makes `call`, which uses `given` as the environment, and gives zero or does not return if it succeeds. */
#define START(look, path, environment, call)                       \
    struct start start = begin(look, path, environment);           \
    char *entries[entries_needed(&start)];                         \
    char text[text_needed(&start)];                                \
    list_t given = environment_for(&start, entries, text);         \
    int result = call;                                             \
    if (result != 0) fail(&start);                                 \
    return result;

static void *next_execve, *next_execvpe;
typedef int exec_t(path_t, list_t, list_t);

/* A child of vfork must not look them up, since that takes a lock. */
__attribute__((constructor)) static void find_exec(void) {
    next_execve = find_next("execve", NULL);
    next_execvpe = find_next("execvpe", NULL);
}

static int exec_path(path_t path, list_t words, list_t environment) {
    if (!next_execve) {
        find_exec();
    }
    START(inspect, path, environment, ((exec_t *)next_execve)(path, words, given))
}

static int exec_name(path_t name, list_t words, list_t environment) {
    if (!next_execvpe) {
        find_exec();
    }
    START(inspect_on_path, name, environment, ((exec_t *)next_execvpe)(name, words, given))
}

EXPORT(int, execve, (path_t path, list_t words, list_t environment)) { return exec_path(path, words, environment); }
EXPORT(int, execv, (path_t path, list_t words)) { return exec_path(path, words, environ); }
EXPORT(int, execvpe, (path_t name, list_t words, list_t environment)) { return exec_name(name, words, environment); }
EXPORT(int, execvp, (path_t name, list_t words)) { return exec_name(name, words, environ); }

/* Gathers the arguments up to the null one into `words`, and leaves `rest` behind it. */
#define EXEC_LIST(name, exec, environment)                                   \
    EXPORT(int, name, (path_t path, char *first, ...)) {                     \
        va_list rest;                                                        \
        size_t count = 1;                                                    \
        va_start(rest, first);                                               \
        for (char *word = first; word; word = va_arg(rest, char *)) count++; \
        va_end(rest);                                                        \
        char *words[count];                                                  \
        words[0] = first;                                                    \
        va_start(rest, first);                                               \
        for (size_t at = 1; at < count; at++) words[at] = va_arg(rest, char *); \
        list_t given = environment;                                          \
        va_end(rest);                                                        \
        return exec(path, words, given);                                     \
    }
EXEC_LIST(execl, exec_path, environ)
EXEC_LIST(execlp, exec_name, environ)
EXEC_LIST(execle, exec_path, va_arg(rest, list_t))

static enum sight opaque(path_t path) {
    (void)path;
    return OPAQUE;
}

EXPORT(int, fexecve, (int file, list_t words, list_t environment)) {
    START(opaque, "", environment, NEXT(fexecve, int, (int, list_t, list_t))(file, words, given))
}

EXPORT(int, execveat, (int dir, path_t path, list_t words, list_t environment, int flags)) {
    START(opaque, "", environment, NEXT(execveat, int, (int, path_t, list_t, list_t, int))(dir, path, words, given, flags))
}

#define SPAWN_PARAMETERS (int *child, path_t path, void *actions, void *attributes, list_t words, list_t environment)
#define SPAWN(name, look)                                                                                     \
    EXPORT(int, name, SPAWN_PARAMETERS) {                                                                     \
        bool is_elsewhere = actions && spawns_elsewhere && path[0] != '/' && (look == inspect || strchr(path, '/')); \
        START(is_elsewhere ? opaque : look, path, environment,                                                \
              NEXT_VERSION(name, "GLIBC_2.15", int, SPAWN_PARAMETERS)(child, path, actions, attributes, words, given)) \
    }
SPAWN(posix_spawn, inspect)
SPAWN(posix_spawnp, inspect_on_path)

WRAP(int, posix_spawn_file_actions_addchdir_np, (void *actions, path_t path), (actions, path), spawns_elsewhere = true)
WRAP(int, posix_spawn_file_actions_addfchdir_np, (void *actions, int dir), (actions, dir), spawns_elsewhere = true)
WRAP(int, posix_spawn_file_actions_addopen, (void *actions, int file, path_t path, int flags, unsigned mode),
     (actions, file, path, flags, mode),
     if (spawns_elsewhere && path[0] != '/') raise_flag(LOST_SIGHT); else report_open(false, flags, AT_FDCWD, path))

/*
 * system and popen start the shell inside libc, with `environ`, which is therefore swapped for the call. While it is,
 * whatever another thread starts has the variables already, and is counted as unseen.
 */
struct swap {
    char **original, **swapped;
};

static struct swap swap_environment(void) {
    struct start start = begin(inspect, "/bin/sh", environ);
    struct swap swap = {environ, NULL};
    if (start.is_handed_on) {
        size_t count = entries_needed(&start);
        swap.swapped = malloc(count * sizeof(char *) + text_needed(&start));
        if (swap.swapped) {
            environ = (char **)environment_for(&start, swap.swapped, (char *)(swap.swapped + count));
        }
    }
    return swap;
}

/* The copy is not freed, since another thread may be reading it. */
static void restore_environment(struct swap swap) {
    if (swap.swapped && environ == swap.swapped) {
        environ = swap.original;
    } else if (swap.swapped) {
        hide_variables();
    }
}

EXPORT(int, system, (const char *command)) {
    struct swap swap = swap_environment();
    int result = NEXT(system, int, (const char *))(command);
    restore_environment(swap);
    return result;
}

EXPORT(void *, popen, (const char *command, const char *mode)) {
    struct swap swap = swap_environment();
    void *result = NEXT(popen, void *, (const char *, const char *))(command, mode);
    restore_environment(swap);
    return result;
}

/* These skip the destructors. */
#define EXIT(name)                                            \
    EXPORT(void, name, (int status)) {                        \
        report_libraries();                                   \
        for (;;) raw_syscall(SYS_exit_group, status, 0, 0, 0, 0, 0); \
    }
EXIT(_exit)
EXIT(_Exit)
