/* jansson's lexer ignores a failed allocation and goes on with a token that has lost bytes. So it is never told of one:
 * the allocator jumps out of the parse instead, and what the parse had allocated is freed from a list. */
#include "base/json.h"

#include <setjmp.h>
#include <stdlib.h>

#include "base/big_numbers.h"

/* Precedes each allocation. Outside a parse both links are NULL. */
struct block {
    struct block *next, **back;
};

static _Thread_local jmp_buf *escape;
static _Thread_local struct block *blocks;

static void *allocate(size_t size) {
    struct block *block = malloc(sizeof *block + size);
    if (!block && escape)
        longjmp(*escape, 1);
    if (!block)
        return NULL;
    *block = escape ? (struct block){blocks, &blocks} : (struct block){0};
    if (block->next)
        block->next->back = &block->next;
    if (escape)
        blocks = block;
    return block + 1;
}

static void release(void *memory) {
    if (!memory)
        return;
    struct block *block = (struct block *)memory - 1;
    if (block->back)
        *block->back = block->next;
    if (block->next)
        block->next->back = block->back;
    free(block);
}

static void end_parse(bool discard) {
    escape = NULL;
    while (blocks) {
        struct block *block = blocks;
        blocks = block->next;
        *block = (struct block){0};
        if (discard)
            free(block);
    }
}

void init_json(void) {
    json_set_alloc_funcs(allocate, release);
    json_object_seed(0);
}

static json_t *load(struct slice text, bool prefix, json_error_t *syntax, struct error *error) {
    jmp_buf here;
    if (setjmp(here)) {
        end_parse(true);
        error_set(error, INTERNAL, "out of memory");
        return NULL;
    }
    escape = &here;
    size_t flags = JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES | (prefix ? JSON_DISABLE_EOF_CHECK : 0);
    json_t *value = json_loadb(text.data, text.length, flags, syntax);
    end_parse(false);
    if (!value)
        error_set(error, BAD_JSON, "invalid JSON: %s", syntax->text);
    return value;
}

static json_t *parse(struct slice text, bool prefix, bool is_data, json_error_t *syntax, struct error *error) {
    struct error first;
    json_t *value = load(text, prefix, syntax, &first);
    if (value)
        return value;
    if (first.code != BAD_JSON || json_error_code(syntax) != json_error_numeric_overflow) {
        *error = first;
        return NULL;
    }
    struct buf masked = {0};
    big_numbers_mask(&masked, text, prefix, is_data);
    value = masked.failed ? NULL : load(buf_slice(&masked), prefix, syntax, error);
    if (masked.failed || (value && !(value = big_numbers_restore(value, text))))
        error_set(error, INTERNAL, "out of memory");
    buf_free(&masked);
    return value;
}

json_t *parse_json(struct slice text, bool prefix, json_error_t *syntax, struct error *error) {
    return parse(text, prefix, false, syntax, error);
}

json_t *parse_json_data(struct slice text, struct error *error) {
    json_error_t syntax = {0};
    return parse(text, false, true, &syntax, error);
}

const char *describe_json(const json_t *value) {
    static const char *const names[] = {[JSON_OBJECT] = "an object",      [JSON_ARRAY] = "a list",
                                        [JSON_STRING] = "a string",       [JSON_INTEGER] = "an integer",
                                        [JSON_REAL] = "a decimal number", [JSON_TRUE] = "true",
                                        [JSON_FALSE] = "false",           [JSON_NULL] = "null"};
    return names[json_typeof(value)];
}
