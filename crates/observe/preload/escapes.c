/* The ways in which a process gets at what the other wrappers do not see. */
#include "log.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#define NAME_SERVICE_PORT 53

static bool is_system_service(const struct sockaddr *address, socklen_t length) {
    static const char services[][24] = {"/dev/log", "/run/nscd/", "/var/run/nscd/", "/run/systemd/", "/var/lib/sss/"};
    switch (address->sa_family) {
    case AF_UNSPEC:
    case AF_NETLINK:
        return true;
    case AF_INET:
    case AF_INET6:
        return ntohs(((const struct sockaddr_in *)address)->sin_port) == NAME_SERVICE_PORT;
    case AF_UNIX:
        for (size_t at = 0; at < sizeof services / sizeof *services; at++) {
            size_t size = strlen(services[at]);
            if (length >= offsetof(struct sockaddr_un, sun_path) + size &&
                memcmp(((const struct sockaddr_un *)address)->sun_path, services[at], size) == 0) {
                return true;
            }
        }
        return false;
    default:
        return false;
    }
}

/* A connection that is refused counts too: the next one may not be. */
static void report_peer(long result, const struct sockaddr *address, socklen_t length) {
    if (address && length >= sizeof(struct sockaddr_in) / 4 && !(result < 0 && errno == EFAULT) &&
        !is_system_service(address, length)) {
        raise_flag(USED_NETWORK);
    }
}

WRAP(int, connect, (int socket, const void *address, socklen_t length), (socket, address, length),
     report_peer(result, address, length))
WRAP(long, sendto, (int socket, const void *data, size_t size, int flags, const void *address, socklen_t length),
     (socket, data, size, flags, address, length), report_peer(result, address, length))
WRAP(long, sendmsg, (int socket, const struct msghdr *message, int flags), (socket, message, flags),
     if (result >= 0) report_peer(result, message->msg_name, message->msg_namelen))
WRAP(int, accept, (int socket, void *address, void *length), (socket, address, length), raise_flag(USED_NETWORK))
WRAP(int, accept4, (int socket, void *address, void *length, int flags), (socket, address, length, flags),
     raise_flag(USED_NETWORK))

/* These walk directories, or run commands, inside libc. */
#define LOSES_SIGHT(type, name, version)                                                             \
    WRAP_VERSION(type, name, version, (long a, long b, long c, long d), (a, b, c, d), raise_flag(LOST_SIGHT))
LOSES_SIGHT(int, ftw, NULL)
LOSES_SIGHT(int, ftw64, NULL)
LOSES_SIGHT(int, nftw, "GLIBC_2.3.3")
LOSES_SIGHT(int, nftw64, "GLIBC_2.3.3")
LOSES_SIGHT(long, fts_open, NULL)
LOSES_SIGHT(long, fts64_open, NULL)
LOSES_SIGHT(int, wordexp, NULL)

/* After these, paths mean other files, or the next program may not be allowed to open the library. */
#define CONFINES(name) WRAP(int, name, (long a, long b), (a, b), if (result == 0) go_blind())
CONFINES(chroot)
CONFINES(unshare)
CONFINES(setns)
CONFINES(capset)

static bool confines(long option) {
    return option == PR_SET_SECCOMP || option == PR_CAPBSET_DROP || option == PR_SET_SECUREBITS || option == PR_SET_KEEPCAPS;
}

WRAP(int, prctl, (int option, long a, long b, long c, long d), (option, a, b, c, d),
     if (result == 0 && confines(option)) go_blind())

#ifndef SYS_io_uring_setup
#define SYS_io_uring_setup 425
#endif
#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_landlock_restrict_self
#define SYS_landlock_restrict_self 446
#endif

EXPORT(long, syscall, (long number, long a, long b, long c, long d, long e, long f)) {
    if (number == SYS_execve || number == SYS_execveat) {
        raise_flag(LOST_SIGHT);
    }
    long result = NEXT(syscall, long, (long, ...))(number, a, b, c, d, e, f);
    switch (number) {
    case SYS_openat:
        report_open(result < 0, (int)c, (int)a, (const char *)b);
        break;
    case SYS_statx:
    case SYS_newfstatat:
    case SYS_faccessat:
    case SYS_faccessat2:
    case SYS_readlinkat:
        report_attempt(result < 0, EXAMINED, (int)a, (const char *)b);
        break;
    case SYS_getdents64:
        report(LISTED, (int)a, "");
        break;
    case SYS_connect:
        report_peer(result, (const struct sockaddr *)b, (socklen_t)c);
        break;
#ifdef SYS_open
    case SYS_open:
    case SYS_stat:
    case SYS_lstat:
    case SYS_access:
    case SYS_readlink:
    case SYS_getdents:
    case SYS_rename:
#endif
    case SYS_openat2:
    case SYS_renameat2:
    case SYS_io_uring_setup:
        raise_flag(LOST_SIGHT);
        break;
    case SYS_seccomp:
    case SYS_landlock_restrict_self:
    case SYS_unshare:
    case SYS_setns:
    case SYS_capset:
    case SYS_chroot:
    case SYS_pivot_root:
        if (result >= 0) {
            go_blind();
        }
        break;
    default:
        break;
    }
    return result;
}
