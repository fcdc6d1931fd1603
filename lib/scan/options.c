#include "lib/scan/options.h"

#include <stdlib.h>

void options_reset(struct scan_options *options) {
    if (options->labels || options->with.data) {
        free(options->labels);
        buf_free(&options->with);
    }
    *options = (struct scan_options){.limit = UINT64_MAX};
}

acm_status options_set(struct scan_options *options, acm_option option, uint64_t value) {
    if (option == ACM_OPTION_MODE && value <= ACM_MODE_EARLIEST)
        options->mode = (acm_mode)value;
    else if (option == ACM_OPTION_WORDS && value <= 1)
        options->start_edge = options->end_edge = value ? ACM_EDGE_WORD : ACM_EDGE_ANY;
    else if (option == ACM_OPTION_START_EDGE && value <= ACM_EDGE_INDICATOR)
        options->start_edge = (acm_edge)value;
    else if (option == ACM_OPTION_END_EDGE && value <= ACM_EDGE_INDICATOR)
        options->end_edge = (acm_edge)value;
    else if (option == ACM_OPTION_UNITS && value <= ACM_UNITS_UTF16)
        options->units = (acm_units)value;
    else if (option == ACM_OPTION_LIMIT)
        options->limit = value ? value : UINT64_MAX;
    else if (option == ACM_OPTION_COUNT_AT_END && value <= 1)
        options->count_at_end = value;
    else
        return ACM_MISUSE;
    return ACM_OK;
}

static size_t label_bytes(const acm_list *list) {
    return list->labels.strings.count / 8 + 1;
}

acm_status options_set_labels(struct scan_options *options, const acm_list *list, const char *const *labels,
                              size_t count) {
    uint8_t *wanted = calloc(label_bytes(list), 1);
    if (!wanted)
        return ACM_NO_MEMORY;
    for (size_t i = 0; i < count; i++) {
        uint32_t number = list_find_label(list, labels[i]);
        if (!number) {
            free(wanted);
            return ACM_UNKNOWN_LABEL;
        }
        wanted[number / 8] |= (uint8_t)(1U << number % 8);
    }
    free(options->labels);
    options->labels = wanted;
    return ACM_OK;
}

acm_status options_set_with(struct scan_options *options, struct slice with, bool per_character) {
    struct buf copy = {0};
    buf_add(&copy, with.data, with.length);
    if (copy.failed)
        return ACM_NO_MEMORY;
    buf_free(&options->with);
    options->with = copy;
    options->has_with = true;
    options->per_character = per_character;
    return ACM_OK;
}

size_t options_memory(const struct scan_options *options, const acm_list *list) {
    return options->with.capacity + (options->labels ? label_bytes(list) : 0);
}
