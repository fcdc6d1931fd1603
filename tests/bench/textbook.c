#include "tests/bench/textbook.h"

#include <stdlib.h>

#define HAS_OUTPUT 0x80000000U

struct textbook {
    uint16_t classes[256];
    size_t width, states;
    uint32_t *table;  /* the next state times `width`, with HAS_OUTPUT */
    uint32_t *own;    /* by state: its pattern plus one */
    uint32_t *suffix; /* by state: the nearest suffix state that has a pattern */
};

static void *must_allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory)
        abort();
    return memory;
}

static void add_links(struct textbook *t) {
    uint32_t *queue = must_allocate(t->states, sizeof *queue), *fail = must_allocate(t->states, sizeof *fail);
    for (size_t head = 0, tail = 1; head < tail; head++) {
        uint32_t state = queue[head];
        for (size_t c = 0; c < t->width; c++) {
            uint32_t *next = &t->table[state * t->width + c],
                     fallback = state ? t->table[fail[state] * t->width + c] : 0;
            if (!*next) {
                *next = fallback;
                continue;
            }
            fail[*next] = fallback;
            t->suffix[*next] = t->own[fallback] ? fallback : t->suffix[fallback];
            queue[tail++] = *next;
        }
    }
    for (size_t i = 0; i < t->states * t->width; i++) {
        uint32_t next = t->table[i];
        t->table[i] = next * (uint32_t)t->width | (t->own[next] || t->suffix[next] ? HAS_OUTPUT : 0);
    }
    free(queue);
    free(fail);
}

struct textbook *textbook_build(const acm_list *list) {
    struct textbook *t = must_allocate(1, sizeof *t);
    size_t most_states = 1, length;
    const char *pattern;
    t->width = t->states = 1;
    for (size_t i = 0; (pattern = acm_list_pattern(list, i, &length)); i++, most_states += length)
        for (size_t k = 0; k < length; k++)
            if (!t->classes[(uint8_t)pattern[k]])
                t->classes[(uint8_t)pattern[k]] = (uint16_t)t->width++;
    t->table = must_allocate(most_states * t->width, sizeof *t->table);
    t->own = must_allocate(most_states, sizeof *t->own);
    t->suffix = must_allocate(most_states, sizeof *t->suffix);
    for (uint32_t i = 0; (pattern = acm_list_pattern(list, i, &length)); i++) {
        uint32_t state = 0;
        for (size_t k = 0; k < length; k++) {
            uint32_t *next = &t->table[state * t->width + t->classes[(uint8_t)pattern[k]]];
            state = *next = *next ? *next : (uint32_t)t->states++;
        }
        t->own[state] = i + 1;
    }
    if (t->states * t->width >= HAS_OUTPUT)
        abort();
    add_links(t);
    return t;
}

void textbook_scan(const struct textbook *t, struct slice text, struct digest *digest) {
    const uint32_t *table = t->table;
    uint32_t row = 0;
    for (size_t at = 0; at < text.length; at++) {
        row = table[row + t->classes[(uint8_t)text.data[at]]];
        if (LIKELY(!(row & HAS_OUTPUT)))
            continue;
        row &= ~HAS_OUTPUT;
        for (uint32_t state = row / (uint32_t)t->width; state; state = t->suffix[state])
            if (t->own[state])
                digest_add(digest, t->own[state] - 1, at + 1);
    }
}
