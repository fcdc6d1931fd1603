#include "daemon/api/scan_options.h"

#include <stdlib.h>

#include "base/utf8.h"

#define OPTION_FIELDS (FIELDS_WITH(REQUEST_OPTION) | REQUEST_SET_FIELDS)

/* ---- Checks ---- */

static int compare_slices(const void *left, const void *right) {
    return slice_compare(*(const struct slice *)left, *(const struct slice *)right);
}

static bool unknown_label(struct slice label, const struct set_version *set, struct error *error) {
    struct nearest nearest = {.wrong = label};
    const char *name;
    for (size_t i = 0; i < 10000 && (name = acm_list_nth_label(set->definition.list, i)); i++)
        nearest_offer(&nearest, name);
    if (is_request_set(set))
        return FAIL(error, BAD_REQUEST, "no pattern has the label %s%s", QUOTE(label), nearest_hint(&nearest, "").text);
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

static bool check_replacement(const struct request *request, struct error *error) {
    struct slice mask = request_text(request, FIELD_MASK);
    uint32_t character;
    if (!mask.data)
        return true;
    if (request_has(request, FIELD_WITH))
        return FAIL(error, BAD_REQUEST, "give \"with\" or \"mask\", not both");
    return (mask.length && utf8_decode((const uint8_t *)mask.data, mask.length, &character) == (int)mask.length) ||
           FAIL(error, BAD_REQUEST, "\"mask\" must be one character; for a longer string use \"with\"");
}

static bool read_format(struct scan_options *options, struct slice name, bool lines, struct error *error) {
    int format = find_name(field_specs[FIELD_FORMAT].choices, name);
    if (format < 0 || (format == FORMAT_LINES && !lines))
        return FAIL(error, BAD_REQUEST,
                    "\"format\" must be \"full\" or \"compact\", or for a raw upload \"lines\", not %s", QUOTE(name));
    options->format = (enum match_format)format;
    return true;
}

bool scan_options_read(struct scan_options *options, const struct request *request, const struct set_version *set,
                       bool lines, struct error *error) {
    options->limit = request_number(request, FIELD_LIMIT, 0);
    options->ascii_fill =
        slice_is_ascii(request_text(request, FIELD_WITH)) && slice_is_ascii(request_text(request, FIELD_MASK));
    return (!request_has(request, FIELD_FORMAT) ||
            read_format(options, request_text(request, FIELD_FORMAT), lines, error)) &&
           (!request_has(request, FIELD_LABELS) ||
            read_labels(&options->labels, request->fields.values[FIELD_LABELS], set, error)) &&
           check_replacement(request, error) && fields_check_edges(&request->fields, error);
}

void scan_options_free(struct scan_options *options) {
    if (options->labels.data)
        buf_free(&options->labels);
    if (options->fixed.data)
        buf_free(&options->fixed);
}

/* ---- Their effect ---- */

/* The request's value, else the set's, else the default. */
static uint64_t number_in_force(const struct request *request, const struct set_version *set, enum field field) {
    return fields_get(request_has(request, field) ? &request->fields : &set->definition.options, field).number;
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

bool scan_options_apply(const struct scan_options *options, const struct request *request,
                        const struct set_version *set, acm_scan *scan, struct error *error) {
    acm_scan_option(scan, ACM_OPTION_MODE, number_in_force(request, set, FIELD_MODE));
    acm_scan_option(scan, ACM_OPTION_UNITS, number_in_force(request, set, FIELD_UNITS));
    uint64_t edges = fields_edges(request->fields.present & EDGE_FIELDS ? &request->fields : &set->definition.options);
    if (edges) {
        acm_scan_option(scan, ACM_OPTION_START_EDGE, pair_first(edges));
        acm_scan_option(scan, ACM_OPTION_END_EDGE, pair_second(edges));
    }
    acm_scan_option(scan, ACM_OPTION_LIMIT, options->limit);
    acm_status status = request_has(request, FIELD_LABELS) ? apply_labels(options, scan) : ACM_OK;
    bool masks = request_has(request, FIELD_MASK);
    struct slice with = request_text(request, masks ? FIELD_MASK : FIELD_WITH);
    if (status == ACM_OK && with.data)
        status = acm_scan_with(scan, with.data, with.length, masks);
    return status == ACM_OK || FAIL(error, INTERNAL, "%s", acm_status_text(status));
}

/* ---- Streams ---- */

/* `fixed` has one of these for each option, followed by its text. That keeps an idle stream far smaller than a
 * struct fields would. */
struct record {
    uint64_t number;
    size_t field, length;
};

/* The request's value, in a form that can be compared: the order of labels means nothing, and `words` is a value
 * of `edges`. */
static struct value given_value(const struct scan_options *options, const struct request *request, enum field field) {
    if (FIELD_BIT(field) & EDGE_FIELDS)
        return (struct value){.number = fields_edges(&request->fields)};
    return field == FIELD_LABELS ? (struct value){.text = buf_slice(&options->labels)} : request->fields.values[field];
}

bool scan_options_fix(struct scan_options *options, const struct request *request, struct error *error) {
    for (field_mask rest = request->fields.present & OPTION_FIELDS; rest;) {
        enum field field = take_field(&rest);
        struct value value = given_value(options, request, field);
        struct record record = {value.number, field, type_is_text(field_specs[field].type) ? value.text.length : 0};
        buf_add(&options->fixed, &record, sizeof record);
        buf_add(&options->fixed, value.text.data, record.length);
    }
    buf_free(&options->labels);
    return !options->fixed.failed || FAIL_NO_MEMORY(error);
}

static struct value fixed_value(const struct scan_options *stream, const struct set_version *set, enum field field) {
    bool is_edges = FIELD_BIT(field) & EDGE_FIELDS;
    for (struct slice rest = buf_slice(&stream->fixed); rest.length;) {
        struct record record;
        memcpy(&record, rest.data, sizeof record);
        if (record.field == field || (is_edges && (FIELD_BIT(record.field) & EDGE_FIELDS)))
            return (struct value){{rest.data + sizeof record, record.length}, record.number};
        rest = slice_from(rest, sizeof record + record.length);
    }
    const struct fields *defaults = &set->definition.options;
    return is_edges ? (struct value){.number = fields_edges(defaults)} : fields_get(defaults, field);
}

bool scan_options_confirm(const struct scan_options *stream, const struct request *request,
                          const struct set_version *set, struct error *error) {
    struct scan_options chunk = {.op = stream->op};
    bool ok = scan_options_read(&chunk, request, set, false, error);
    for (field_mask rest = request->fields.present & OPTION_FIELDS; ok && rest;) {
        enum field field = take_field(&rest);
        ok = value_equal(field, given_value(&chunk, request, field), fixed_value(stream, set, field)) ||
             FAIL(error, BAD_REQUEST, "\"%s\" cannot change within a stream", field_specs[field].name);
    }
    scan_options_free(&chunk);
    return ok;
}
