#include "daemon/edit.h"

#include <stdlib.h>

#include "config/patterns.h"
#include "daemon/log.h"
#include "proto/reply.h"

/* The set as the tasks so far have left it. */
struct draft {
    struct definition definition; /* no list if the set does not exist */
    struct version version;
    bool changed; /* its list is the draft's own, not the served set's */
    size_t max_bytes;
};

/* ---- What a request gives ---- */

static bool read_list(struct definition *given, const struct request *request, struct problem *problem) {
    size_t items, offset;
    return patterns_read_list(given, request_text(request, FIELD_PATTERNS), (struct slice){0}, &items, &offset,
                              problem) ||
           FAIL_AT(problem, "patterns[%zu]", items);
}

/* A task's strings end in NUL. */
static const char *option(const struct request *request, enum field field) {
    struct slice text = request_text(request, field);
    return text.length ? text.data : NULL;
}

static bool read_format(const struct request *request, enum file_format *format, struct problem *problem) {
    struct slice name = request_text(request, FIELD_FORMAT);
    int found = name.data ? find_name(file_format_names, name) : FILE_LINES;
    if (found < 0)
        return FAIL(problem, BAD_REQUEST, "\"format\" must be %s, not %s", list_names(file_format_names).text,
                    QUOTE(name));
    *format = (enum file_format)found;
    return true;
}

static bool read_allow(struct definition *given, const struct request *request, struct problem *problem) {
    struct slice phrases = request_text(request, FIELD_ALLOW);
    for (size_t i = 0; phrases.length; i++)
        if (!definition_allow(given, slice_split(&phrases, LIST_END), problem))
            return FAIL_AT(problem, "allow[%zu]", i);
    return true;
}

static bool start_put(struct definition *next, const struct request *request, size_t max_bytes,
                      struct problem *problem) {
    return definition_start(next, request_text(request, FIELD_SET), (acm_case)request_number(request, FIELD_CASE, 0),
                            max_bytes, problem);
}

static bool read_file(struct definition *given, struct task *task) {
    const struct request *request = &task->request;
    enum file_format format;
    if (!read_format(request, &format, &task->problem))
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
    bool ok = patterns_read(given, &file, &task->file, &task->problem);
    if (!acm_list_size(given->list))
        buf_text(&warnings, "the file has no patterns, so the set matches nothing\n");
    ok = ok && (!warnings.failed || FAIL_NO_MEMORY(&task->problem));
    write_warnings(&task->reply, buf_slice(&warnings));
    buf_free(&warnings);
    buf_free(&task->file);
    return ok;
}

static bool read_put(struct definition *next, const struct draft *draft, struct task *task) {
    const struct request *request = &task->request;
    if (!start_put(next, request, draft->max_bytes, &task->problem) ||
        !(task->has_file ? read_file(next, task) : read_list(next, request, &task->problem)))
        return false;
    next->mode = (acm_mode)request_number(request, FIELD_MODE, ACM_MODE_ALL);
    next->words = request_number(request, FIELD_WORDS, false);
    return read_allow(next, request, &task->problem);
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
                     struct problem *problem) {
    const struct definition *old = &draft->definition;
    if (!definition_start(next, slice_of(old->name), acm_list_case(old->list), SIZE_MAX, problem))
        return false;
    next->mode = old->mode;
    next->words = old->words;
    for (size_t i = 0; i < acm_list_size(old->list); i++)
        if (!is_removed(removals, list_entry(old->list, i)) && !definition_add(next, list_entry(old->list, i), problem))
            return false;
    struct slice phrase;
    for (size_t i = 0; (phrase.data = acm_list_allowed(old->list, i, &phrase.length)); i++)
        if (!definition_allow(next, phrase, problem))
            return false;
    next->max_bytes = draft->max_bytes;
    return true;
}

static bool read_remove(struct definition *next, const struct draft *draft, struct task *task) {
    struct definition given;
    struct removals removals = {0};
    bool ok =
        definition_start(&given, slice_of(draft->definition.name), ACM_CASE_SENSITIVE, SIZE_MAX, &task->problem) &&
        read_list(&given, &task->request, &task->problem);
    if (ok && !(removals.sorted = calloc(acm_list_size(given.list) + 1, sizeof *removals.sorted)))
        ok = FAIL_NO_MEMORY(&task->problem);
    if (ok) {
        for (; removals.count < acm_list_size(given.list); removals.count++)
            removals.sorted[removals.count] = list_entry(given.list, removals.count);
        qsort(removals.sorted, removals.count, sizeof *removals.sorted, compare_entries);
        ok = copy_set(next, draft, &removals, &task->problem);
    }
    free(removals.sorted);
    acm_list_free(given.list);
    return ok;
}

/* ---- Checks ---- */

static bool check_writable(const struct snapshot *snapshot, struct slice name, struct problem *problem) {
    const struct served *served = catalog_find(&snapshot->catalog, name);
    if (served && !served->from_api)
        return FAIL(problem, READ_ONLY, "the set %s comes from the config; change it there and reload", QUOTE(name));
    return snapshot->policy->keeps_edits ||
           FAIL(problem, READ_ONLY, "there is nowhere to keep edits; set \"state_dir\" in the config and restart");
}

/* `version` is "" if the set does not exist. */
static bool check_version(const struct request *request, const struct conditions *conditions, const char *version,
                          struct problem *problem) {
    struct slice name = request_text(request, FIELD_SET), expected = request_text(request, FIELD_IF_VERSION);
    if (!expected.data || slice_is(expected, version))
        return conditions_check(conditions, version, problem);
    return *version ? FAIL(problem, CONFLICT, "the set %s is at version \"%s\", not %s", QUOTE(name), version,
                           QUOTE(expected))
                    : FAIL(problem, CONFLICT, "the set %s does not exist, so it is not at version %s", QUOTE(name),
                           QUOTE(expected));
}

static bool check_task(const struct registry *registry, const struct draft *draft, struct task *task) {
    struct slice name = request_text(&task->request, FIELD_SET);
    if (!check_writable(&registry->current, name, &task->problem))
        return false;
    if (!draft->definition.list && task->op != OP_PUT)
        return FAIL(&task->problem, UNKNOWN_SET, "no set named %s; \"put\" creates one", QUOTE(name));
    return check_version(&task->request, &task->conditions, draft->version.text, &task->problem);
}

bool edit_foresee(const struct snapshot *snapshot, const struct request *request, const struct conditions *conditions,
                  struct problem *problem) {
    struct slice name = request_text(request, FIELD_SET);
    const struct served *served = catalog_find(&snapshot->catalog, name);
    struct definition trial = {0};
    enum file_format format;
    bool ok = check_writable(snapshot, name, problem) &&
              check_version(request, conditions, served ? served->version.text : "", problem) &&
              read_format(request, &format, problem) &&
              start_put(&trial, request, snapshot->policy->limits.max_set_bytes, problem) &&
              read_allow(&trial, request, problem);
    acm_list_free(trial.list);
    return ok;
}

/* ---- One task ---- */

static bool describe(struct task *task, const struct draft *before, const struct definition *next,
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
    return !task->reply.failed || FAIL_NO_MEMORY(&task->problem);
}

/* Each task makes a new list, so that one that fails half way leaves no trace. */
static void apply(const struct registry *registry, struct draft *draft, struct task *task) {
    struct definition next = draft->definition;
    struct version version = {""};
    next.list = NULL;
    bool ok = check_task(registry, draft, task);
    if (ok && task->op == OP_PUT)
        ok = read_put(&next, draft, task);
    else if (ok && task->op == OP_ADD)
        ok = copy_set(&next, draft, &(struct removals){0}, &task->problem) &&
             read_list(&next, &task->request, &task->problem);
    else if (ok && task->op == OP_REMOVE)
        ok = read_remove(&next, draft, task);
    if (!ok || (next.list && !serial_version(&next, &version, &task->problem)) ||
        !describe(task, draft, &next, &version)) {
        acm_list_free(next.list);
        return;
    }
    if (draft->changed)
        acm_list_free(draft->definition.list);
    task->version = version;
    *draft = (struct draft){next, version, true, draft->max_bytes};
}

void edit_set(struct registry *registry, struct task *tasks) {
    const struct served *served = catalog_find(&registry->current.catalog, request_text(&tasks->request, FIELD_SET));
    struct draft draft = {.max_bytes = registry->current.policy->limits.max_set_bytes};
    if (served) {
        draft.definition = served->definition;
        draft.version = served->version;
    }
    for (struct task *task = tasks; task; task = task->next)
        apply(registry, &draft, task);
    struct problem problem;
    if (!draft.changed || registry_commit(registry, &draft.definition, &problem))
        return;
    log_error("%s", problem.message);
    /* A task refused for a version that never came to be fails for the true reason too. */
    for (struct task *task = tasks; task; task = task->next)
        if (task->problem.code == NO_PROBLEM || task->problem.code == CONFLICT ||
            task->problem.code == PRECONDITION_FAILED || task->problem.code == UNKNOWN_SET)
            task->problem = problem;
}
