#include "proto/decode.h"

#include "base/base64.h"
#include "base/utf8.h"

enum { PLAIN_RUN = 12 }; /* ordinary bytes in a row, after which the vector loop is worth another call */

const uint8_t json_escapes[128] = {
    ['"'] = '"', ['\\'] = '\\', ['/'] = '/', ['b'] = '\b', ['f'] = '\f', ['n'] = '\n', ['r'] = '\r', ['t'] = '\t'};

static void unescape_c(struct cursor *c) {
    for (; c->end - c->from >= 8; c->from += 8, c->to += 8) {
        uint64_t word = load64(c->from);
        if (needs_escape(word))
            return;
        store64(c->to, word);
        c->high |= (word & 0x8080808080808080) != 0;
    }
}

static void unbase64_c(struct cursor *c) {
    (void)c;
}

static size_t valid_utf8_c(const char *text, size_t length) {
    return utf8_valid_prefix(text, length);
}

static struct decoders decoders = {unescape_c, unbase64_c, valid_utf8_c};

struct decoders decoders_for(enum cpu_level level) {
    struct decoders chosen = {unescape_c, unbase64_c, valid_utf8_c};
#ifdef __x86_64__
    if (cpu_level_includes(level, CPU_AVX2))
        decoders_use_avx2(&chosen);
    if (cpu_level_includes(level, CPU_AVX512))
        decoders_use_avx512(&chosen);
#elif defined(__AARCH64EL__)
    if (cpu_level_includes(level, CPU_NEON))
        decoders_use_neon(&chosen);
#else
    (void)level;
#endif
    return chosen;
}

void decode_init(enum cpu_level level) {
    decoders = decoders_for(level);
}

/* The value of a \uXXXX at `from`, or -1. */
static int32_t code_unit(const char *from, const char *end) {
    if (end - from < 6 || from[0] != '\\' || from[1] != 'u')
        return -1;
    int a = hex_value(from[2]), b = hex_value(from[3]), c = hex_value(from[4]), d = hex_value(from[5]);
    return (a | b | c | d) < 0 ? -1 : a << 12 | b << 8 | c << 4 | d;
}

static enum string_fault decode_escape(struct cursor *c) {
    uint8_t letter = c->end - c->from > 1 ? (uint8_t)c->from[1] : 0;
    if (letter < 0x80 && json_escapes[letter]) {
        *c->to++ = (char)json_escapes[letter];
        c->from += 2;
        return STRING_OK;
    }
    int32_t character = code_unit(c->from, c->end);
    if (character < 0)
        return STRING_ESCAPE;
    if (character >= 0xD800 && character <= 0xDFFF) {
        int32_t low = code_unit(c->from + 6, c->end);
        if (character > 0xDBFF || low < 0xDC00 || low > 0xDFFF)
            return STRING_SURROGATE;
        character = 0x10000 + ((character - 0xD800) << 10) + (low - 0xDC00);
        c->from += 6;
    }
    c->from += 6;
    c->to += utf8_encode(character, (uint8_t *)c->to);
    return STRING_OK;
}

static bool is_utf8(const char *text, size_t length) {
    size_t valid = decoders.valid_utf8(text, length);
    return utf8_is_valid(text + valid, length - valid);
}

enum string_fault decode_string(struct cursor *cursor) {
    struct cursor c = {cursor->from, cursor->to, cursor->end, false};
    enum string_fault fault = STRING_OK;
    for (size_t plain = 0; !fault;) {
        if (plain == PLAIN_RUN) {
            struct cursor fast = c;
            decoders.unescape(&fast);
            c = fast;
            plain = 0;
        }
        uint8_t byte = c.from < c.end ? (uint8_t)*c.from : 0;
        if (byte == '"') {
            c.from++;
            break;
        }
        if (byte == '\\') {
            /* The vector loops do not take \u, so a text full of them stays here. */
            plain = c.end - c.from > 1 && c.from[1] == 'u' ? 0 : PLAIN_RUN;
            fault = decode_escape(&c);
        } else if (byte < ' ') {
            fault = c.from < c.end ? STRING_CONTROL : STRING_UNCLOSED;
        } else {
            *c.to++ = *c.from++;
            c.high |= byte >= 0x80;
            plain++;
        }
    }
    /* An escape gives a whole character, so it cannot mend or break the bytes around it. */
    if (!fault && c.high && !is_utf8(cursor->to, (size_t)(c.to - cursor->to)))
        fault = STRING_UTF8;
    *cursor = c;
    return fault;
}

size_t decode_base64(char *text, size_t length) {
    struct cursor c = {text, text, text + length, false};
    decoders.unbase64(&c);
    size_t rest = base64_decode((struct slice){c.from, (size_t)(c.end - c.from)}, c.to);
    return rest == SIZE_MAX ? rest : (size_t)(c.to - text) + rest;
}
