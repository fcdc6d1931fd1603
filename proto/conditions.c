#include "proto/conditions.h"

#define TAGS_EXPECTED "must be * or a list of versions, each in double quotes as ETag gives it"

enum comparison { STRONG, WEAK }; /* only the weak one accepts a tag that starts with W/ */
enum verdict { LISTED, NOT_LISTED, MALFORMED };

/* Takes `*`, `"tag"` or `W/"tag"` from the front of a list. A tag may hold commas, and has no escapes. */
static enum verdict next_tag(struct slice *list, const char *version, enum comparison comparison) {
    if (slice_starts(*list, "*")) {
        *list = slice_from(*list, 1);
        return *version ? LISTED : NOT_LISTED;
    }
    bool weak = slice_starts(*list, "W/\"");
    if (!weak && !slice_starts(*list, "\""))
        return MALFORMED;
    *list = slice_from(*list, weak ? 3 : 1);
    struct slice tag = slice_split(list, '"');
    if (!list->data)
        return MALFORMED;
    return *version && slice_is(tag, version) && (!weak || comparison == WEAK) ? LISTED : NOT_LISTED;
}

static enum verdict find_version(const struct buf *header, const char *version, enum comparison comparison) {
    enum verdict found = NOT_LISTED;
    for (struct slice list = buf_slice(header); list.length; list = slice_trim(slice_from(list, 1))) {
        enum verdict verdict = list.data[0] == ',' ? NOT_LISTED : next_tag(&list, version, comparison);
        list = slice_trim(list);
        if (verdict == MALFORMED || !slice_starts(list, ","))
            return MALFORMED;
        found = verdict == LISTED ? LISTED : found;
    }
    return found;
}

bool conditions_read(struct conditions *conditions, const struct http_head *head, struct error *error) {
    http_join_header(head, "if-match", &conditions->if_match);
    http_join_header(head, "if-none-match", &conditions->if_none_match);
    if (conditions->if_match.failed || conditions->if_none_match.failed)
        return FAIL_NO_MEMORY(error);
    /* A malformed If-None-Match would name no version, and so let through the edit that it was meant to stop. */
    return find_version(&conditions->if_none_match, "", WEAK) != MALFORMED ||
           FAIL(error, BAD_REQUEST, "If-None-Match " TAGS_EXPECTED);
}

static bool does_not_hold(const char *header, const char *version, struct error *error) {
    return *version
               ? FAIL(error, PRECONDITION_FAILED, "%s does not hold: the set is at version \"%s\"", header, version)
               : FAIL(error, PRECONDITION_FAILED, "%s does not hold: the set does not exist", header);
}

bool conditions_check(const struct conditions *conditions, const char *version, struct error *error) {
    enum verdict match = conditions->if_match.length ? find_version(&conditions->if_match, version, STRONG) : LISTED;
    if (match == MALFORMED)
        return FAIL(error, PRECONDITION_FAILED, "If-Match " TAGS_EXPECTED);
    if (match == NOT_LISTED)
        return does_not_hold("If-Match", version, error);
    return find_version(&conditions->if_none_match, version, WEAK) == NOT_LISTED ||
           does_not_hold("If-None-Match", version, error);
}

void conditions_free(struct conditions *conditions) {
    buf_free(&conditions->if_match);
    buf_free(&conditions->if_none_match);
}
