/* Joins the action's log, and adds to it. */
#include "log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOG_SIZE (8u << 20)
/* Behind the log lie the hashes of its entries. They are not worth their page faults while it is short. */
#define HASH_COUNT (1u << 17)
#define MAX_PROBES 16
#define SHORT_LOG (256u << 10)

/* These are the state of one observed process, which has no other place for it. */
static struct header *_Atomic joined;
static atomic_bool has_looked;
static char entry[96];
static unsigned libraries_reported;

/* Their runtimes check libc's arguments against memory that they have seen written. */
extern void __msan_init(void) __attribute__((weak));
extern void __tsan_init(void) __attribute__((weak));

/* Programs that test for a newer function find this library's, whether or not libc has one. */
static long unimplemented(void) {
    errno = ENOSYS;
    return -1;
}

void *find_next(const char *name, const char *version) {
    int saved = errno;
    void *found = version ? dlvsym(RTLD_NEXT, name, version) : NULL;
    if (!found) {
        found = dlsym(RTLD_NEXT, name);
    }
    /* A function that only old programs call has no default version. */
    static const char first_versions[][12] = {"GLIBC_2.2.5", "GLIBC_2.4", "GLIBC_2.17", "GLIBC_2.27", "GLIBC_2.3", "GLIBC_2.2"};
    for (size_t at = 0; !found && at < sizeof first_versions / sizeof *first_versions; at++) {
        found = dlvsym(RTLD_NEXT, name, first_versions[at]);
    }
    errno = saved;
    return found ? found : (void *)unimplemented;
}

/* Shells bring their own getenv and unsetenv, so the array is used as it is. */
static char **find_variable(const char *start) {
    size_t length = strlen(start);
    for (char **at = environ; at && *at; at++) {
        if (strncmp(*at, start, length) == 0) {
            return at;
        }
    }
    return NULL;
}

static void remove_variable(char **at) {
    for (; *at; at++) {
        at[0] = at[1];
    }
}

void hide_variables(void) {
    char **log = find_variable(LOG_VARIABLE);
    if (!log) {
        return;
    }
    remove_variable(log);
    /* This library comes last, after a blank if the user has set the variable too. */
    char **preload = find_variable(PRELOAD_VARIABLE);
    char *blank = preload ? strrchr(*preload, ' ') : NULL;
    if (blank) {
        *blank = '\0';
    } else if (preload) {
        remove_variable(preload);
    }
}

static struct header *map_log(const char *value) {
    const size_t nonce = sizeof joined->nonce;
    if (strlen(value) <= nonce) {
        return NULL;
    }
    long id = 0;
    for (const char *digit = value + nonce; *digit && id <= INT_MAX; digit++) {
        id = id * 10 + (*digit - '0');
    }
    long at = raw_syscall(SYS_shmat, id, 0, 0, 0, 0, 0);
    if (at < 0) {
        return NULL;
    }
    /* In another namespace, or after the build, the number may be another segment's. */
    if (memcmp((void *)at, value, nonce) != 0) {
        raw_syscall(SYS_shmdt, at, 0, 0, 0, 0, 0);
        return NULL;
    }
    return (struct header *)at;
}

/* Other libraries may open files before this one's constructor has run. */
static void join(void) {
    if (!environ || atomic_exchange(&has_looked, true)) {
        return;
    }
    char **variable = find_variable(LOG_VARIABLE);
    if (variable && strlen(*variable) < sizeof entry) {
        strcpy(entry, *variable);
        struct header *log = map_log(entry + strlen(LOG_VARIABLE));
        hide_variables();
        if (log) {
            joined = log;
            report_libraries();
            if (__msan_init || __tsan_init) {
                go_blind();
            }
            log->starting--;
        }
    }
}

__attribute__((constructor)) static void at_start(void) { join(); }
__attribute__((destructor)) static void at_end(void) { report_libraries(); }

struct header *shared_log(void) {
    if (!has_looked) {
        join();
    }
    struct header *log = joined;
    return log && !log->is_over ? log : NULL;
}

const char *log_entry(void) { return entry; }

void raise_flag(enum flag flag) {
    struct header *log = shared_log();
    if (log) {
        log->flags |= flag;
    }
}

void go_blind(void) {
    raise_flag(LOST_SIGHT);
    joined = NULL;
}

uint64_t hash_more(uint64_t hash, const char *text, size_t length) {
    for (size_t at = 0; at < length; at++) {
        hash = (hash ^ (unsigned char)text[at]) * 0x100000001b3u;
    }
    return hash;
}

static bool is_repeat(struct header *log, uint64_t hash) {
    _Atomic uint64_t *hashes = (_Atomic uint64_t *)((char *)log + LOG_SIZE);
    hash |= 1;
    for (unsigned probe = 0; probe < MAX_PROBES; probe++) {
        uint64_t found = 0;
        if (atomic_compare_exchange_strong(&hashes[((hash >> 32) + probe) % HASH_COUNT], &found, hash)) {
            return false;
        }
        if (found == hash) {
            return true;
        }
    }
    return false;
}

/* An entry is a word that holds the access and the length, then the path, padded to a whole word. */
static void append(struct header *log, enum access access, const char *base, size_t base_length, const char *path) {
    size_t path_length = strnlen(path, PATH_MAX);
    size_t length = base_length + path_length;
    uint64_t seed = 0xcbf29ce484222325u + access;
    if (log->used > SHORT_LOG && is_repeat(log, hash_more(hash_more(seed, base, base_length), path, path_length))) {
        return;
    }
    uint32_t size = (uint32_t)(sizeof(uint32_t) + ((length + 3) & ~(size_t)3));
    size_t start = sizeof *log + atomic_fetch_add(&log->used, size);
    if (start + size > LOG_SIZE) {
        log->flags |= OVERFLOWED;
        return;
    }
    char *at = (char *)log + start;
    memcpy(at + sizeof(uint32_t), base, base_length);
    memcpy(at + sizeof(uint32_t) + base_length, path, path_length);
    atomic_store((_Atomic uint32_t *)at, (uint32_t)length << 8 | access);
}

/* Gives the length of the directory's path, or nothing above zero. */
static long path_of(int dir, char *buffer, long room) {
    if (dir == AT_FDCWD) {
        return raw_syscall(SYS_getcwd, (long)buffer, room, 0, 0, 0, 0) - 1;
    }
    char link[32] = "/proc/self/fd/";
    char *end = link + strlen(link);
    for (int rest = dir; rest >= 10; rest /= 10) {
        end++;
    }
    for (int rest = dir; *end != '/'; rest /= 10) {
        *end-- = (char)('0' + rest % 10);
    }
    return dir < 0 ? 0 : raw_syscall(SYS_readlinkat, AT_FDCWD, (long)link, (long)buffer, room, 0, 0);
}

/* Apart from `report`, so that an absolute path takes no room on a small stack. */
__attribute__((noinline)) static void append_relative(struct header *log, enum access access, int dir, const char *path) {
    char base[PATH_MAX / 2];
    long length = path_of(dir, base, sizeof base - 1);
    if (length <= 0 || length >= (long)sizeof base - 1) {
        log->flags |= LOST_SIGHT;
    } else if (base[0] == '/') {
        if (*path) {
            base[length++] = '/';
        }
        append(log, access, base, (size_t)length, path);
    }
}

void report(enum access access, int dir, const char *path) {
    struct header *log = shared_log();
    if (!log || !path || log->flags & OVERFLOWED) {
        return;
    }
    if (path[0] == '/') {
        append(log, access, "", 0, path);
    } else {
        append_relative(log, access, dir, path);
    }
}

void report_attempt(bool failed, enum access access, int dir, const char *path) {
    /* An empty path means the descriptor, which was reported when it was opened. */
    if ((failed && (errno == EFAULT || errno == EBADF || errno == ENOSYS || errno == ENAMETOOLONG)) || !path || !*path) {
        return;
    }
    if (failed && (errno == ENOENT || errno == ENOTDIR)) {
        /* A file that is to go, or to be written, is no input whether it is there or not. */
        report(access >= REPLACED ? REMOVED : MISSED, dir, path);
    } else {
        report(failed ? EXAMINED : access, dir, path);
    }
}

void report_open(bool failed, int flags, int dir, const char *path) {
    enum access access = READ;
    if (flags & (O_PATH | O_DIRECTORY)) {
        access = EXAMINED;
    } else if (flags & O_TRUNC || (flags & O_CREAT && flags & O_EXCL)) {
        access = REPLACED;
    } else if ((flags & O_ACCMODE) != O_RDONLY && (!failed || flags & O_CREAT)) {
        access = MODIFIED;
    }
    report_attempt(failed, access, dir, path);
}

/* The loader opens its files without libc. Its list is read without its lock, which a fork may have left held. */
void report_libraries(void) {
    if (!joined) {
        return;
    }
    unsigned count = 0;
    for (struct link_map *library = _r_debug.r_map; library; library = library->l_next) {
        if (++count > libraries_reported && library->l_name && strchr(library->l_name, '/')) {
            report(LOADED, AT_FDCWD, library->l_name);
        }
    }
    /* After a fork, any write costs a copy of the page. */
    if (libraries_reported != count) {
        libraries_reported = count;
    }
}

EXPORT(int, dlclose, (void *handle)) {
    report_libraries();
    /* Those that stay may move up in the list. */
    libraries_reported = 0;
    return NEXT(dlclose, int, (void *))(handle);
}
