#include "daemon/api/scan_options.h"

#include <stdlib.h>

#include "base/utf8.h"

struct scan_options scan_options_default(enum op op, const struct set_version *set) {
    return (struct scan_options){.op = op, .mode = set->definition.mode, .words = set->definition.words};
}

static int compare_slices(const void *left, const void *right) {
    return slice_compare(*(const struct slice *)left, *(const struct slice *)right);
}

static bool unknown_label(struct slice label, const struct set_version *set, struct error *error) {
    struct nearest nearest = {.wrong = label};
    const char *name;
    for (size_t i = 0; i < 10000 && (name = acm_list_nth_label(set->definition.list, i)); i++)
        nearest_offer(&nearest, name);
    return FAIL(error, BAD_REQUEST, "the set \"%s\" has no label %s%s", set->definition.name, QUOTE(label),
                nearest_hint(&nearest, "; \"sets\" lists its labels").text);
}

static bool read_labels(struct buf *joined, struct value list, const struct set_version *set, struct error *error) {
    struct slice *labels = calloc(list.number + 1, sizeof *labels);
    if (!labels)
        return FAIL_NO_MEMORY(error);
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
            ok = FAIL_NO_MEMORY(error);
        else if (strlen(joined->data + start) != labels[i].length ||
                 !acm_list_has_label(set->definition.list, joined->data + start))
            ok = unknown_label(labels[i], set, error);
    }
    free(labels);
    return ok;
}

static bool read_replacement(struct scan_options *options, const struct request *request, struct error *error) {
    struct slice with = request_text(request, FIELD_WITH), mask = request_text(request, FIELD_MASK);
    uint32_t character;
    if (with.data && mask.data)
        return FAIL(error, BAD_REQUEST, "give \"with\" or \"mask\", not both");
    if (mask.data &&
        (!mask.length || utf8_decode((const uint8_t *)mask.data, mask.length, &character) != (int)mask.length))
        return FAIL(error, BAD_REQUEST, "\"mask\" must be one character; for a longer string use \"with\"");
    options->has_with = with.data;
    options->has_mask = mask.data;
    struct slice given = with.data ? with : mask;
    if (given.data)
        buf_add(&options->with, given.data, given.length);
    return !options->with.failed || FAIL_NO_MEMORY(error);
}

static bool read_format(struct scan_options *options, struct slice name, bool lines, struct error *error) {
    int format = find_name(match_format_names, name);
    if (format < 0 || (format == FORMAT_LINES && !lines))
        return FAIL(error, BAD_REQUEST,
                    "\"format\" must be \"full\" or \"compact\", or for a raw upload \"lines\", not %s", QUOTE(name));
    options->format = (enum match_format)format;
    return true;
}

bool scan_options_read(struct scan_options *options, const struct request *request, const struct set_version *set,
                       bool lines, struct error *error) {
    options->mode = (acm_mode)request_number(request, FIELD_MODE, options->mode);
    options->units = (acm_units)request_number(request, FIELD_UNITS, options->units);
    options->words = request_number(request, FIELD_WORDS, options->words);
    options->limit = request_number(request, FIELD_LIMIT, options->limit);
    options->has_labels = request_has(request, FIELD_LABELS);
    return (!request_has(request, FIELD_FORMAT) ||
            read_format(options, request_text(request, FIELD_FORMAT), lines, error)) &&
           (!options->has_labels || read_labels(&options->labels, request->values[FIELD_LABELS], set, error)) &&
           (!(request->present & (HAS(WITH) | HAS(MASK))) || read_replacement(options, request, error));
}

/* FIELDS if `given` agrees with `fixed` in all that it has. */
static enum field difference(const struct scan_options *fixed, const struct scan_options *given) {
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

bool scan_options_confirm(const struct scan_options *fixed, const struct request *request,
                          const struct set_version *set, struct error *error) {
    struct scan_options given = {.mode = fixed->mode,
                                 .units = fixed->units,
                                 .format = fixed->format,
                                 .words = fixed->words,
                                 .limit = fixed->limit};
    bool ok = scan_options_read(&given, request, set, false, error);
    enum field changed = ok ? difference(fixed, &given) : FIELDS;
    scan_options_free(&given);
    return ok && (changed == FIELDS ||
                  FAIL(error, BAD_REQUEST, "\"%s\" cannot change within a stream", field_names[changed]));
}

static acm_status apply_labels(const struct scan_options *options, acm_scan *scan) {
    const char **labels = calloc(options->labels.length / 2 + 1, sizeof *labels);
    size_t count = 0;
    for (struct slice rest = buf_slice(&options->labels); labels && rest.length;)
        labels[count++] = slice_split(&rest, '\0').data;
    acm_status status = labels ? acm_scan_labels(scan, labels, count) : ACM_NO_MEMORY;
    free((void *)labels);
    return status;
}

bool scan_options_apply(const struct scan_options *options, acm_scan *scan, struct error *error) {
    acm_scan_option(scan, ACM_OPTION_MODE, options->mode);
    acm_scan_option(scan, ACM_OPTION_UNITS, options->units);
    acm_scan_option(scan, ACM_OPTION_WORDS, options->words);
    acm_scan_option(scan, ACM_OPTION_LIMIT, options->limit);
    acm_status status = options->has_labels ? apply_labels(options, scan) : ACM_OK;
    if (status == ACM_OK && (options->has_with || options->has_mask))
        status = acm_scan_with(scan, options->with.data, options->with.length, options->has_mask);
    return status == ACM_OK || FAIL(error, INTERNAL, "%s", acm_status_text(status));
}

void scan_options_free(struct scan_options *options) {
    if (options->has_labels)
        buf_free(&options->labels);
    if (options->has_with || options->has_mask)
        buf_free(&options->with);
}
