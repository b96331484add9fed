/* Stands in for gcc, ar and a generator, by the name it is called with. Each writes a hash of all
 * that it read, so a stale input shows in the output. The environment can make a call go wrong:
 *
 *   STAND_IN_LOG    a file that gets one byte per call
 *   STAND_IN_FAULT  "CALL HOW WHEN": call number CALL fails (f) or kills the whole build (k),
 *                   before it writes (0), with half of the output written (1), or afterwards (2)
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST = 32, NAME = 256 };
struct list { const char *items[MOST]; int count; };

static struct list include_dirs, library_dirs, macros, libraries, inputs;
static unsigned long long hash = 14695981039346656037ULL;
static char headers[1 << 16];

static void die(const char *what) { perror(what); exit(1); }
static void add(struct list *list, const char *item) {
    if (list->count == MOST) die("too many arguments");
    list->items[list->count++] = item;
}
static void absorb(const char *text) {
    do hash = (hash ^ (unsigned char)*text) * 1099511628211ULL; while (*text++);
}

static int search(const struct list *dirs, const char *name, char *found) {
    for (int i = 0; i < dirs->count; i++) {
        snprintf(found, 2 * NAME, "%s/%s", dirs->items[i], name);
        if (access(found, R_OK) == 0) return 1;
    }
    return 0;
}

static int is_defined(const char *name) {
    for (int i = 0; i < macros.count; i++)
        if (strcmp(macros.items[i], name) == 0) return 1;
    return 0;
}

/* A source may have // lines, #include, and #ifdef without nesting. */
static void read_file(const char *path, int is_source) {
    char line[NAME], name[NAME], found[2 * NAME], quote;
    int skipping = 0;
    FILE *file = fopen(path, "r");
    if (!file) die(path);
    while (fgets(line, sizeof line, file)) {
        if (is_source && strncmp(line, "//", 2) == 0) continue;
        if (is_source && sscanf(line, "#ifdef %s", name) == 1) skipping = !is_defined(name);
        if (is_source && strncmp(line, "#endif", 6) == 0) skipping = 0;
        if (skipping) continue;
        absorb(line);
        if (!is_source || sscanf(line, "#include %c%[^\">]", &quote, name) != 2) continue;
        const char *slash = strrchr(path, '/');
        snprintf(found, sizeof found, "%.*s%s", slash ? (int)(slash - path + 1) : 0, path, name);
        if ((quote != '"' || access(found, R_OK)) && !search(&include_dirs, name, found)) die(name);
        strcat(strcat(headers, " "), found);
        read_file(found, 1);
    }
    fclose(file);
}

static void write_file(const char *path, const char *text, size_t length) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    if (file < 0 || write(file, text, length) < 0 || close(file)) die(path);
}

/* As with -MMD -MP: a header that is gone must not stop the build. */
static void write_depfile(const char *object) {
    static char text[3 * sizeof headers];
    char name[NAME];
    int length = sprintf(text, "%s: %s%s\n", object, inputs.items[0], headers);
    for (char *header = strtok(headers, " "); header; header = strtok(NULL, " "))
        length += sprintf(text + length, "%s:\n", header);
    snprintf(name, sizeof name, "%.*sd", (int)strlen(object) - 1, object);
    write_file(name, text, length);
}

static long count_call(void) {
    int log = open(getenv("STAND_IN_LOG"), O_WRONLY | O_CREAT | O_APPEND, 0666);
    if (log < 0 || write(log, ".", 1) != 1) die("STAND_IN_LOG");
    return lseek(log, 0, SEEK_CUR);
}

int main(int argc, char **argv) {
    const char *output = NULL, *fault = getenv("STAND_IN_FAULT");
    char text[NAME], found[2 * NAME], how = 0;
    int compiles = 0, wants_depfile = 0, when = -1, first = 1;
    long call = count_call(), faulty_call = 0;
    if (fault) sscanf(fault, "%ld %c %d", &faulty_call, &how, &when);
    if (call != faulty_call) when = -1;

    if (strcmp(argv[1], "rc") == 0) output = argv[2], first = 3;
    for (int i = first; i < argc; i++) {
        const char *word = argv[i];
        if (word[0] != '-') add(&inputs, word);
        else if (word[1] == 'o') output = argv[++i];
        else if (word[1] == 'I') add(&include_dirs, word + 2);
        else if (word[1] == 'L') add(&library_dirs, word + 2);
        else if (word[1] == 'l') add(&libraries, word + 2);
        else if (word[1] == 'D') add(&macros, word + 2), absorb(word);
        else if (word[1] == 'c') compiles = 1;
        else if (strcmp(word, "-MMD") == 0) wants_depfile = 1;
    }
    for (int i = 0; i < inputs.count; i++) absorb(inputs.items[i]), read_file(inputs.items[i], compiles);
    for (int i = 0; i < libraries.count; i++) {
        snprintf(text, sizeof text, "lib%s.a", libraries.items[i]);
        if (!search(&library_dirs, text, found)) die(text);
        read_file(found, 0);
    }

    /* The output is C, so that it can serve as a generated header. */
    int length = sprintf(text, "long hash = 0x%016llx;\n", hash);
    if (when != 0) write_file(output, text, when == 1 ? length / 2 : length);
    if (when != 0 && when != 1 && wants_depfile) write_depfile(output);
    if (when >= 0 && how == 'k') kill(0, SIGKILL);
    return when >= 0;
}
