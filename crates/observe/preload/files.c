/* The functions of libc that take a path. Each calls the kernel by itself, so each needs a wrapper. */
#include "log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>

typedef const char *path_t;

#define HERE(access) report_attempt(result < 0, access, AT_FDCWD, path)
#define THERE(access) report_attempt(result < 0, access, dir, path)
#define IF_NULL(access) report_attempt(!result, access, AT_FDCWD, path)
/* For the names that end in 64, or that fortified programs call. */
#define BOTH(macro, name) macro(name) macro(name##64)

#define MODE_ARGUMENT                                                  \
    ({                                                                 \
        va_list rest;                                                  \
        va_start(rest, flags);                                         \
        bool has_mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; \
        unsigned given = has_mode ? va_arg(rest, unsigned) : 0;        \
        va_end(rest);                                                  \
        given;                                                         \
    })

typedef int open_t(path_t, int, ...);

/* Looked up at the start, since a shell redirects after its fork, where a lookup costs page faults. */
#define OPEN(name)                                                                                      \
    static open_t *next_##name(void) { return NEXT(name, int, (path_t, int, ...)); }                    \
    __attribute__((constructor)) static void find_##name(void) { next_##name(); }                       \
    EXPORT(int, name, (path_t path, int flags, ...)) {                                                  \
        int result = next_##name()(path, flags, MODE_ARGUMENT);                                         \
        report_open(result < 0, flags, AT_FDCWD, path);                                                 \
        return result;                                                                                  \
    }                                                                                                   \
    WRAP(int, __##name##_2, (path_t path, int flags), (path, flags), report_open(result < 0, flags, AT_FDCWD, path))
BOTH(OPEN, open)

#define OPENAT(name)                                                                                    \
    WRAP(int, name, (int dir, path_t path, int flags, ...), (dir, path, flags, MODE_ARGUMENT),          \
         report_open(result < 0, flags, dir, path))                                                     \
    WRAP(int, __##name##_2, (int dir, path_t path, int flags), (dir, path, flags), report_open(result < 0, flags, dir, path))
BOTH(OPENAT, openat)

#define CREAT(name) WRAP(int, name, (path_t path, unsigned mode), (path, mode), HERE(REPLACED))
BOTH(CREAT, creat)

static void report_stream(void *stream, path_t path, const char *mode) {
    int flags = mode[0] == 'w' ? O_WRONLY | O_CREAT | O_TRUNC : mode[0] == 'a' ? O_WRONLY | O_CREAT : O_RDONLY;
    report_open(!stream, flags == O_RDONLY && strchr(mode, '+') ? O_RDWR : flags, AT_FDCWD, path);
}

#define FOPEN(name) WRAP(void *, name, (path_t path, const char *mode), (path, mode), report_stream(result, path, mode))
BOTH(FOPEN, fopen)
#define FREOPEN(name) \
    WRAP(void *, name, (path_t path, const char *mode, void *old), (path, mode, old), report_stream(result, path, mode))
BOTH(FREOPEN, freopen)

/* Temporary files. The call fills in the name. */
#define MKSTEMP(name) WRAP(int, name, (char *path), (path), HERE(REPLACED))
#define MKOSTEMP(name) WRAP(int, name, (char *path, int more), (path, more), HERE(REPLACED))
#define MKOSTEMPS(name) WRAP(int, name, (char *path, int suffix, int flags), (path, suffix, flags), HERE(REPLACED))
BOTH(MKSTEMP, mkstemp)
BOTH(MKOSTEMP, mkostemp)
BOTH(MKOSTEMP, mkstemps)
BOTH(MKOSTEMPS, mkostemps)
WRAP(char *, mkdtemp, (char *path), (path), IF_NULL(REPLACED))

/* Looking at a file. The names with an x are those of glibc before 2.33. */
#define STAT(name) WRAP(int, name, (path_t path, void *out), (path, out), HERE(EXAMINED))
#define XSTAT(name) WRAP(int, name, (int version, path_t path, void *out), (version, path, out), HERE(EXAMINED))
#define STATAT(name) WRAP(int, name, (int dir, path_t path, void *out, int flags), (dir, path, out, flags), THERE(EXAMINED))
#define XSTATAT(name) \
    WRAP(int, name, (int version, int dir, path_t path, void *out, int flags), (version, dir, path, out, flags), THERE(EXAMINED))
BOTH(STAT, stat)
BOTH(STAT, lstat)
BOTH(XSTAT, __xstat)
BOTH(XSTAT, __lxstat)
BOTH(STATAT, fstatat)
BOTH(XSTATAT, __fxstatat)
WRAP(int, statx, (int dir, path_t path, int flags, unsigned mask, void *out), (dir, path, flags, mask, out), THERE(EXAMINED))

#define ACCESS(name) WRAP(int, name, (path_t path, int mode), (path, mode), HERE(EXAMINED))
ACCESS(access)
ACCESS(eaccess)
ACCESS(euidaccess)
WRAP(int, faccessat, (int dir, path_t path, int mode, int flags), (dir, path, mode, flags), THERE(EXAMINED))
/* Reported first, since a relative path means another afterwards. The way may lead through a link. */
EXPORT(int, chdir, (path_t path)) {
    report(EXAMINED, AT_FDCWD, path);
    int result = NEXT(chdir, int, (path_t))(path);
    if (result < 0) HERE(EXAMINED);
    return result;
}

WRAP(long, readlink, (path_t path, char *out, size_t size), (path, out, size), HERE(EXAMINED))
WRAP(long, readlinkat, (int dir, path_t path, char *out, size_t size), (dir, path, out, size), THERE(EXAMINED))
WRAP(long, __readlink_chk, (path_t path, char *out, size_t size, size_t room), (path, out, size, room), HERE(EXAMINED))
WRAP(long, __readlinkat_chk, (int dir, path_t path, char *out, size_t size, size_t room), (dir, path, out, size, room),
     THERE(EXAMINED))
WRAP_VERSION(char *, realpath, "GLIBC_2.3", (path_t path, char *out), (path, out), IF_NULL(EXAMINED))
WRAP(char *, __realpath_chk, (path_t path, char *out, size_t room), (path, out, room), IF_NULL(EXAMINED))
WRAP(char *, canonicalize_file_name, (path_t path), (path), IF_NULL(EXAMINED))

/* Listing a directory. */
WRAP(void *, opendir, (path_t path), (path), IF_NULL(LISTED))
WRAP(void *, fdopendir, (int dir), (dir), if (result) report(LISTED, dir, ""))
WRAP(long, getdents64, (int dir, void *out, size_t size), (dir, out, size), if (result > 0) report(LISTED, dir, ""))
#define SCANDIR(name) \
    WRAP(int, name, (path_t path, void *out, void *keep, void *order), (path, out, keep, order), HERE(LISTED))
#define SCANDIRAT(name) \
    WRAP(int, name, (int dir, path_t path, void *out, void *keep, void *order), (dir, path, out, keep, order), THERE(LISTED))
BOTH(SCANDIR, scandir)
BOTH(SCANDIRAT, scandirat)

static void report_glob(bool matched, path_t pattern) {
    size_t plain = strcspn(pattern, "*?[{~\\");
    if (!pattern[plain]) {
        report(matched ? EXAMINED : MISSED, AT_FDCWD, pattern);
    } else if (strchr(pattern + plain, '/') || pattern[0] == '~' || plain >= PATH_MAX) {
        raise_flag(LOST_SIGHT);
    } else {
        char dir[plain + 1];
        for (; plain > 0 && pattern[plain - 1] != '/'; plain--) {
        }
        memcpy(dir, pattern, plain);
        dir[plain] = '\0';
        report(LISTED, AT_FDCWD, dir);
    }
}

#define GLOB(name)                                                                                              \
    WRAP_VERSION(int, name, "GLIBC_2.27", (path_t pattern, int flags, void *on_error, void *out),               \
                 (pattern, flags, on_error, out), if (pattern) report_glob(result == 0, pattern))
BOTH(GLOB, glob)

/* Changing what a name stands for. */
static void report_move(bool failed, int from_dir, path_t from, int to_dir, path_t to) {
    report_attempt(failed, READ, from_dir, from);
    if (!failed) {
        report(REMOVED, from_dir, from);
        report(REPLACED, to_dir, to);
    }
}

static void report_link(bool failed, int from_dir, path_t from, int to_dir, path_t to) {
    report_attempt(failed, READ, from_dir, from);
    report_attempt(failed, REPLACED, to_dir, to);
}

WRAP(int, rename, (path_t from, path_t to), (from, to), report_move(result < 0, AT_FDCWD, from, AT_FDCWD, to))
WRAP(int, renameat, (int a, path_t from, int b, path_t to), (a, from, b, to), report_move(result < 0, a, from, b, to))
WRAP(int, renameat2, (int a, path_t from, int b, path_t to, unsigned flags), (a, from, b, to, flags),
     report_move(result < 0, a, from, b, to))
WRAP(int, link, (path_t from, path_t to), (from, to), report_link(result < 0, AT_FDCWD, from, AT_FDCWD, to))
WRAP(int, linkat, (int a, path_t from, int b, path_t to, int flags), (a, from, b, to, flags),
     report_link(result < 0, a, from, b, to))
WRAP(int, symlink, (path_t to, path_t path), (to, path), HERE(REPLACED))
WRAP(int, symlinkat, (path_t to, int dir, path_t path), (to, dir, path), THERE(REPLACED))
WRAP(int, mkdir, (path_t path, unsigned mode), (path, mode), HERE(REPLACED))
WRAP(int, mkdirat, (int dir, path_t path, unsigned mode), (dir, path, mode), THERE(REPLACED))
WRAP(int, mkfifo, (path_t path, unsigned mode), (path, mode), HERE(REPLACED))
WRAP(int, unlink, (path_t path), (path), HERE(REMOVED))
WRAP(int, remove, (path_t path), (path), HERE(REMOVED))
WRAP(int, rmdir, (path_t path), (path), HERE(REMOVED))
WRAP(int, unlinkat, (int dir, path_t path, int flags), (dir, path, flags), THERE(REMOVED))

/* Changing a file in place. */
#define TRUNCATE(name) WRAP(int, name, (path_t path, long length), (path, length), HERE(length ? MODIFIED : REPLACED))
BOTH(TRUNCATE, truncate)
WRAP(int, chmod, (path_t path, unsigned mode), (path, mode), HERE(MODIFIED))
WRAP(int, fchmodat, (int dir, path_t path, unsigned mode, int flags), (dir, path, mode, flags), THERE(MODIFIED))

/* A date other than the present is most likely that of an input. */
static void report_dates(bool failed, const struct timespec *times) {
    if (!failed && times && times[1].tv_nsec != UTIME_NOW && times[1].tv_nsec != UTIME_OMIT) {
        raise_flag(SET_DATES);
    }
}

#define UTIMES(name) \
    WRAP(int, name, (path_t path, void *times), (path, times), HERE(MODIFIED); if (times) raise_flag(SET_DATES))
UTIMES(utime)
UTIMES(utimes)
UTIMES(lutimes)
WRAP(int, futimens, (int file, const struct timespec *times), (file, times), report_dates(result < 0, times))
WRAP(int, utimensat, (int dir, path_t path, const struct timespec *times, int flags), (dir, path, times, flags),
     THERE(MODIFIED); report_dates(result < 0, times))
