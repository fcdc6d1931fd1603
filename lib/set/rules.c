#include "lib/set/rules.h"

#include <stdlib.h>

#include "base/utf8.h"
#include "lib/text/transform.h"
#include "lib/text/unicode.h"

enum { ALL_STEPS = 2 * ACM_STEP_SEPARATORS - 1, MAX_MAP = 65536 };

struct rules rules_of(acm_case casing) {
    return (struct rules){.casing = casing, .ascii_word_chars = {0, (uint64_t)1 << ('_' - 64)}};
}

static void drop_normalizer(struct rules *rules) {
    normalizer_free(rules->normalizer);
    rules->normalizer = NULL;
}

bool rules_copy(struct rules *rules, const struct rules *from) {
    *rules = *from;
    rules->normalizer = NULL;
    rules->map_capacity = from->map_count;
    rules->map = duplicate(from->map, from->map_count * sizeof *from->map);
    rules->other_word_chars = duplicate(from->other_word_chars, from->other_word_char_count * sizeof(uint32_t));
    return !rules->map == !from->map && !rules->other_word_chars == !from->other_word_chars;
}

void rules_free(struct rules *rules) {
    drop_normalizer(rules);
    free(rules->map);
    free(rules->other_word_chars);
}

size_t rules_memory(const struct rules *rules) {
    return rules->map_capacity * sizeof *rules->map + rules->other_word_char_count * sizeof *rules->other_word_chars +
           normalizer_memory(rules->normalizer);
}

bool rules_prepare(struct rules *rules) {
    if (!rules->normalizer && rules_need_utf8(rules))
        rules->normalizer = normalizer_new(rules->casing, rules->steps, rules->map, rules->map_count);
    return rules->normalizer || !rules_need_utf8(rules);
}

acm_status rules_normalize(struct rules *rules, unsigned steps) {
    if (steps > ALL_STEPS)
        return ACM_MISUSE;
    drop_normalizer(rules);
    rules->steps = steps;
    return ACM_OK;
}

acm_status rules_map(struct rules *rules, struct slice character, struct slice to) {
    struct mapping mapping = {.length = (uint8_t)to.length};
    if (!utf8_is_valid(character.data, character.length) || !utf8_is_valid(to.data, to.length))
        return ACM_NOT_UTF8;
    if (to.length > MAX_MAPPED_BYTES || rules->map_count == MAX_MAP)
        return ACM_TOO_LARGE;
    if (!(mapping.from = unicode_composed(character)))
        return ACM_MISUSE;
    size_t at = rules->map_count;
    while (at && rules->map[at - 1].from > mapping.from)
        at--;
    if (at && rules->map[at - 1].from == mapping.from)
        return ACM_REPEAT;
    drop_normalizer(rules);
    if (!ARRAY_RESERVE(rules->map, rules->map_capacity, rules->map_count + 1))
        return ACM_NO_MEMORY;
    if (to.length)
        memcpy(mapping.to, to.data, to.length);
    memmove(rules->map + at + 1, rules->map + at, (rules->map_count++ - at) * sizeof mapping);
    rules->map[at] = mapping;
    return ACM_OK;
}

acm_status rules_word_chars(struct rules *rules, struct slice characters) {
    if (!utf8_is_valid(characters.data, characters.length))
        return ACM_NOT_UTF8;
    uint32_t *others = calloc(characters.length / 2 + 1, sizeof *others), c = 0;
    if (!others)
        return ACM_NO_MEMORY;
    free(rules->other_word_chars);
    rules->other_word_chars = others;
    rules->ascii_word_chars[0] = rules->ascii_word_chars[1] = rules->other_word_char_count = 0;
    for (size_t at = 0; at < characters.length;) {
        at += utf8_decode((const uint8_t *)characters.data + at, characters.length - at, &c);
        if (c < 0x80)
            rules->ascii_word_chars[c / 64] |= (uint64_t)1 << c % 64;
        else
            others[rules->other_word_char_count++] = c;
    }
    qsort(others, rules->other_word_char_count, sizeof *others, unicode_compare);
    return ACM_OK;
}

bool rules_have_other_word_char(const struct rules *rules, uint32_t c) {
    return bsearch(&c, rules->other_word_chars, rules->other_word_char_count, sizeof c, unicode_compare) != NULL;
}

acm_status rules_check(struct rules *rules, struct slice pattern, unsigned *doubts) {
    *doubts = 0;
    if (!rules_normalise(rules)) {
        *doubts = unicode_has_decomposed(pattern) ? ACM_DOUBT_DECOMPOSED : 0;
        return ACM_OK;
    }
    if (!utf8_is_valid(pattern.data, pattern.length))
        return ACM_NOT_UTF8;
    struct transform scratch = {0};
    struct buf key = {.failed = !rules_prepare(rules)};
    transform_key(&scratch, rules->normalizer, pattern, &key);
    if (!key.length)
        *doubts = ACM_DOUBT_EMPTY;
    else if (2 * unicode_count_bases(buf_slice(&key)) < unicode_count_bases(pattern))
        *doubts = ACM_DOUBT_SHRUNK;
    acm_status status = key.failed ? ACM_NO_MEMORY : ACM_OK;
    transform_free(&scratch);
    buf_free(&key);
    return status;
}
