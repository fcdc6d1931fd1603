/* Pattern files: a file that loads gives the same set when saved again as UTF-16 with CRLF. */
#include "config/patterns.h"
#include "daemon/sets/set_codec.h"
#include "tests/fuzz/fuzz.h"

/* Bit 4 of the knob asks for the option that picks from a line, a row or an item. Bit 6 then varies it. */
static void choose_parts(uint8_t knob, struct fields *options) {
    enum file_format format = (enum file_format)(knob % 8);
    bool other = knob & 64;
    if (format == FILE_LINES) {
        fields_set_text(options, FIELD_SEPARATOR, slice_of(other ? "=>" : ";"));
        fields_set(options, FIELD_REST, (struct value){.number = other ? REST_LABEL : REST_DATA});
    } else if (format == FILE_CSV && (knob & 32)) {
        fields_set_text(options, FIELD_COLUMN, slice_of("word"));
    } else if (format < FILE_HEX) {
        fields_set_text(options, FIELD_COLUMNS,
                        slice_of(other ? "{\"pattern\":2,\"replacement\":1,\"data\":2}"
                                       : "{\"pattern\":\"word\",\"label\":\"l\",\"data\":[\"word\",1]}"));
    }
    fields_set_text(options, FIELD_POINTER, slice_of(format == FILE_JSON ? "/a/0" : NULL));
    fields_set(options, FIELD_REFANG, (struct value){.number = format != FILE_HEX});
}

static void choose_options(uint8_t knob, struct fields *options) {
    fields_set(options, FIELD_FILE_FORMAT, (struct value){.number = knob % 8});
    fields_set_text(options, FIELD_COMMENT, slice_of(knob & 8 ? "#" : NULL));
    if (knob & 16)
        choose_parts(knob, options);
    fields_set(options, FIELD_TRIM, (struct value){.number = !(knob & 32)});
    fields_set(options, FIELD_HEADER, (struct value){.number = !(knob & 64)});
    fields_set_text(options, FIELD_ENCODING, slice_of(knob & 128 ? "binary" : NULL));
}

static bool load(uint8_t knob, struct buf contents, struct version *version, struct error *error) {
    struct buf warnings = {0};
    struct definition definition;
    struct pattern_file file = {.name = "f", .warnings = &warnings};
    choose_options(knob, &file.options);
    bool ok = definition_start(&definition, slice_of("s"), &no_fields, MIB, error) &&
              patterns_read(&definition, &file, &contents, error) && set_codec_version(&definition, version, error);
    definition_free(&definition);
    buf_free(&contents);
    buf_free(&warnings);
    return ok;
}

static void add_unit(struct buf *to, uint32_t unit) {
    buf_add(to, (uint8_t[]){unit >> 8, unit & 0xFF}, 2);
}

/* False for text that has no one meaning: with control characters, it may be UTF-16 already; and in UTF-16,
 * U+0A0D is what an ASCII CRLF looks like. */
static bool save_as_windows(struct slice text, struct buf *to) {
    add_unit(to, 0xFEFF);
    for (uint32_t c = 0; text.length;) {
        int size = utf8_decode((const uint8_t *)text.data, text.length, &c);
        if (size <= 0 || (c < ' ' && c != '\n' && c != '\t') || c == 0xA0D)
            return false;
        if (c == '\n' || c > 0xFFFF)
            add_unit(to, c == '\n' ? '\r' : 0xD800 + ((c - 0x10000) >> 10));
        add_unit(to, c > 0xFFFF ? 0xDC00 + (c & 0x3FF) : c);
        text = slice_from(text, size);
    }
    return true;
}

const char *fuzz(uint8_t knob, struct slice input) {
    struct buf plain = {0}, windows = {0};
    struct version first = {""}, second = {""};
    struct error error;
    buf_add(&plain, input.data, input.length);
    if (!load(knob, plain, &first, &error) && !is_well_formed(&error))
        return "a malformed error";
    if ((knob & 128) || !save_as_windows(input, &windows)) {
        buf_free(&windows);
        return NULL;
    }
    load(knob, windows, &second, &error);
    return strcmp(first.text, second.text) == 0 ? NULL : "the set depends on how it was saved";
}
