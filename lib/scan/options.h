/* What the caller has asked of a scan. */
#ifndef LIB_SCAN_OPTIONS_H
#define LIB_SCAN_OPTIONS_H

#include "base/buf.h"
#include "lib/acmatch.h"
#include "lib/set/list.h"

struct scan_options {
    acm_mode mode;
    acm_units units;
    acm_edge start_edge, end_edge;
    bool count_at_end, has_with, per_character;
    uint64_t limit;  /* UINT64_MAX for none */
    uint8_t *labels; /* a bit for each label number; NULL to keep all */
    struct buf with;
};

/* Frees what the options hold, and sets the defaults. */
void options_reset(struct scan_options *options);
acm_status options_set(struct scan_options *options, acm_option option, uint64_t value);
acm_status options_set_labels(struct scan_options *options, const acm_list *list, const char *const *labels,
                              size_t count);
acm_status options_set_with(struct scan_options *options, struct slice with, bool per_character);
size_t options_memory(const struct scan_options *options, const acm_list *list);

static inline bool options_keep_label(const struct scan_options *options, const acm_list *list, size_t index) {
    const uint32_t *labels = list->labels.of;
    return !options->labels || (labels && options->labels[labels[index] / 8] >> labels[index] % 8 & 1);
}

#endif
