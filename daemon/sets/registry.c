#include "daemon/sets/registry.h"

#include <malloc.h>

#include "daemon/sets/changes.h"
#include "daemon/telemetry/log.h"
#include "proto/reply.h"

static const char *const fixed_keys[FIXED_KEYS] = {"listen", "workers", "state_dir", "store"};

static bool describe_fixed(struct buf fixed[FIXED_KEYS], const struct config *config, struct error *error) {
    for (size_t i = 0; i < config->listener_count; i++)
        buf_printf(&fixed[0], "%s %d\n", address_text(&config->listeners[i].address).text,
                   !config->listeners[i].certificate);
    buf_printf(&fixed[1], "%zu", config->workers);
    buf_text(&fixed[2], config->state_dir ? config->state_dir : "");
    if (config->store.postgres)
        buf_printf(&fixed[3], "%s\n%s", config->store.postgres,
                   config->store.password_file ? config->store.password_file : "");
    for (size_t i = 0; i < FIXED_KEYS; i++)
        if (fixed[i].failed)
            return FAIL_NO_MEMORY(error);
    return true;
}

static bool check_fixed(const struct registry *registry, const struct config *config, struct error *error) {
    struct buf now[FIXED_KEYS] = {0};
    const char *changed[FIXED_KEYS + 1] = {0};
    bool ok = describe_fixed(now, config, error);
    for (size_t i = 0, count = 0; i < FIXED_KEYS; i++) {
        if (!slice_equal(buf_slice(&now[i]), buf_slice(&registry->fixed[i])))
            changed[count++] = fixed_keys[i];
        buf_free(&now[i]);
    }
    return ok && (!changed[0] || FAIL(error, INVALID_CONFIG, "a change to %s needs a restart; nothing was reloaded",
                                      list_names(changed).text));
}

static bool check_exposure(const struct registry *registry, const struct config *config, struct error *error) {
    return !registry->exposed.text[0] || config->token_count || config->allow_anonymous ||
           FAIL(error, INVALID_CONFIG,
                "%s is beyond loopback, so the config needs \"tokens\", or else \"allow_anonymous\": true",
                registry->exposed.text);
}

static struct set_version *build(struct registry *registry, struct definition *definition,
                                 const struct version *version, bool from_api, struct error *error) {
    struct set_version *previous = catalog_find(&registry->current.catalog, slice_of(definition->name));
    struct set_version *set =
        set_version_build(definition, version, previous, from_api, registry->metrics->workers, error);
    registry->metrics->builds += set && set != previous;
    return set;
}

static bool take_stored(void *context, struct definition *definition, struct error *error) {
    struct registry *registry = context;
    struct set_version *set = build(registry, definition, NULL, true, error);
    return set && catalog_add(&registry->current.catalog, set, error);
}

static bool check_default(const struct snapshot *next, struct config *config, struct error *error) {
    struct nearest nearest = {.wrong = slice_of(config->default_set)};
    if (!config->default_set || catalog_find(&next->catalog, nearest.wrong))
        return true;
    for (size_t i = 0; i < next->catalog.count; i++)
        nearest_offer(&nearest, next->catalog.sets[i]->definition.name);
    error_set(error, INVALID_CONFIG, "default_set: no set named %s%s", QUOTE(nearest.wrong),
              nearest_hint(&nearest, "").text);
    if (config->state_dir) /* it may yet be made through the API */
        buf_printf(&config->warnings, "%s\n", error->message);
    return config->state_dir != NULL;
}

/* The config's sets and policy, beside the API sets now in service. */
static bool assemble(struct registry *registry, struct config *config, struct snapshot *next, struct error *error) {
    const struct catalog *current = &registry->current.catalog;
    if (!(next->policy = policy_new(config, error)))
        return false;
    for (size_t i = 0; i < current->count; i++)
        if (current->sets[i]->from_api && !catalog_add(&next->catalog, set_version_hold(current->sets[i]), error))
            return false;
    for (size_t i = 0; i < config->set_count; i++) {
        const char *name = config->sets[i].name;
        if (catalog_find(&next->catalog, slice_of(name)))
            return FAIL(error, INVALID_CONFIG,
                        "sets.%s: a set made through the API has this name, in %s/%s.set; rename "
                        "this one, or delete that one",
                        name, registry->store->files.path, name);
        struct set_version *set = build(registry, &config->sets[i], NULL, false, error);
        if (!set || !catalog_add(&next->catalog, set, error))
            return false;
    }
    return true;
}

/* Frees a snapshot, but not a policy that it shares with the current one. */
static void discard(const struct registry *registry, struct snapshot *snapshot) {
    catalog_free(&snapshot->catalog);
    if (snapshot->policy != registry->current.policy)
        policy_free(snapshot->policy);
    malloc_trim(0);
}

/* Puts `next` in service, and leaves the old snapshot in its place for the caller to discard. */
static void install(struct registry *registry, struct snapshot *next) {
    struct snapshot old = registry->current;
    registry->current = *next;
    *next = old;
    if (registry->publish)
        registry->publish(registry->context, &registry->current);
}

static void log_reload(const struct snapshot *before, const struct snapshot *now) {
    size_t changes = log_set_changes(&before->catalog, &now->catalog);
    if (changes + log_policy_changes(before->policy, now->policy) == 0)
        log_info("the reload changed nothing");
}

bool registry_start(struct registry *registry, struct config *config, bool checking, struct error *error) {
    struct store *store = registry->store;
    struct snapshot next = {0};
    bool ok = check_exposure(registry, config, error) && describe_fixed(registry->fixed, config, error) &&
              (!config->state_dir || (state_dir_open(&store->files, config->state_dir, !checking, error) &&
                                      state_dir_load(&store->files, take_stored, registry, error))) &&
              assemble(registry, config, &next, error);
    if (ok)
        install(registry, &next);
    discard(registry, &next);
    ok = ok && store->kind->start(store, checking, error) && check_default(&registry->current, config, error);
    log_warnings(buf_slice(&config->warnings));
    return ok;
}

void write_warnings(struct buf *reply, struct slice lines) {
    buf_text(reply, ",\"warnings\":[");
    while (lines.length) {
        write_string(reply, slice_split(&lines, '\n'));
        buf_text(reply, lines.length ? "," : "");
    }
    buf_char(reply, ']');
}

static bool describe_reload(struct buf *reply, const struct snapshot *next, const struct catalog *before,
                            const struct config *config, struct error *error) {
    buf_text(reply, ",\"sets\":[");
    for (size_t i = 0; i < next->catalog.count; i++) {
        const struct set_version *set = next->catalog.sets[i];
        buf_printf(reply, "%s{\"name\":\"%s\",\"version\":\"%s\"", i ? "," : "", set->definition.name,
                   set->version.text);
        member_flag(reply, "rebuilt", catalog_find(before, slice_of(set->definition.name)) != set);
        buf_char(reply, '}');
    }
    buf_char(reply, ']');
    write_warnings(reply, buf_slice(&config->warnings));
    return !reply->failed || FAIL_NO_MEMORY(error);
}

bool registry_reload(struct registry *registry, struct buf *reply, struct error *error) {
    struct config config;
    struct snapshot next = {0};
    bool ok = config_load(&config, registry->args, error) && check_fixed(registry, &config, error) &&
              check_exposure(registry, &config, error) && assemble(registry, &config, &next, error) &&
              check_default(&next, &config, error) &&
              describe_reload(reply, &next, &registry->current.catalog, &config, error);
    if (ok) {
        install(registry, &next);
        log_warnings(buf_slice(&config.warnings));
        log_reload(&next, &registry->current);
    }
    config_free(&config);
    discard(registry, &next);
    return ok;
}

static bool replace_set(struct registry *registry, struct definition *definition, const struct version *version,
                        bool is_stored, struct error *error) {
    struct store *store = registry->store;
    struct snapshot next = {.policy = registry->current.policy};
    struct set_version *set = NULL;
    bool ok = catalog_copy_without(&next.catalog, &registry->current.catalog, definition->name, error) &&
              (!definition->list ||
               ((set = build(registry, definition, version, true, error)) && catalog_add(&next.catalog, set, error)));
    /* Last, so that nothing can fail between the store and the workers. */
    ok = ok && (is_stored || store->kind->commit(store, definition->name, set, error));
    if (ok) {
        install(registry, &next);
        if (registry->publish || !set) /* a start lists its sets when it has them all */
            log_set_change(catalog_find(&next.catalog, slice_of(definition->name)), set);
    }
    definition_free(definition);
    discard(registry, &next);
    return ok;
}

bool registry_commit(struct registry *registry, struct definition *definition, const struct version *version,
                     struct error *error) {
    return replace_set(registry, definition, version, false, error);
}

bool registry_serve(struct registry *registry, struct definition *definition, const struct version *version,
                    struct error *error) {
    return replace_set(registry, definition, version, true, error);
}

struct service_totals registry_totals(const struct registry *registry) {
    const struct catalog *catalog = &registry->current.catalog;
    struct service_totals totals = {.sets = catalog->count, .incomplete = !store_is_ready(registry->metrics->store)};
    for (size_t i = 0; i < catalog->count; i++)
        totals.patterns += acm_list_size(catalog->sets[i]->definition.list);
    return totals;
}

void registry_free(struct registry *registry) {
    catalog_free(&registry->current.catalog);
    policy_free(registry->current.policy);
    for (size_t i = 0; i < FIXED_KEYS; i++)
        buf_free(&registry->fixed[i]);
}
