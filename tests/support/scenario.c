#include "tests/support/scenario.h"

#include <stdlib.h>

#include "lib/forms/forms.h"

struct tuning path_tuning(size_t path, enum cpu_level cpu) {
    return (struct tuning){.cpu = cpu,
                           .gathers = path % 2,
                           .prefilter = (enum prefilter_choice)(path % PREFILTER_CHOICES),
                           .dfa = path / PREFILTER_CHOICES == 0,
                           .shortest_tail = path / PREFILTER_CHOICES == 2 ? 1 + path % 3 : SIZE_MAX,
                           .block = 4096};
}

/* An alphabet is mostly neighbours from one of these lists. */
/* clang-format off */

/* Letters that fold to other lengths, word and non-word characters, unspaced scripts, and broken UTF-8. */
static const char *const pieces[] = {
    "a", "b", "A", " ", "k", "\xE2\x84\xAA", "K", "é", "É", "-", "北", "_", "\xC8\xBA", "\xE2\xB1\xA5",
    "ſ", "s", "Σ", "ς", "ß", "ẞ", "🚀", "𐐀", "𐐨", "ก", "\xCC\x81", "\xC2\xAD", "\xEF\xB8\x8F", "ー",
    "\xE0\xB8\xB4", "\xE2\x83\xA3", "ℹ", "7", "\xE5", "\x8C", "\xF0\x9F", "\xFF", "\xED\xA0\x80", "c",
    "d",
};

/* What the steps change, join, drop or expand. */
static const char *const text_pieces[] = {
    "a", "e", "\u0301", "é", "É", "\u0323", "\u0302", "ệ", "\u0345", "Å", "\u212B", "\u200D", " ", "\n",
    "\u00A0", "\t", "\r", "\u00AD", "´", "¨", "f", "i", "ﬁ", "ß", "s", "ｓ", "𝐬", "İ", "I", "ı", "\u0307",
    "о", "o", "О", "ø", "0", "м", "’", "'", "–", "-", ".", "★", "❤", "\uFE0F", "@", "ｶ", "ﾞ", "カ", "ガ",
    "\u3099", "\u1112", "\u1161", "\u11AB", "하", "한", "ㅎ", "ㅏ", "\u3164", "\u0643", "\u064E", "\u0640",
    "\uFDFA", "\uFE70", "क", "\u093E", "क़", "\u0F73", "\u0344", "\u034F", "㈜", "½", "𝅗𝅥", "\xCC", "\x81",
};

/* Parts of names, addresses and lines. */
static const char *const edge_pieces[] = {
    "a", ".", "1", "-", "b.c", "1.2", ":", "1::", "%", "2F", "\\", "n", "_", "\n", " ", "\u200B", "\r",
    "é",
};

/* clang-format on */

struct alphabet {
    const char *letters[16];
    size_t count;
    bool any_byte;
};

static void add_letters(struct rng *rng, const struct alphabet *alphabet, size_t count, struct buf *to) {
    while (count--) {
        if (alphabet->any_byte)
            buf_char(to, (char)roll(rng, 256));
        else
            buf_text(to, alphabet->letters[roll(rng, alphabet->count)]);
    }
}

/* Part or all of a pattern that the list has. */
static void add_known(struct rng *rng, const acm_list *list, unsigned forms, struct buf *to) {
    struct spellings spellings = {0};
    struct slice key;
    key.data = acm_list_allowed(list, roll(rng, 12), &key.length);
    if (!key.data)
        key.data = acm_list_pattern(list, roll(rng, acm_list_size(list)), &key.length);
    if (key.data && forms && spell(&spellings, key, forms) == ACM_OK)
        key = pool_get(&spellings.strings, roll(rng, spellings.strings.count));
    if (key.data && roll(rng, 4) == 3)
        key = slice_from(key, roll(rng, key.length));
    if (key.data)
        buf_add(to, key.data, roll(rng, 4) == 3 ? roll(rng, key.length) : key.length);
    spellings_free(&spellings);
}

static void choose_rules(struct rng *rng, const struct alphabet *alphabet, acm_list *list, struct model_rules *rules) {
    static const char *const mapped_to[] = {"", "a", "ss", "\u0301", " ", "É", "ı"};
    size_t manner = roll(rng, 8);
    rules->steps = manner == 7 ? 0 : manner > 3 ? 1U << roll(rng, 8) : manner == 3 ? 31 : (unsigned)roll(rng, 256);
    acm_list_normalize(list, rules->steps);
    for (size_t tries = roll(rng, 3) == 2 ? 1 + roll(rng, COUNT_OF(rules->map)) : 0; tries; tries--) {
        struct slice from = slice_of(alphabet->letters[roll(rng, alphabet->count)]),
                     to = slice_of(PICK(rng, mapped_to));
        if (acm_list_map(list, from.data, from.length, to.data, to.length) == ACM_OK) {
            rules->map[rules->map_count][0] = from;
            rules->map[rules->map_count++][1] = to;
        }
    }
    struct slice word_chars = slice_of(PICK(rng, ((const char *[]){NULL, NULL, "", "-.", "’_"})));
    if (word_chars.data && acm_list_word_chars(list, word_chars.data, word_chars.length) == ACM_OK)
        rules->word_chars = word_chars;
}

static void choose_traits(struct rng *rng, acm_list *list) {
    bool edges = roll(rng, 4) == 3, exact = roll(rng, 4) == 3;
    for (size_t i = 0; i < acm_list_size(list); i++) {
        if (edges && roll(rng, 2)) {
            acm_list_set_trait(list, i, ACM_TRAIT_START_EDGE, (unsigned)roll(rng, ACM_EDGE_INDICATOR + 1));
            acm_list_set_trait(list, i, ACM_TRAIT_END_EDGE, (unsigned)roll(rng, ACM_EDGE_INDICATOR + 1));
        }
        if (exact && roll(rng, 2))
            acm_list_set_trait(list, i, ACM_TRAIT_EXACT, 1);
    }
}

static acm_list *make_list(struct rng *rng, const struct alphabet *alphabet, enum scenario_kind kind, bool options,
                           struct model_rules *rules) {
    static const char *const labels[] = {NULL, "x", "y"}, *const replacements[] = {NULL, NULL, "", "<é>"};
    acm_list *list = acm_list_new((acm_case)roll(rng, 3));
    if (kind == SCENARIO_TEXT || (kind == SCENARIO_FORMS && roll(rng, 3) == 2))
        choose_rules(rng, alphabet, list, rules);
    rules->forms = kind != SCENARIO_FORMS ? 0 : roll(rng, 2) ? 2 * (unsigned)roll(rng, 256) : ALL_FORMS;
    acm_list_forms(list, rules->forms);
    bool large = kind == SCENARIO_LARGE, nested = roll(rng, 12) == 11;
    size_t shortest = 1 + roll(rng, large ? 22 : 3), spread = 1 + roll(rng, large || kind == SCENARIO_FORMS ? 14 : 4);
    size_t patterns = roll(rng, large || nested ? 40 : 9),
           phrases = options && roll(rng, 3) == 2 ? 1 + roll(rng, 3) : 0;
    struct buf key = {0};
    for (size_t i = 0; i < patterns + phrases; i++) {
        key.length = 0;
        if (nested)
            add_letters(rng, &(struct alphabet){{alphabet->letters[0]}, 1, false}, 1 + roll(rng, 30), &key);
        else if (roll(rng, 4) == 3 || i >= patterns)
            add_known(rng, list, 0, &key);
        add_letters(rng, alphabet, key.length ? roll(rng, nested ? 1 : 3) : shortest + roll(rng, spread), &key);
        const char *replacement = PICK(rng, replacements);
        if (i >= patterns)
            acm_list_allow(list, key.data, key.length);
        else
            acm_list_add_tagged(list, key.data, key.length, PICK(rng, labels), replacement,
                                slice_of(replacement).length);
    }
    if (kind >= SCENARIO_TEXT)
        choose_traits(rng, list);
    buf_free(&key);
    return list;
}

static void choose_options(struct rng *rng, struct trial *trial, enum operation operation, enum scenario_kind kind) {
    static const char *const withs[] = {NULL, NULL, "", "#", "█"};
    trial->mode = (acm_mode)roll(rng, 4);
    trial->units = (acm_units)roll(rng, 3);
    trial->edges[0] = trial->edges[1] = roll(rng, 3) == 2 ? ACM_EDGE_WORD : ACM_EDGE_ANY;
    for (size_t end = 0; kind >= SCENARIO_TEXT && end < 2; end++)
        trial->edges[end] = roll(rng, 3) == 2 ? (acm_edge)roll(rng, ACM_EDGE_INDICATOR + 1) : trial->edges[end];
    trial->limit = operation != OPERATION_REPLACE && roll(rng, 6) == 5 ? 1 + roll(rng, 6) : 0;
    trial->by_label = roll(rng, 4) == 3;
    for (size_t i = 0; trial->by_label && i < 2; i++)
        if (acm_list_nth_label(trial->list, i) && roll(rng, 4))
            trial->labels[trial->label_count++] = acm_list_nth_label(trial->list, i);
    trial->with = slice_of(PICK(rng, withs));
    trial->per_character = roll(rng, 2);
}

static const char *check_cuts(struct rng *rng, const acm_set *set, const struct trial *trial, enum operation operation,
                              enum scenario_kind kind) {
    static const size_t capacities[] = {1000, 1, 2, 7};
    struct matches expected = model_matches(trial);
    size_t length = trial->text.length, capacity = PICK(rng, capacities), cuts[12], count = 0;
    const char *fault = check_trial(set, trial, &expected, operation, NULL, 0, capacity);
    for (size_t cut = 0; kind == SCENARIO_PLAIN && cut <= length && !fault; cut++)
        fault = check_trial(set, trial, &expected, operation, &cut, 1, capacity);
    size_t step = 2 + roll(rng, length), most = kind == SCENARIO_LARGE ? 3 : COUNT_OF(cuts);
    for (size_t at = roll(rng, length + 1); at <= length && count < most; at += roll(rng, roll(rng, 2) ? step : 3))
        cuts[count++] = at;
    fault = fault ? fault : check_trial(set, trial, &expected, operation, cuts, count, capacity);
    free(expected.items);
    return fault;
}

static struct alphabet make_alphabet(struct rng *rng, enum scenario_kind kind) {
    bool large = kind == SCENARIO_LARGE;
    struct alphabet alphabet = {.count = 1 + roll(rng, large                   ? 16
                                                       : kind == SCENARIO_TEXT ? 10
                                                                               : 7),
                                .any_byte = large && roll(rng, 8) == 7};
    size_t list = kind == SCENARIO_TEXT ? roll(rng, 5) : kind == SCENARIO_FORMS ? 2 + roll(rng, 3) : 4;
    const char *const *all = list < 3 ? text_pieces : list == 3 ? edge_pieces : pieces;
    size_t count = list < 3 ? COUNT_OF(text_pieces) : list == 3 ? COUNT_OF(edge_pieces) : COUNT_OF(pieces);
    size_t first = roll(rng, count);
    for (size_t i = 0; i < alphabet.count; i++)
        alphabet.letters[i] = all[roll(rng, 4) == 3 ? roll(rng, count) : (first + i) % count];
    return alphabet;
}

/* Now and then, a run that is about as long as one of the limits. */
static void add_long_run(struct rng *rng, enum scenario_kind kind, struct buf *text) {
    size_t luck = roll(rng, 64), rarer = kind == SCENARIO_TEXT && luck == 62 ? roll(rng, 16) : 0;
    if (luck == 63) /* what an edge passes over */
        add_letters(rng, &(struct alphabet){{"\xC2\xAD", "\xF3\xA0\x84\x80"}, 2, false}, 29 + roll(rng, 4), text);
    if (rarer > 13) /* a letter's marks */
        add_letters(rng, &(struct alphabet){{"\u0301", "\u200D", "\u0323"}, 1 + roll(rng, 3), false},
                    126 + roll(rng, 5), text);
    if (rarer == 13) /* dropped text */
        buf_printf(text, "%*s", 4094 + (int)roll(rng, 6), "");
}

const char *check_scenario(struct rng *rng, enum scenario_kind kind, struct tuning tuning) {
    static const size_t blocks[] = {4096, 4096, 500, 230, 50, 8};
    bool large = kind == SCENARIO_LARGE, options = large ? roll(rng, 3) == 2 : kind != SCENARIO_PLAIN;
    struct alphabet alphabet = make_alphabet(rng, kind);
    tuning.block = PICK(rng, blocks);
    tuning.only_text = kind == SCENARIO_FORMS && roll(rng, 4) == 3 ? (uint64_t)1 << roll(rng, 40) : 0;
    struct trial trial = {0};
    acm_set *set;
    if (set_compile(make_list(rng, &alphabet, kind, options, &trial.rules), tuning, &set) != ACM_OK)
        return "the set did not compile";

    struct buf text = {0};
    size_t length = roll(rng, large ? 1200 : kind == SCENARIO_TEXT && roll(rng, 8) == 7 ? 400 : 70);
    size_t gap = 1 + roll(rng, large ? 100 : 4);
    trial.list = acm_set_list(set);
    while (text.length < length) {
        add_known(rng, trial.list, trial.rules.forms, &text);
        add_letters(rng, &alphabet, roll(rng, 3) ? roll(rng, gap) : 1, &text);
        if (roll(rng, 16) == 15)
            buf_text(&text, PICK(rng, pieces));
        if (options)
            add_long_run(rng, kind, &text);
    }
    trial.text = buf_slice(&text);
    enum operation operation = (enum operation)roll(rng, options ? OPERATIONS : OPERATION_REPLACE);
    if (options)
        choose_options(rng, &trial, operation, kind);
    const char *fault = check_cuts(rng, set, &trial, operation, kind);
    buf_free(&text);
    acm_set_free(set);
    return fault;
}
