#include "daemon/sets/edit.h"

#include <inttypes.h>
#include <stdlib.h>

#include "config/patterns.h"
#include "config/preview.h"
#include "daemon/telemetry/log.h"
#include "proto/reply.h"

/* The set as the tasks so far have left it. */
struct draft {
    struct definition definition; /* no list if the set does not exist */
    struct version version;
    bool owned;   /* else the definition is the served set's */
    bool changed; /* by some task */
    size_t max_bytes;
};

/* ---- What a request gives ---- */

/* An empty string in the query counts as absent, and one with a NUL ends there. A field that is also a set
 * option, as `edges` is, belongs to the set. */
static void read_file_options(const struct request *request, struct fields *options) {
    fields_select(options, &request->fields, FIELDS_WITH(FILE_OPTION) & ~FIELDS_WITH(SET_OPTION));
    for (field_mask rest = options->present; rest;) {
        enum field field = take_field(&rest);
        struct slice *text = &options->values[field].text;
        if (field_specs[field].type == TYPE_STRING && !text->length)
            options->present &= ~FIELD_BIT(field);
        *text = slice_of(text->data);
    }
}

/* A request has the file's format as FORMAT, unchecked. */
static bool read_format(const struct request *request, struct value *format, struct error *error) {
    *format = field_specs[FIELD_FILE_FORMAT].initial;
    return !request_has(request, FIELD_FORMAT) ||
           value_from_text(FIELD_FILE_FORMAT, request_text(request, FIELD_FORMAT), format, error);
}

static bool start_put(struct definition *next, const struct request *request, size_t max_bytes, struct error *error) {
    return definition_start(next, request_text(request, FIELD_SET), &request->fields, max_bytes, error);
}

static void write_preview(struct buf *reply, const acm_list *list) {
    struct buf preview = {0};
    preview_patterns(&preview, list);
    member_string(reply, "preview", buf_slice(&preview));
    reply->failed |= preview.failed;
    buf_free(&preview);
}

static bool read_file(struct definition *given, struct admin_task *task, struct buf *warnings) {
    const struct request *request = &task->request;
    struct value format;
    if (!read_format(request, &format, &task->error))
        return false;
    struct pattern_file file = {.name = "body", .warnings = warnings};
    read_file_options(request, &file.options);
    fields_set(&file.options, FIELD_FILE_FORMAT, format);
    bool ok = patterns_read(given, &file, &task->file, &task->error);
    if (!acm_list_size(given->list))
        buf_text(warnings, "the file has no patterns, so the set matches nothing\n");
    else if (ok)
        write_preview(&task->reply, given->list);
    buf_free(&task->file);
    return ok;
}

/* The min_patterns of the set that a put replaces, if the put gives none; else 0. */
static uint64_t former_minimum(const struct draft *draft, const struct admin_task *task) {
    bool applies = task->op == OP_PUT && !request_has(&task->request, FIELD_MIN_PATTERNS);
    return applies ? fields_get(&draft->definition.options, FIELD_MIN_PATTERNS).number : 0;
}

/* Adds the task's patterns and allow phrases, and puts any warnings about them in its reply. */
static bool read_contents(struct definition *next, const struct draft *draft, struct admin_task *task) {
    struct doubts doubts = {.is_add = task->op == OP_ADD};
    struct buf warnings = {0};
    if (former_minimum(draft, task))
        buf_printf(&warnings,
                   "the set had min_patterns %" PRIu64 " and now has none; to keep it, give it with every put\n",
                   former_minimum(draft, task));
    next->doubts = &doubts;
    bool ok = (task->has_file ? read_file(next, task, &warnings)
                              : patterns_read_field(next, &task->request.fields, &task->error)) &&
              patterns_read_allow(next, &task->request.fields, &task->error);
    next->doubts = NULL;
    doubts_report_set(&doubts, next->name, &warnings);
    ok = ok && (!warnings.failed || FAIL_NO_MEMORY(&task->error));
    if (ok && (task->has_file || warnings.length))
        write_warnings(&task->reply, buf_slice(&warnings));
    buf_free(&warnings);
    return ok;
}

static bool read_put(struct definition *next, const struct draft *draft, struct admin_task *task) {
    if (!start_put(next, &task->request, draft->max_bytes, &task->error) || !read_contents(next, draft, task))
        return false;
    return acm_list_size(next->list) >= former_minimum(draft, task) ||
           FAIL(&task->error, INVALID_SET,
                "the set has min_patterns %" PRIu64
                ", and this put would leave %zu; if that is meant, give a lower min_patterns",
                former_minimum(draft, task), acm_list_size(next->list));
}

/* ---- Changes to a list ---- */

/* What a pattern is known by. */
struct identity {
    struct slice pattern, label;
};

static struct identity identity_of(struct slice pattern, const struct fields *keys) {
    return (struct identity){pattern, fields_get(keys, FIELD_LABEL).text};
}

static int compare_identities(const void *left, const void *right) {
    const struct identity *a = left, *b = right;
    int order = slice_compare(a->pattern, b->pattern);
    return order ? order : slice_compare(a->label, b->label);
}

struct removals {
    struct identity *sorted;
    size_t count;
};

/* A removal without a label takes the pattern out under every label. */
static bool is_removed(const struct removals *removals, struct identity entry) {
    struct identity unlabelled = {.pattern = entry.pattern};
    return removals->count &&
           (bsearch(&entry, removals->sorted, removals->count, sizeof entry, compare_identities) ||
            bsearch(&unlabelled, removals->sorted, removals->count, sizeof entry, compare_identities));
}

static bool copy_allowed(struct definition *next, const acm_list *list, struct error *error) {
    struct slice phrase;
    for (size_t i = 0; (phrase.data = acm_list_allowed(list, i, &phrase.length)); i++)
        if (!definition_allow(next, phrase, error))
            return false;
    return true;
}

/* No limit applies, so that a set above a lowered one can still shrink. */
static bool copy_without(struct definition *next, const struct draft *draft, const struct removals *removals,
                         struct error *error) {
    const struct definition *old = &draft->definition;
    if (!definition_start(next, slice_of(old->name), &old->options, SIZE_MAX, error))
        return false;
    for (size_t i = 0; i < acm_list_size(old->list); i++) {
        struct fields keys;
        struct slice pattern = list_pattern(old->list, i, &keys);
        if (!is_removed(removals, identity_of(pattern, &keys)) && !definition_add(next, pattern, &keys, error))
            return false;
    }
    return copy_allowed(next, old->list, error);
}

/* The removals point into `list`. */
static bool sort_removals(struct removals *removals, const acm_list *list, struct error *error) {
    removals->sorted = calloc(acm_list_size(list) + 1, sizeof *removals->sorted);
    if (!removals->sorted)
        return FAIL_NO_MEMORY(error);
    for (; removals->count < acm_list_size(list); removals->count++) {
        struct fields keys;
        struct slice pattern = list_pattern(list, removals->count, &keys);
        removals->sorted[removals->count] = identity_of(pattern, &keys);
    }
    qsort(removals->sorted, removals->count, sizeof *removals->sorted, compare_identities);
    return true;
}

static bool read_remove(struct definition *next, const struct draft *draft, struct admin_task *task) {
    struct definition given;
    struct removals removals = {0};
    bool ok = definition_start(&given, slice_of(draft->definition.name), &no_fields, SIZE_MAX, &task->error) &&
              patterns_read_field(&given, &task->request.fields, &task->error) &&
              sort_removals(&removals, given.list, &task->error) && copy_without(next, draft, &removals, &task->error);
    free(removals.sorted);
    definition_free(&given);
    return ok;
}

/* Copies the set, but a pattern that is also in `given` gets the keys that it has there. */
static bool copy_updated(struct definition *next, const struct draft *draft, const acm_list *given, size_t *updated,
                         struct error *error) {
    const struct definition *old = &draft->definition;
    if (!definition_start(next, slice_of(old->name), &old->options, draft->max_bytes, error))
        return false;
    for (size_t i = 0; i < acm_list_size(old->list); i++) {
        struct fields keys, new_keys;
        struct slice pattern = list_pattern(old->list, i, &keys);
        size_t found = acm_list_find(given, pattern.data, pattern.length, acm_list_label(old->list, i));
        bool changes =
            found != SIZE_MAX && list_pattern(given, found, &new_keys).data && !same_pattern_keys(&keys, &new_keys);
        *updated += changes;
        if (!definition_add(next, pattern, changes ? &new_keys : &keys, error))
            return false;
    }
    return copy_allowed(next, old->list, error);
}

/* Reads the patterns twice: first for the keys of those that the set has, and then to add the rest as any add does. */
static bool read_update(struct definition *next, const struct draft *draft, struct admin_task *task) {
    struct definition given;
    size_t updated = 0;
    bool ok = definition_start(&given, slice_of(draft->definition.name), &no_fields, draft->max_bytes, &task->error) &&
              patterns_read_field(&given, &task->request.fields, &task->error) &&
              copy_updated(next, draft, given.list, &updated, &task->error);
    definition_free(&given);
    member_number(&task->reply, "updated", updated);
    return ok && read_contents(next, draft, task);
}

static bool read_add(struct definition *next, const struct draft *draft, struct admin_task *task) {
    if (request_number(&task->request, FIELD_UPDATE, false))
        return read_update(next, draft, task);
    if (!definition_copy(next, &draft->definition, &task->error))
        return false;
    next->max_bytes = draft->max_bytes;
    return read_contents(next, draft, task);
}

/* ---- Checks ---- */

static bool check_writable(const struct snapshot *snapshot, struct slice name, struct error *error) {
    const struct set_version *set = catalog_find(&snapshot->catalog, name);
    if (set && !set->from_api)
        return FAIL(error, READ_ONLY, "the set %s comes from the config; change it there and reload", QUOTE(name));
    return snapshot->policy->keeps_edits ||
           FAIL(error, READ_ONLY, "there is nowhere to keep edits; set \"state_dir\" in the config and restart");
}

/* `version` is "" if the set does not exist. */
static bool check_version(const struct request *request, const struct conditions *conditions, const char *version,
                          struct error *error) {
    struct slice name = request_text(request, FIELD_SET), expected = request_text(request, FIELD_IF_VERSION);
    if (!expected.data || slice_is(expected, version))
        return conditions_check(conditions, version, error);
    return *version
               ? FAIL(error, CONFLICT, "the set %s is at version \"%s\", not %s", QUOTE(name), version, QUOTE(expected))
               : FAIL(error, CONFLICT, "the set %s does not exist, so it is not at version %s", QUOTE(name),
                      QUOTE(expected));
}

static bool check_task(const struct draft *draft, struct admin_task *task) {
    struct slice name = request_text(&task->request, FIELD_SET);
    if (!draft->definition.list && task->op != OP_PUT)
        return FAIL(&task->error, UNKNOWN_SET, "no set named %s; \"put\" creates one", QUOTE(name));
    return check_version(&task->request, &task->conditions, draft->version.text, &task->error);
}

bool edit_foresee(const struct snapshot *snapshot, const struct request *request, const struct conditions *conditions,
                  struct error *error) {
    struct slice name = request_text(request, FIELD_SET);
    const struct set_version *set = catalog_find(&snapshot->catalog, name);
    struct definition trial = {0};
    struct value format;
    /* Only the database knows the version of a shared set: this replica may be a moment behind. */
    bool ok =
        check_writable(snapshot, name, error) &&
        (snapshot->policy->shares_edits || check_version(request, conditions, set ? set->version.text : "", error)) &&
        read_format(request, &format, error) &&
        start_put(&trial, request, snapshot->policy->limits.max_set_bytes, error) &&
        patterns_read_allow(&trial, &request->fields, error);
    definition_free(&trial);
    return ok;
}

/* ---- One task ---- */

static bool describe(struct admin_task *task, const struct draft *before, const struct definition *next,
                     const struct version *version) {
    member_string(&task->reply, "set", request_text(&task->request, FIELD_SET));
    if (next->list) {
        size_t count = acm_list_size(next->list);
        member_string(&task->reply, "version", slice_of(version->text));
        member_number(&task->reply, "patterns", count);
        if (task->op == OP_ADD)
            member_number(&task->reply, "added", count - acm_list_size(before->definition.list));
        if (task->op == OP_REMOVE)
            member_number(&task->reply, "removed", acm_list_size(before->definition.list) - count);
    }
    return !task->reply.failed || FAIL_NO_MEMORY(&task->error);
}

/* The last task's list is the one that will be stored, so a single pass over it gives its version and its file. */
static bool find_version(struct registry *registry, const struct definition *next, struct admin_task *task,
                         struct version *version) {
    if (task->next)
        return set_codec_version(next, version, &task->error);
    if (state_dir_stage(&registry->store->files, next, version, &task->error))
        return true;
    log_error("%s", task->error.message);
    return false;
}

/* Each task makes a new list, so that one that fails half way leaves no trace. */
static void apply(struct registry *registry, struct draft *draft, struct admin_task *task) {
    struct definition next = {0};
    struct version version = {""};
    memcpy(next.name, draft->definition.name, sizeof next.name); /* which is all that a delete leaves */
    bool ok = check_task(draft, task);
    if (ok && task->op == OP_PUT)
        ok = read_put(&next, draft, task);
    else if (ok && task->op == OP_ADD)
        ok = read_add(&next, draft, task);
    else if (ok && task->op == OP_REMOVE)
        ok = read_remove(&next, draft, task);
    ok = ok && (!next.list || definition_check_size(&next, &task->error));
    if (!ok || (next.list && !find_version(registry, &next, task, &version)) ||
        !describe(task, draft, &next, &version)) {
        definition_free(&next);
        return;
    }
    if (draft->owned)
        definition_free(&draft->definition);
    task->version = version;
    *draft = (struct draft){next, version, .owned = true, .changed = true, .max_bytes = draft->max_bytes};
}

/* ---- A batch ---- */

/* Starts from the set as the store has it. */
static bool start_draft(struct registry *registry, struct draft *draft, const struct admin_task *first,
                        struct error *error) {
    const char *name = request_text(&first->request, FIELD_SET).data;
    struct stored_set latest = {0};
    if (!registry->store->kind->begin(registry->store, name, first->submitted, &latest, error))
        return false;
    const struct set_version *set = registry_find(registry, name);
    *draft = (struct draft){.owned = latest.is_newer, .max_bytes = registry->current.policy->limits.max_set_bytes};
    if (latest.is_newer || set) {
        draft->definition = latest.is_newer ? latest.definition : set->definition;
        draft->version = latest.is_newer ? latest.version : set->version;
    }
    return true;
}

static bool run_tasks(struct registry *registry, struct admin_task *tasks, struct error *error) {
    struct draft draft = {0};
    bool ok = start_draft(registry, &draft, tasks, error);
    for (struct admin_task *task = tasks; ok && task; task = task->next)
        apply(registry, &draft, task);
    if (draft.changed)
        ok = registry_commit(registry, &draft.definition, &draft.version, error);
    else if (draft.owned)
        definition_free(&draft.definition);
    registry->store->kind->end(registry->store);
    state_dir_unstage(&registry->store->files);
    if (!ok && error->code != UNAVAILABLE) /* an outage is logged once, not for each edit */
        log_error("%s", error->message);
    return ok;
}

void edit_set(struct registry *registry, struct admin_task *tasks) {
    struct error error;
    if (check_writable(&registry->current, request_text(&tasks->request, FIELD_SET), &error) &&
        run_tasks(registry, tasks, &error))
        return;
    /* Tasks that were refused because of an earlier task's change get this error too, since that change was lost. */
    for (struct admin_task *task = tasks; task; task = task->next)
        if (task->error.code == NO_ERROR || task->error.code == CONFLICT || task->error.code == PRECONDITION_FAILED ||
            task->error.code == UNKNOWN_SET)
            task->error = error;
}
