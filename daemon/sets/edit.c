#include "daemon/sets/edit.h"

#include <stdlib.h>

#include "config/patterns.h"
#include "daemon/telemetry/log.h"
#include "proto/reply.h"

/* The set as the tasks so far have left it. */
struct draft {
    struct definition definition; /* no list if the set does not exist */
    struct version version;
    bool changed; /* its list is the draft's own, not the served set's */
    size_t max_bytes;
};

/* ---- What a request gives ---- */

static bool read_list(struct definition *given, const struct request *request, struct error *error) {
    size_t items, offset;
    return patterns_read_list(given, request_text(request, FIELD_PATTERNS), (struct slice){0}, &items, &offset,
                              error) ||
           FAIL_AT(error, "patterns[%zu]", items);
}

/* A task's strings end in NUL. */
static const char *option(const struct request *request, enum field field) {
    struct slice text = request_text(request, field);
    return text.length ? text.data : NULL;
}

static bool read_format(const struct request *request, enum file_format *format, struct error *error) {
    struct slice name = request_text(request, FIELD_FORMAT);
    int found = name.data ? find_name(file_format_names, name) : FILE_LINES;
    if (found < 0)
        return FAIL(error, BAD_REQUEST, "\"format\" must be %s, not %s", list_names(file_format_names).text,
                    QUOTE(name));
    *format = (enum file_format)found;
    return true;
}

static bool read_allow(struct definition *given, const struct request *request, struct error *error) {
    struct slice phrases = request_text(request, FIELD_ALLOW);
    for (size_t i = 0; phrases.length; i++)
        if (!definition_allow(given, slice_split(&phrases, LIST_END), error))
            return FAIL_AT(error, "allow[%zu]", i);
    return true;
}

static bool start_put(struct definition *next, const struct request *request, size_t max_bytes, struct error *error) {
    return definition_start(next, request_text(request, FIELD_SET), (acm_case)request_number(request, FIELD_CASE, 0),
                            max_bytes, error);
}

static bool read_file(struct definition *given, struct admin_task *task) {
    const struct request *request = &task->request;
    enum file_format format;
    if (!read_format(request, &format, &task->error))
        return false;
    struct buf warnings = {0};
    struct pattern_file file = {.name = "body",
                                .format = format,
                                .encoding = option(request, FIELD_ENCODING),
                                .comment = option(request, FIELD_COMMENT),
                                .column = option(request, FIELD_COLUMN),
                                .label = option(request, FIELD_LABEL),
                                .keep_spaces = !request_number(request, FIELD_TRIM, 1),
                                .no_header = !request_number(request, FIELD_HEADER, 1),
                                .warnings = &warnings};
    bool ok = patterns_read(given, &file, &task->file, &task->error);
    if (!acm_list_size(given->list))
        buf_text(&warnings, "the file has no patterns, so the set matches nothing\n");
    ok = ok && (!warnings.failed || FAIL_NO_MEMORY(&task->error));
    write_warnings(&task->reply, buf_slice(&warnings));
    buf_free(&warnings);
    buf_free(&task->file);
    return ok;
}

static bool read_put(struct definition *next, const struct draft *draft, struct admin_task *task) {
    const struct request *request = &task->request;
    if (!start_put(next, request, draft->max_bytes, &task->error) ||
        !(task->has_file ? read_file(next, task) : read_list(next, request, &task->error)))
        return false;
    next->mode = (acm_mode)request_number(request, FIELD_MODE, ACM_MODE_ALL);
    next->words = request_number(request, FIELD_WORDS, false);
    return read_allow(next, request, &task->error);
}

/* ---- Changes to a list ---- */

static int compare_entries(const void *left, const void *right) {
    const struct entry *a = left, *b = right;
    int order = slice_compare(a->pattern, b->pattern);
    return order ? order : slice_compare(a->label, b->label);
}

struct removals {
    struct entry *sorted;
    size_t count;
};

/* One without a label removes the pattern under every label. */
static bool is_removed(const struct removals *removals, struct entry entry) {
    struct entry unlabelled = {.pattern = entry.pattern};
    return removals->count && (bsearch(&entry, removals->sorted, removals->count, sizeof entry, compare_entries) ||
                               bsearch(&unlabelled, removals->sorted, removals->count, sizeof entry, compare_entries));
}

static bool copy_set(struct definition *next, const struct draft *draft, const struct removals *removals,
                     struct error *error) {
    const struct definition *old = &draft->definition;
    if (!definition_start(next, slice_of(old->name), acm_list_case(old->list), SIZE_MAX, error))
        return false;
    next->mode = old->mode;
    next->words = old->words;
    for (size_t i = 0; i < acm_list_size(old->list); i++)
        if (!is_removed(removals, list_entry(old->list, i)) && !definition_add(next, list_entry(old->list, i), error))
            return false;
    struct slice phrase;
    for (size_t i = 0; (phrase.data = acm_list_allowed(old->list, i, &phrase.length)); i++)
        if (!definition_allow(next, phrase, error))
            return false;
    next->max_bytes = draft->max_bytes;
    return true;
}

static bool read_remove(struct definition *next, const struct draft *draft, struct admin_task *task) {
    struct definition given;
    struct removals removals = {0};
    bool ok = definition_start(&given, slice_of(draft->definition.name), ACM_CASE_SENSITIVE, SIZE_MAX, &task->error) &&
              read_list(&given, &task->request, &task->error);
    if (ok && !(removals.sorted = calloc(acm_list_size(given.list) + 1, sizeof *removals.sorted)))
        ok = FAIL_NO_MEMORY(&task->error);
    if (ok) {
        for (; removals.count < acm_list_size(given.list); removals.count++)
            removals.sorted[removals.count] = list_entry(given.list, removals.count);
        qsort(removals.sorted, removals.count, sizeof *removals.sorted, compare_entries);
        ok = copy_set(next, draft, &removals, &task->error);
    }
    free(removals.sorted);
    acm_list_free(given.list);
    return ok;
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

static bool check_task(const struct registry *registry, const struct draft *draft, struct admin_task *task) {
    struct slice name = request_text(&task->request, FIELD_SET);
    if (!check_writable(&registry->current, name, &task->error))
        return false;
    if (!draft->definition.list && task->op != OP_PUT)
        return FAIL(&task->error, UNKNOWN_SET, "no set named %s; \"put\" creates one", QUOTE(name));
    return check_version(&task->request, &task->conditions, draft->version.text, &task->error);
}

bool edit_foresee(const struct snapshot *snapshot, const struct request *request, const struct conditions *conditions,
                  struct error *error) {
    struct slice name = request_text(request, FIELD_SET);
    const struct set_version *set = catalog_find(&snapshot->catalog, name);
    struct definition trial = {0};
    enum file_format format;
    bool ok = check_writable(snapshot, name, error) &&
              check_version(request, conditions, set ? set->version.text : "", error) &&
              read_format(request, &format, error) &&
              start_put(&trial, request, snapshot->policy->limits.max_set_bytes, error) &&
              read_allow(&trial, request, error);
    acm_list_free(trial.list);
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

/* Each task makes a new list, so that one that fails half way leaves no trace. */
static void apply(const struct registry *registry, struct draft *draft, struct admin_task *task) {
    struct definition next = draft->definition;
    struct version version = {""};
    next.list = NULL;
    bool ok = check_task(registry, draft, task);
    if (ok && task->op == OP_PUT)
        ok = read_put(&next, draft, task);
    else if (ok && task->op == OP_ADD)
        ok = copy_set(&next, draft, &(struct removals){0}, &task->error) &&
             read_list(&next, &task->request, &task->error);
    else if (ok && task->op == OP_REMOVE)
        ok = read_remove(&next, draft, task);
    if (!ok || (next.list && !set_codec_version(&next, &version, &task->error)) ||
        !describe(task, draft, &next, &version)) {
        acm_list_free(next.list);
        return;
    }
    if (draft->changed)
        acm_list_free(draft->definition.list);
    task->version = version;
    *draft = (struct draft){next, version, true, draft->max_bytes};
}

void edit_set(struct registry *registry, struct admin_task *tasks) {
    const struct set_version *set = catalog_find(&registry->current.catalog, request_text(&tasks->request, FIELD_SET));
    struct draft draft = {.max_bytes = registry->current.policy->limits.max_set_bytes};
    if (set) {
        draft.definition = set->definition;
        draft.version = set->version;
    }
    for (struct admin_task *task = tasks; task; task = task->next)
        apply(registry, &draft, task);
    struct error error;
    if (!draft.changed || registry_commit(registry, &draft.definition, &error))
        return;
    log_error("%s", error.message);
    /* A task refused for a version that never came to be fails for the true reason too. */
    for (struct admin_task *task = tasks; task; task = task->next)
        if (task->error.code == NO_ERROR || task->error.code == CONFLICT || task->error.code == PRECONDITION_FAILED ||
            task->error.code == UNKNOWN_SET)
            task->error = error;
}
