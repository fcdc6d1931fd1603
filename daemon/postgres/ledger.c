#include "daemon/postgres/ledger.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

#include "base/file.h"

/* The file is lines of words: this one, "store ID SITE", "set NAME REVISION VERSION" for each mark, "complete" if it
 * is, and "end". */
#define FIRST_LINE "matchd ledger 1"

static struct slice name_at(const void *entries, size_t index) {
    return slice_of(((const struct entry *)entries)[index].name);
}

static size_t index_of(const struct ledger *ledger, const char *name) {
    return lower_bound(ledger->entries, ledger->count, name_at, slice_of(name));
}

struct entry *ledger_find(const struct ledger *ledger, const char *name) {
    size_t index = index_of(ledger, name);
    return index < ledger->count && slice_is(name_at(ledger->entries, index), name) ? &ledger->entries[index] : NULL;
}

struct entry *ledger_enter(struct ledger *ledger, const char *name, struct error *error) {
    struct entry *entry = ledger_find(ledger, name);
    if (entry)
        return entry;
    if (!ARRAY_RESERVE(ledger->entries, ledger->capacity, ledger->count + 1) || !ledger->entries) {
        error_set(error, INTERNAL, "out of memory");
        return NULL;
    }
    size_t index = index_of(ledger, name);
    entry = &ledger->entries[index];
    memmove(entry + 1, entry, (ledger->count++ - index) * sizeof *entry);
    *entry = (struct entry){0};
    snprintf(entry->name, sizeof entry->name, "%s", name);
    return entry;
}

void ledger_prune(struct ledger *ledger) {
    size_t kept = 0;
    for (size_t i = 0; i < ledger->count; i++) {
        const struct entry *entry = &ledger->entries[i];
        if (entry->served.version.text[0] || entry->saved.version.text[0] || entry->problem)
            ledger->entries[kept++] = *entry;
    }
    ledger->count = kept;
}

void ledger_free(struct ledger *ledger) {
    for (size_t i = 0; i < ledger->count; i++)
        free(ledger->entries[i].problem);
    free(ledger->entries);
}

/* ---- Reading ---- */

/* Of a set's marks, the one with its file's version holds. If neither has it, the set is local. */
static bool read_mark(struct ledger *ledger, struct slice words, struct error *error) {
    char name[MAX_SET_NAME + 1];
    struct mark mark;
    if (!copy_printable(name, sizeof name, slice_split(&words, ' ')) || !words.data ||
        !slice_to_number(slice_split(&words, ' '), &mark.revision) || words.length != VERSION_DIGITS ||
        !copy_printable(mark.version.text, sizeof mark.version.text, words))
        return false;
    struct entry *entry = ledger_enter(ledger, name, error);
    if (entry && same_version(&entry->served.version, &mark.version))
        entry->served = entry->saved = mark;
    return entry != NULL;
}

static bool read_line(struct ledger *ledger, struct slice line, struct error *error) {
    struct slice word = slice_split(&line, ' ');
    if (slice_is(word, "complete"))
        return ledger->complete = true;
    if (slice_is(word, "store"))
        return line.data && copy_printable(ledger->id.text, sizeof ledger->id.text, slice_split(&line, ' ')) &&
               line.data && copy_printable(ledger->id.site, sizeof ledger->id.site, line);
    return slice_is(word, "set") && line.data && read_mark(ledger, line, error);
}

static bool read_lines(struct ledger *ledger, const char *path, struct slice text, struct error *error) {
    struct error no_memory = {0};
    bool ok = slice_is(slice_split(&text, '\n'), FIRST_LINE);
    while (ok && text.length && !slice_is(text, "end\n"))
        ok = read_line(ledger, slice_split(&text, '\n'), &no_memory);
    if (no_memory.code)
        return FAIL_NO_MEMORY(error);
    return (ok && text.length && ledger->id.text[0]) ||
           FAIL(error, INTERNAL,
                "%s is damaged, or needs a newer matchd; restore it, or empty state_dir to take every set from "
                "PostgreSQL again",
                path);
}

static bool read_file(struct ledger *ledger, const struct state_dir *dir, struct error *error) {
    struct buf path = {0}, text = {0};
    buf_printf(&path, "%s/" LEDGER_FILE, dir->path);
    bool ok = buf_string(&path) ? file_read(path.data, GIB, &text, INTERNAL, error) : FAIL_NO_MEMORY(error);
    ok = ok && read_lines(ledger, path.data, buf_slice(&text), error);
    buf_free(&path);
    buf_free(&text);
    return ok;
}

/* A check may run beside the daemon that has state_dir, and so read files that are older than the ledger. They are not
 * local, or that daemon would not be following the database. */
static void forgive_old_files(struct ledger *ledger) {
    for (size_t i = 0; i < ledger->count; i++) {
        struct entry *entry = &ledger->entries[i];
        if (entry_is_local(entry))
            entry->served.revision = LEAST_REVISION;
    }
}

bool ledger_load(struct ledger *ledger, const struct state_dir *dir, const struct catalog *catalog, bool checking,
                 struct error *error) {
    for (size_t i = 0; i < catalog->count; i++) {
        if (!catalog->sets[i]->from_api)
            continue;
        struct entry *entry = ledger_enter(ledger, catalog->sets[i]->definition.name, error);
        if (!entry)
            return false;
        entry->served.version = catalog->sets[i]->version;
    }
    if (!dir->has_ledger)
        return true;
    time_t age = time(NULL) - dir->ledger_time.tv_sec;
    ledger->age_seconds = (uint64_t)MAX(age, 0);
    bool ok = read_file(ledger, dir, error);
    if (ok && checking && state_dir_ledger_changed(dir))
        forgive_old_files(ledger);
    return ok;
}

/* ---- Writing ---- */

static void write_mark(struct buf *text, const char *name, const struct mark *mark) {
    if (mark->revision)
        buf_printf(text, "set %s %" PRIu64 " %s\n", name, mark->revision, mark->version.text);
}

bool ledger_save(const struct ledger *ledger, struct state_dir *dir, struct error *error) {
    struct buf text = {0};
    buf_printf(&text, FIRST_LINE "\nstore %s %s\n", ledger->id.text, ledger->id.site);
    for (size_t i = 0; i < ledger->count; i++) {
        const struct entry *entry = &ledger->entries[i];
        if (!same_version(&entry->saved.version, &entry->served.version))
            write_mark(&text, entry->name, &entry->saved);
        write_mark(&text, entry->name, &entry->served);
    }
    buf_text(&text, ledger->complete ? "complete\nend\n" : "end\n");
    bool ok = text.failed ? FAIL_NO_MEMORY(error) : state_dir_write(dir, LEDGER_FILE, buf_slice(&text), error);
    buf_free(&text);
    return ok;
}

void ledger_touch(const struct state_dir *dir) {
    utimensat(dir->fd, LEDGER_FILE, NULL, 0);
}
