/* bench_engine PATTERNS TEXT... CONTESTANT...
 *
 * Builds each contestant once. Then, for each text, times them, taking turns so that all meet the same noise, and
 * prints a JSON line for each. Several texts get fewer rounds than one does.
 * A contestant is `acmatch`, `vectorscan` or `textbook`, with any of these after commas:
 *   blocks, stream, bytes                  200-byte texts; one text in chunks of 1,500 bytes; or of one byte
 *   short                                  only the start of the text
 *   c, avx2                                a lower CPU level
 *   longest, words, chars, ascii, unicode  an option
 *   normalize, steps, indicator            the usual five steps; all eight; those edges
 *   forms                                  all the encoded forms
 *   allow                                  the last line of PATTERNS is an allow phrase
 *   count                                  counts, not matches */
#include <hs.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "base/file.h"
#include "tests/bench/textbook.h"

enum { ROUNDS = 40, FEW_ROUNDS = 6, BATCH = 1024, BLOCK = 200, CHUNK = 1500, SHORT = 1 << 19, MAX_CONTESTANTS = 32 };

struct contestant {
    const char *name;
    size_t piece; /* bytes at a time */
    bool streams, counts;
    acm_set *set;
    acm_scan *scan;
    hs_database_t *database;
    hs_scratch_t *scratch;
    struct textbook *textbook;
    double build_seconds, seconds; /* the least of each */
    double all_seconds, all_bytes;
    size_t memory;
    struct digest digest;
};

static void require(bool ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "bench_engine: failed to %s\n", what);
        exit(1);
    }
}

static struct buf read_file(const char *path) {
    struct buf all = {0};
    struct error error;
    require(file_read(path, GIB, &all, INTERNAL, &error), "read an input");
    return all;
}

static bool has(const struct contestant *c, const char *word) {
    for (struct slice rest = slice_of(c->name); rest.data;)
        if (slice_is(slice_split(&rest, ','), word))
            return true;
    return false;
}

static bool names_contestant(const char *argument) {
    const struct contestant c = {.name = argument};
    return has(&c, "acmatch") || has(&c, "vectorscan") || has(&c, "textbook");
}

static acm_list *list_of(const struct contestant *c, struct slice lines) {
    bool allow_last = has(c, "allow");
    acm_list *list = acm_list_new(has(c, "unicode") ? ACM_CASE_UNICODE
                                  : has(c, "ascii") ? ACM_CASE_ASCII
                                                    : ACM_CASE_SENSITIVE);
    acm_list_normalize(list, has(c, "steps")       ? 2 * ACM_STEP_SEPARATORS - 1
                             : has(c, "normalize") ? 2 * ACM_STEP_SPACES - 1
                                                   : 0);
    acm_list_forms(list, has(c, "forms") ? (2 << ACM_FORM_LINES) - 2 : 0);
    while (lines.length) {
        struct slice line = slice_split(&lines, '\n');
        bool allowed = allow_last && !lines.length;
        require((allowed ? acm_list_allow : acm_list_add)(list, line.data, line.length) >= 0, "add a pattern");
    }
    return list;
}

static void keep_least(double *least, uint64_t start) {
    double seconds = seconds_since(start);
    *least = MIN(*least, seconds);
}

static bool worth_another_build(const struct contestant *c, int round) {
    return round == 0 || (round < 5 && c->build_seconds * round < 0.3);
}

static void build_acmatch(struct contestant *c, struct slice lines) {
    setenv(CPU_VARIABLE, has(c, "c") ? "c" : has(c, "avx2") ? "avx2" : "", 1);
    for (int round = 0; worth_another_build(c, round); round++) {
        acm_set_free(c->set);
        uint64_t start = clock_now();
        require(acm_compile(list_of(c, lines), &c->set) == ACM_OK, "compile a set");
        keep_least(&c->build_seconds, start);
    }
    c->memory = acm_set_memory(c->set);
    c->scan = acm_scan_new(c->set);
    acm_scan_option(c->scan, ACM_OPTION_MODE, has(c, "longest") ? ACM_MODE_LONGEST : ACM_MODE_ALL);
    acm_scan_option(c->scan, ACM_OPTION_WORDS, has(c, "words"));
    for (acm_option end = ACM_OPTION_START_EDGE; has(c, "indicator") && end <= ACM_OPTION_END_EDGE; end++)
        acm_scan_option(c->scan, end, ACM_EDGE_INDICATOR);
    acm_scan_option(c->scan, ACM_OPTION_UNITS, has(c, "chars") ? ACM_UNITS_CHARS : ACM_UNITS_BYTES);
}

static void build_vectorscan(struct contestant *c, const acm_list *list) {
    unsigned count = (unsigned)acm_list_size(list);
    const char **patterns = calloc(count, sizeof *patterns);
    size_t *lengths = calloc(count, sizeof *lengths);
    unsigned *ids = calloc(count, sizeof *ids);
    require(patterns && lengths && ids, "allocate");
    for (unsigned i = 0; i < count; i++)
        patterns[ids[i] = i] = acm_list_pattern(list, i, &lengths[i]);
    for (int round = 0; worth_another_build(c, round); round++) {
        hs_compile_error_t *error;
        hs_free_database(c->database);
        uint64_t start = clock_now();
        require(!hs_compile_lit_multi(patterns, NULL, ids, lengths, count, c->streams ? HS_MODE_STREAM : HS_MODE_BLOCK,
                                      NULL, &c->database, &error),
                "compile for Vectorscan");
        keep_least(&c->build_seconds, start);
    }
    require(!hs_database_size(c->database, &c->memory) && !hs_alloc_scratch(c->database, &c->scratch),
            "set up Vectorscan");
    free(patterns);
    free(lengths);
    free(ids);
}

static void build(struct contestant *c, const struct contestant *first, struct slice lines) {
    c->streams = has(c, "stream") || has(c, "bytes");
    c->counts = has(c, "count");
    c->piece = has(c, "bytes") ? 1 : c->streams ? CHUNK : has(c, "blocks") ? BLOCK : SIZE_MAX;
    c->build_seconds = 1e9;
    if (has(c, "acmatch")) {
        build_acmatch(c, lines);
        return;
    }
    for (; first < c; first++) { /* Vectorscan builds slowly, and its blocks need nothing new */
        if (has(c, "vectorscan") && first->database && first->streams == c->streams) {
            c->database = first->database;
            c->scratch = first->scratch;
            return;
        }
    }
    acm_list *list = list_of(c, lines);
    if (has(c, "vectorscan"))
        build_vectorscan(c, list);
    else
        c->textbook = textbook_build(list);
    acm_list_free(list);
}

static void run_acmatch(struct contestant *c, struct slice piece, bool last) {
    static acm_match matches[BATCH];
    static acm_count counts[BATCH];
    acm_status status = acm_scan_feed(c->scan, piece.data, piece.length, last);
    struct digest digest = c->digest;
    do {
        size_t got;
        status = status < 0  ? status
                 : c->counts ? acm_scan_counts(c->scan, counts, BATCH, &got)
                             : acm_scan_matches(c->scan, matches, BATCH, &got);
        require(status >= 0, "scan");
        for (size_t i = 0; c->counts && i < got; i++)
            digest.count += counts[i].count;
        for (size_t i = 0; !c->counts && i < got; i++)
            digest_add(&digest, matches[i].index, matches[i].end);
    } while (status == ACM_MORE);
    c->digest = digest;
    if (last)
        acm_scan_rewind(c->scan);
}

static int on_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *digest) {
    (void)from, (void)flags;
    digest_add(digest, id, to);
    return 0;
}

static struct slice text_for(const struct contestant *c, struct slice text) {
    return (struct slice){text.data, has(c, "short") ? MIN(text.length, SHORT) : text.length};
}

static void run(struct contestant *c, struct slice text) {
    hs_stream_t *stream = NULL;
    c->digest = (struct digest){0};
    c->all_bytes += (double)text.length;
    uint64_t start = clock_now();
    if (c->database && c->streams)
        hs_open_stream(c->database, 0, &stream);
    while (text.length) {
        struct slice piece = {text.data, MIN(text.length, c->piece)};
        text = slice_from(text, piece.length);
        if (c->scan)
            run_acmatch(c, piece, !c->streams || !text.length);
        else if (stream)
            hs_scan_stream(stream, piece.data, (unsigned)piece.length, 0, c->scratch, on_match, &c->digest);
        else if (c->database)
            hs_scan(c->database, piece.data, (unsigned)piece.length, 0, c->scratch, on_match, &c->digest);
        else
            textbook_scan(c->textbook, piece, &c->digest);
    }
    if (stream)
        hs_close_stream(stream, c->scratch, on_match, &c->digest);
    keep_least(&c->seconds, start);
    c->all_seconds += seconds_since(start);
}

static void report(const struct contestant *c, struct slice text) {
    printf("{\"name\":\"%s\",\"speed\":%.1f,\"mean\":%.1f,\"seconds\":%.6f,\"count\":%llu,\"sum\":%llu,\"build\":%.6f,"
           "\"memory\":%zu,\"engine\":\"%s\"}\n",
           c->name, (double)text.length / c->seconds / 1e6, c->all_bytes / c->all_seconds / 1e6, c->seconds,
           (unsigned long long)c->digest.count, (unsigned long long)c->digest.sum, c->build_seconds, c->memory,
           c->set ? acm_set_engine(c->set) : "");
}

static void race(struct contestant *first, struct contestant *end, struct slice text, int rounds) {
    for (struct contestant *c = first; c < end; c++) {
        c->seconds = 1e9;
        c->all_seconds = c->all_bytes = 0;
    }
    for (int round = 0; round < rounds; round++)
        for (struct contestant *c = first; c < end; c++)
            if (round < 3 || c->seconds * round < 0.5)
                run(c, text_for(c, text));
    for (const struct contestant *c = first; c < end; c++)
        report(c, text_for(c, text));
}

int main(int argc, char **argv) {
    static struct contestant all[MAX_CONTESTANTS];
    int named = argc;
    while (named > 3 && names_contestant(argv[named - 1]))
        named--;
    require(named < argc && argc - named <= MAX_CONTESTANTS, "read the arguments: PATTERNS TEXT... CONTESTANT...");
    struct buf lines = read_file(argv[1]);
    struct contestant *end = all;
    for (int i = named; i < argc; i++, end++) {
        end->name = argv[i];
        build(end, all, buf_slice(&lines));
    }
    for (int i = 2; i < named; i++) {
        struct buf text = read_file(argv[i]);
        race(all, end, buf_slice(&text), named == 3 ? ROUNDS : FEW_ROUNDS);
        buf_free(&text);
    }
    buf_free(&lines);
    return 0;
}
