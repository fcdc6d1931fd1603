#include "daemon/sets/request_set.h"

#include "config/patterns.h"

static bool read_definition(struct definition *definition, const struct request *request, size_t max_bytes,
                            struct buf *warnings, struct error *error) {
    struct doubts doubts = {0};
    if (!definition_start_unnamed(definition, &request->fields, max_bytes, error))
        return false;
    definition->doubts = &doubts;
    bool ok = patterns_read_field(definition, &request->fields, error) &&
              patterns_read_allow(definition, &request->fields, error) && definition_check_size(definition, error);
    definition->doubts = NULL;
    doubts_report_set(&doubts, definition->name, warnings);
    return ok && (!warnings->failed || FAIL_NO_MEMORY(error));
}

static bool compile(struct definition *definition, struct request_set_sizes sizes, acm_set **compiled,
                    struct error *error) {
    acm_list_limit(definition->list, sizes.max_expanded);
    acm_status status = acm_compile_for(definition->list, sizes.text_length, compiled);
    definition->list = NULL;
    if (status == ACM_TOO_LARGE)
        return FAIL(error, TOO_LARGE,
                    "once encoded and normalised, the patterns exceed what a request may bring (%zu bytes); "
                    "ask for fewer \"forms\", or store them as a set with \"put\"",
                    sizes.max_expanded);
    return status == ACM_OK || FAIL(error, INTERNAL, "%s", acm_status_text(status));
}

struct set_version *request_set_build(const struct request *request, struct request_set_sizes sizes,
                                      struct error *error) {
    struct definition definition;
    struct buf warnings = {0};
    struct set_version *set = NULL;
    acm_set *compiled = NULL;
    if (read_definition(&definition, request, sizes.max_bytes, &warnings, error) &&
        compile(&definition, sizes, &compiled, error) && (set = set_version_unnamed(&definition, compiled, error)))
        set->warnings = warnings;
    else
        buf_free(&warnings);
    definition_free(&definition);
    return set;
}
