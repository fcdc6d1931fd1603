/* Decodes the input values of a request in place. jansson reads a long string at under 100 MB/s, which is a twentieth
 * of the engine's speed; these loops accept exactly what it does. */
#ifndef PROTO_DECODE_H
#define PROTO_DECODE_H

#include "base/buf.h"
#include "base/cpu.h"

/* Reading at `from` and writing at `to`, which is never ahead of it. */
struct cursor {
    char *from, *to;
    const char *end;
    bool high; /* a byte of 0x80 or more was copied */
};

/* Each takes as much as it can do quickly, possibly nothing, and leaves the rest to plain C. */
struct decoders {
    void (*unescape)(struct cursor *cursor);
    void (*unbase64)(struct cursor *cursor);
    size_t (*valid_utf8)(const char *text, size_t length); /* a valid prefix, of whole characters */
};

/* Until this is called, plain C does everything. Call it before threads start. */
void decode_init(enum cpu_level level);
struct decoders decoders_for(enum cpu_level level);
void decoders_use_avx2(struct decoders *decoders);
void decoders_use_avx512(struct decoders *decoders);
void decoders_use_neon(struct decoders *decoders);

enum string_fault { STRING_OK, STRING_UNCLOSED, STRING_CONTROL, STRING_ESCAPE, STRING_SURROGATE, STRING_UTF8 };

/* Decodes a JSON string from just after its opening quote, and moves past its closing quote. */
enum string_fault decode_string(struct cursor *cursor);
/* Returns the number of bytes, or SIZE_MAX. */
size_t decode_base64(char *text, size_t length);

/* One of these eight bytes is a quote, a backslash or a control character, which a JSON string cannot hold as it is. */
static inline bool needs_escape(uint64_t word) {
    const uint64_t ones = 0x0101010101010101;
    uint64_t quotes = word ^ ones * '"', slashes = word ^ ones * '\\';
    return (((quotes - ones) & ~quotes) | ((slashes - ones) & ~slashes) | ((word - ones * ' ') & ~word)) & ones << 7;
}

/* What a backslash and this character stand for; 0 for `u`, and for what is not an escape. */
extern const uint8_t json_escapes[128];

#endif
