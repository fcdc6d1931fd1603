#include "config/doubts.h"

#include "base/utf8.h"

#define USE_EXACT "to match its very bytes, set \"exact\": true for it"
#define UPDATE_EXACT "to match its very bytes, add it again with \"exact\": true and \"update\": true"
#define NO_EXACT "reword it, since only a pattern can be \"exact\""
#define USE_CANONICAL "to match both, set \"normalize\": [\"canonical\"]"

/* In the order of the kinds. */
static const struct {
    const char *fault, *for_pattern, *for_phrase, *after_add;
} wording[DOUBT_KINDS] = {
    {"is left empty by \"normalize\" or \"map\", so it matches nothing", USE_EXACT, NO_EXACT, UPDATE_EXACT},
    {"loses over half of its characters to \"normalize\" or \"map\", so it matches more than it seems to", USE_EXACT,
     NO_EXACT, UPDATE_EXACT},
    {"has a separate accent (NFD), which will not match the usual composed letter", USE_CANONICAL, USE_CANONICAL,
     USE_CANONICAL},
    {"is there already with other keys, so its repeat changes nothing", "give it once, or give each a label of its own",
     NULL, "to replace its keys, add it once with \"update\": true"},
};

bool doubts_check(struct doubts *doubts, acm_list *list, struct slice text, bool is_phrase, struct error *error) {
    unsigned found;
    if (acm_list_check(list, text.data, text.length, &found) == ACM_NO_MEMORY)
        return FAIL_NO_MEMORY(error);
    found &= ~doubts->ignored;
    /* Binary data can hold the bytes of a letter and an accent by chance. */
    if (LIKELY(!found) || !utf8_is_valid(text.data, text.length))
        return true;
    for (size_t kind = 0; kind < DOUBT_KINDS; kind++) {
        struct doubt *doubt = &doubts->kinds[kind];
        if ((found >> kind & 1) && !doubt->count++)
            *doubt =
                (struct doubt){1, quote_slice(text), is_phrase, doubts->line ? *doubts->line : acm_list_size(list) - 1};
    }
    return true;
}

void doubts_note_repeat(struct doubts *doubts, struct slice pattern, size_t index) {
    struct doubt *doubt = &doubts->kinds[DOUBT_REPEAT];
    if (!doubt->count++)
        *doubt = (struct doubt){1, quote_slice(pattern), false, doubts->line ? *doubts->line : index};
}

static void describe(const struct doubts *doubts, size_t kind, struct buf *warnings) {
    const struct doubt *doubt = &doubts->kinds[kind];
    const char *for_pattern = doubts->is_add ? wording[kind].after_add : wording[kind].for_pattern;
    buf_printf(warnings, "the %s %s %s (%zu such in all); %s\n", doubt->is_phrase ? "allow phrase" : "pattern",
               doubt->quoted.text, wording[kind].fault, doubt->count,
               doubt->is_phrase ? wording[kind].for_phrase : for_pattern);
}

void doubts_report_file(const struct doubts *doubts, const char *file, struct buf *warnings) {
    for (size_t kind = 0; kind < DOUBT_KINDS; kind++) {
        const struct doubt *doubt = &doubts->kinds[kind];
        if (!doubt->count)
            continue;
        add_printable(warnings, slice_of(file));
        buf_printf(warnings, ":%zu: ", doubt->place);
        describe(doubts, kind, warnings);
    }
}

void doubts_report_set(const struct doubts *doubts, const char *set, struct buf *warnings) {
    for (size_t kind = 0; kind < DOUBT_KINDS; kind++) {
        const struct doubt *doubt = &doubts->kinds[kind];
        if (!doubt->count)
            continue;
        if (*set)
            buf_printf(warnings, "set %s%s", set, doubt->is_phrase ? ": " : ", ");
        if (!doubt->is_phrase)
            buf_printf(warnings, "index %zu: ", doubt->place);
        describe(doubts, kind, warnings);
    }
}
