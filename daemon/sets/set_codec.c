#include "daemon/sets/set_codec.h"

#include <errno.h>
#include <openssl/evp.h>
#include <stdio.h>

#include "base/file.h"

#define NO_STRING UINT32_MAX

struct writer {
    struct buf pending;
    EVP_MD_CTX *hash;
    int fd, errnum;
};

static void flush(struct writer *w) {
    if (!w->errnum && (w->pending.failed || EVP_DigestUpdate(w->hash, w->pending.data, w->pending.length) != 1))
        w->errnum = ENOMEM;
    if (!w->errnum && w->fd >= 0 && !file_write(w->fd, buf_slice(&w->pending)))
        w->errnum = errno;
    w->pending.length = 0;
}

static void put_number(struct writer *w, size_t number) {
    char bytes[4];
    store32(bytes, (uint32_t)number);
    buf_add(&w->pending, bytes, sizeof bytes);
}

static void put_string(struct writer *w, struct slice string) {
    put_number(w, string.data ? string.length : NO_STRING);
    buf_add(&w->pending, string.data, string.length);
    if (w->pending.length >= 64 * KIB)
        flush(w);
}

bool set_codec_write(const struct definition *definition, int fd, uint8_t digest[DIGEST_BYTES]) {
    const acm_list *list = definition->list;
    struct writer w = {.hash = EVP_MD_CTX_new(), .fd = fd};
    w.errnum = w.hash && EVP_DigestInit_ex(w.hash, EVP_sha256(), NULL) == 1 ? 0 : ENOMEM;
    put_number(&w, acm_list_case(list));
    put_number(&w, definition->mode);
    put_number(&w, definition->words);
    put_number(&w, acm_list_size(list));
    for (size_t i = 0; i < acm_list_size(list) && !w.errnum; i++) {
        struct entry entry = list_entry(list, i);
        put_string(&w, entry.pattern);
        put_string(&w, entry.label);
        put_string(&w, entry.replacement);
    }
    struct slice phrase;
    for (size_t i = 0; (phrase.data = acm_list_allowed(list, i, &phrase.length)); i++)
        put_string(&w, phrase);
    flush(&w);
    if (!w.errnum && EVP_DigestFinal_ex(w.hash, digest, NULL) != 1)
        w.errnum = ENOMEM;
    EVP_MD_CTX_free(w.hash);
    buf_free(&w.pending);
    errno = w.errnum;
    return !w.errnum;
}

bool set_codec_version(const struct definition *definition, struct version *version, struct error *error) {
    uint8_t digest[DIGEST_BYTES] = {0};
    if (!set_codec_write(definition, -1, digest))
        return FAIL_NO_MEMORY(error);
    for (size_t i = 0; i < VERSION_DIGITS / 2; i++)
        snprintf(version->text + 2 * i, 3, "%02x", digest[i]);
    return true;
}

static bool get_number(struct slice *bytes, uint32_t *number) {
    if (bytes->length < 4)
        return false;
    *number = load32(bytes->data);
    *bytes = slice_from(*bytes, 4);
    return true;
}

static bool get_string(struct slice *bytes, struct slice *string) {
    uint32_t length;
    *string = (struct slice){0};
    if (!get_number(bytes, &length) || (length != NO_STRING && length > bytes->length))
        return false;
    if (length != NO_STRING)
        *string = (struct slice){bytes->data, length};
    *bytes = slice_from(*bytes, string->length);
    return true;
}

static bool malformed(struct error *error) {
    return FAIL(error, INVALID_SET, "its contents do not follow the format");
}

bool set_codec_read(struct definition *definition, struct slice name, struct slice bytes, struct error *error) {
    uint32_t casing, mode, words, count;
    if (!get_number(&bytes, &casing) || !get_number(&bytes, &mode) || !get_number(&bytes, &words) ||
        !get_number(&bytes, &count) || casing > ACM_CASE_UNICODE || mode > ACM_MODE_EARLIEST || words > 1)
        return malformed(error);
    /* What was accepted once still opens if max_set_bytes has since been lowered. */
    if (!definition_start(definition, name, (acm_case)casing, SIZE_MAX, error))
        return false;
    definition->mode = (acm_mode)mode;
    definition->words = words;
    for (struct entry e; count; count--) {
        if (!get_string(&bytes, &e.pattern) || !get_string(&bytes, &e.label) || !get_string(&bytes, &e.replacement))
            return malformed(error);
        if (!definition_add(definition, e, error))
            return false;
    }
    for (struct slice phrase; bytes.length;)
        if (!(get_string(&bytes, &phrase) ? definition_allow(definition, phrase, error) : malformed(error)))
            return false;
    return true;
}
