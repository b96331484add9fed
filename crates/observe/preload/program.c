/* Looks at a program before it is run. This may be called between vfork and exec, so it allocates nothing. */
#include "program.h"

#include <elf.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef PRELOADED
#include "log.h"
#define CALL(number, a, b, c, d) raw_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), 0, 0)
#else
#define CALL(number, a, b, c, d) syscall(number, (long)(a), (long)(b), (long)(c), (long)(d))
#endif

/* As many as the kernel follows. */
#define MAX_INTERPRETERS 5
#define MAX_SEGMENTS 32
#define MAX_NEEDED 64
#define HEAD_SIZE 256
#define START_SIZE 1024

typedef ElfW(Phdr) segment;

/* An open program, and its start. That holds most of what is asked for, and saves a call for each. */
struct program {
    long file;
    size_t length;
    union {
        ElfW(Ehdr) elf;
        char text[START_SIZE];
    } start;
};

static bool read_at(const struct program *program, void *buffer, size_t size, size_t offset) {
    if (offset <= program->length && size <= program->length - offset) {
        memcpy(buffer, program->start.text + offset, size);
        return true;
    }
    return CALL(SYS_pread64, program->file, buffer, size, offset) == (long)size;
}

/* The loader of the running program. One with another has another libc, or another word size. */
static const char *own_loader(void) {
    const segment *segments = (const segment *)getauxval(AT_PHDR);
    size_t count = getauxval(AT_PHNUM), shift = 0;
    for (size_t at = 0; at < count; at++) {
        if (segments[at].p_type == PT_PHDR) {
            shift = (size_t)segments - segments[at].p_vaddr;
        } else if (segments[at].p_type == PT_INTERP) {
            return (const char *)(shift + segments[at].p_vaddr);
        }
    }
    return NULL;
}

#ifdef PRELOADED
/* Found at the start, since libc's code costs a page fault after a fork. */
static const char *known_loader;
__attribute__((constructor)) static void find_loader(void) { known_loader = own_loader(); }
#else
static const char *const known_loader = NULL;
#endif

static bool has_own_loader(const struct program *program, const segment *interpreter) {
    const char *own = known_loader ? known_loader : own_loader();
    char name[HEAD_SIZE];
    size_t size = own ? strlen(own) + 1 : 0;
    return own && size <= sizeof name && read_at(program, name, size, interpreter->p_offset) && memcmp(name, own, size) == 0;
}

/* Go calls the kernel without libc. */
static bool has_go_note(const struct program *program, const segment *notes) {
    char text[HEAD_SIZE];
    size_t size = notes->p_filesz < sizeof text ? notes->p_filesz : sizeof text;
    static const char type_and_name[] = {4, 0, 0, 0, 'G', 'o', 0, 0};
    return read_at(program, text, size, notes->p_offset) && memmem(text, size, type_and_name, sizeof type_and_name);
}

static size_t offset_of(const segment *segments, size_t count, size_t address) {
    for (const segment *at = segments; at < segments + count; at++) {
        if (at->p_type == PT_LOAD && address - at->p_vaddr < at->p_filesz) {
            return address - at->p_vaddr + at->p_offset;
        }
    }
    return 0;
}

/* A sanitizer's runtime refuses to start unless it is the first library, and comes first among those needed. */
static bool needs_sanitizer(const struct program *program, const segment *segments, size_t count, const segment *dynamic) {
    ElfW(Dyn) entries[MAX_NEEDED];
    size_t size = dynamic->p_filesz < sizeof entries ? dynamic->p_filesz : sizeof entries;
    size_t strings = 0, first = 0;
    if (!read_at(program, entries, size, dynamic->p_offset)) {
        return true;
    }
    for (size_t at = 0; at < size / sizeof *entries; at++) {
        if (entries[at].d_tag == DT_STRTAB) {
            strings = offset_of(segments, count, entries[at].d_un.d_ptr);
        } else if (entries[at].d_tag == DT_NEEDED && !first) {
            first = entries[at].d_un.d_val;
        }
    }
    char name[32] = "";
    if (strings && first) {
        CALL(SYS_pread64, program->file, name, sizeof name - 1, strings + first);
    }
    return strstr(name, "san.so") || strstr(name, "libclang_rt.");
}

static enum sight inspect_elf(const struct program *program) {
    const ElfW(Ehdr) *header = &program->start.elf;
    segment segments[MAX_SEGMENTS];
    size_t count = header->e_phnum;
    if (header->e_phentsize != sizeof *segments || count > MAX_SEGMENTS ||
        !read_at(program, segments, count * sizeof *segments, header->e_phoff)) {
        return OPAQUE;
    }
    bool is_dynamic = false;
    for (const segment *at = segments; at < segments + count; at++) {
        is_dynamic |= at->p_type == PT_INTERP && has_own_loader(program, at);
        if ((at->p_type == PT_NOTE && has_go_note(program, at)) ||
            (at->p_type == PT_DYNAMIC && needs_sanitizer(program, segments, count, at))) {
            return OPAQUE;
        }
    }
    bool has_capabilities = CALL(SYS_fgetxattr, program->file, "security.capability", 0, 0) > 0;
    return is_dynamic && !has_capabilities ? VISIBLE : OPAQUE;
}

/* What these show of the programs that they start must not include the observer. */
static bool watches_programs(const char *path) {
    static const char names[][9] = {"gdb", "lldb", "ltrace", "perf", "rr", "strace", "valgrind"};
    const char *slash = strrchr(path, '/');
    for (size_t at = 0; at < sizeof names / sizeof *names; at++) {
        if (strcmp(slash ? slash + 1 : path, names[at]) == 0) {
            return true;
        }
    }
    return false;
}

enum sight mkpp_inspect_program(const char *path, void (*ran)(const char *path, void *context), void *context) {
    struct program program;
    char *head = program.start.text;
    for (int depth = 0; depth < MAX_INTERPRETERS; depth++) {
        struct stat status;
#ifdef SYS_newfstatat
        bool is_there = CALL(SYS_newfstatat, AT_FDCWD, path, &status, 0) == 0;
#else
        bool is_there = stat(path, &status) == 0;
#endif
        if (!is_there || !S_ISREG(status.st_mode) || !(status.st_mode & 0111)) {
            return NO_PROGRAM;
        }
        ran(path, context);
        if (status.st_mode & (S_ISUID | S_ISGID) || watches_programs(path)) {
            return OPAQUE;
        }
        program.file = CALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC, 0);
        if (program.file < 0) {
            return OPAQUE;
        }
        memset(head, 0, HEAD_SIZE);
        long length = CALL(SYS_pread64, program.file, head, START_SIZE, 0);
        program.length = length < 0 ? 0 : (size_t)length;
        enum sight sight = memcmp(head, ELFMAG, SELFMAG) == 0 ? inspect_elf(&program) : OPAQUE;
        CALL(SYS_close, program.file, 0, 0, 0);
        if (memcmp(head, "#!", 2) != 0) {
            return sight;
        }
        head[HEAD_SIZE] = '\0';
        char *interpreter = head + 2 + strspn(head + 2, " \t");
        interpreter[strcspn(interpreter, " \t\n")] = '\0';
        path = interpreter;
    }
    return OPAQUE;
}
