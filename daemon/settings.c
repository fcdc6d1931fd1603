#include "daemon/settings.h"

#include <stdlib.h>

#include "base/utf8.h"

struct settings settings_default(enum op op, const struct served *served) {
    return (struct settings){.op = op, .mode = served->definition.mode, .words = served->definition.words};
}

static int compare_slices(const void *left, const void *right) {
    return slice_compare(*(const struct slice *)left, *(const struct slice *)right);
}

static bool unknown_label(struct slice label, const struct served *served, struct problem *problem) {
    struct nearest nearest = {.wrong = label};
    const char *name;
    for (size_t i = 0; i < 10000 && (name = acm_list_nth_label(served->definition.list, i)); i++)
        nearest_offer(&nearest, name);
    return FAIL(problem, BAD_REQUEST, "the set \"%s\" has no label %s%s", served->definition.name, QUOTE(label),
                nearest_hint(&nearest, "; \"sets\" lists its labels").text);
}

static bool read_labels(struct buf *joined, struct value list, const struct served *served, struct problem *problem) {
    struct slice *labels = calloc(list.number + 1, sizeof *labels);
    if (!labels)
        return FAIL_NO_MEMORY(problem);
    for (size_t i = 0; i < list.number; i++)
        labels[i] = slice_split(&list.text, LIST_END);
    qsort(labels, list.number, sizeof *labels, compare_slices);
    bool ok = true;
    for (size_t i = 0; ok && i < list.number; i++) {
        if (i && slice_equal(labels[i], labels[i - 1]))
            continue;
        size_t start = joined->length;
        buf_add(joined, labels[i].data, labels[i].length);
        buf_char(joined, '\0');
        if (joined->failed)
            ok = FAIL_NO_MEMORY(problem);
        else if (strlen(joined->data + start) != labels[i].length ||
                 !acm_list_has_label(served->definition.list, joined->data + start))
            ok = unknown_label(labels[i], served, problem);
    }
    free(labels);
    return ok;
}

static bool read_replacement(struct settings *settings, const struct request *request, struct problem *problem) {
    struct slice with = request_text(request, FIELD_WITH), mask = request_text(request, FIELD_MASK);
    uint32_t character;
    if (with.data && mask.data)
        return FAIL(problem, BAD_REQUEST, "give \"with\" or \"mask\", not both");
    if (mask.data &&
        (!mask.length || utf8_decode((const uint8_t *)mask.data, mask.length, &character) != (int)mask.length))
        return FAIL(problem, BAD_REQUEST, "\"mask\" must be one character; for a longer string use \"with\"");
    settings->has_with = with.data;
    settings->has_mask = mask.data;
    struct slice given = with.data ? with : mask;
    if (given.data)
        buf_add(&settings->with, given.data, given.length);
    return !settings->with.failed || FAIL_NO_MEMORY(problem);
}

static bool read_format(struct settings *settings, struct slice name, bool lines, struct problem *problem) {
    int format = find_name(match_format_names, name);
    if (format < 0 || (format == FORMAT_LINES && !lines))
        return FAIL(problem, BAD_REQUEST,
                    "\"format\" must be \"full\" or \"compact\", or for a raw upload \"lines\", not %s", QUOTE(name));
    settings->format = (enum match_format)format;
    return true;
}

bool settings_read(struct settings *settings, const struct request *request, const struct served *served, bool lines,
                   struct problem *problem) {
    settings->mode = (acm_mode)request_number(request, FIELD_MODE, settings->mode);
    settings->units = (acm_units)request_number(request, FIELD_UNITS, settings->units);
    settings->words = request_number(request, FIELD_WORDS, settings->words);
    settings->limit = request_number(request, FIELD_LIMIT, settings->limit);
    settings->has_labels = request_has(request, FIELD_LABELS);
    return (!request_has(request, FIELD_FORMAT) ||
            read_format(settings, request_text(request, FIELD_FORMAT), lines, problem)) &&
           (!settings->has_labels || read_labels(&settings->labels, request->values[FIELD_LABELS], served, problem)) &&
           (!(request->present & (HAS(WITH) | HAS(MASK))) || read_replacement(settings, request, problem));
}

/* FIELDS if `given` agrees with `fixed` in all that it has. */
static enum field difference(const struct settings *fixed, const struct settings *given) {
    bool same_with = slice_equal(buf_slice(&fixed->with), buf_slice(&given->with));
    if (given->has_labels && !(fixed->has_labels && slice_equal(buf_slice(&fixed->labels), buf_slice(&given->labels))))
        return FIELD_LABELS;
    if (given->has_with && !(fixed->has_with && same_with))
        return FIELD_WITH;
    if (given->has_mask && !(fixed->has_mask && same_with))
        return FIELD_MASK;
    return given->mode != fixed->mode       ? FIELD_MODE
           : given->units != fixed->units   ? FIELD_UNITS
           : given->words != fixed->words   ? FIELD_WORDS
           : given->limit != fixed->limit   ? FIELD_LIMIT
           : given->format != fixed->format ? FIELD_FORMAT
                                            : FIELDS;
}

bool settings_confirm(const struct settings *fixed, const struct request *request, const struct served *served,
                      struct problem *problem) {
    struct settings given = {.mode = fixed->mode,
                             .units = fixed->units,
                             .format = fixed->format,
                             .words = fixed->words,
                             .limit = fixed->limit};
    bool ok = settings_read(&given, request, served, false, problem);
    enum field changed = ok ? difference(fixed, &given) : FIELDS;
    settings_free(&given);
    return ok && (changed == FIELDS ||
                  FAIL(problem, BAD_REQUEST, "\"%s\" cannot change within a stream", field_names[changed]));
}

static acm_status apply_labels(const struct settings *settings, acm_scan *scan) {
    const char **labels = calloc(settings->labels.length / 2 + 1, sizeof *labels);
    size_t count = 0;
    for (struct slice rest = buf_slice(&settings->labels); labels && rest.length;)
        labels[count++] = slice_split(&rest, '\0').data;
    acm_status status = labels ? acm_scan_labels(scan, labels, count) : ACM_NO_MEMORY;
    free((void *)labels);
    return status;
}

bool settings_apply(const struct settings *settings, acm_scan *scan, struct problem *problem) {
    acm_scan_option(scan, ACM_OPTION_MODE, settings->mode);
    acm_scan_option(scan, ACM_OPTION_UNITS, settings->units);
    acm_scan_option(scan, ACM_OPTION_WORDS, settings->words);
    acm_scan_option(scan, ACM_OPTION_LIMIT, settings->limit);
    acm_status status = settings->has_labels ? apply_labels(settings, scan) : ACM_OK;
    if (status == ACM_OK && (settings->has_with || settings->has_mask))
        status = acm_scan_with(scan, settings->with.data, settings->with.length, settings->has_mask);
    return status == ACM_OK || FAIL(problem, INTERNAL, "%s", acm_status_text(status));
}

void settings_free(struct settings *settings) {
    if (settings->has_labels)
        buf_free(&settings->labels);
    if (settings->has_with || settings->has_mask)
        buf_free(&settings->with);
}
