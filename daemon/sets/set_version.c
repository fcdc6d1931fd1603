#include "daemon/sets/set_version.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/utf8.h"
#include "proto/reply.h"

static struct usage *usage_for(const struct set_version *previous, size_t workers) {
    if (previous) {
        previous->usage->references++;
        return previous->usage;
    }
    size_t size = sizeof(struct usage) + workers * sizeof(struct usage_row);
    struct usage *usage = aligned_alloc(_Alignof(struct usage), size);
    if (usage) {
        memset(usage, 0, size);
        usage->references = 1;
        usage->workers = workers;
    }
    return usage;
}

/* Works out once what replies need to know of the set. */
static void survey(struct set_version *set) {
    const acm_list *list = set->definition.list;
    size_t longest = 0;
    set->ascii = true;
    for (size_t i = 0; i < acm_list_size(list); i++) {
        struct fields keys;
        struct slice pattern = list_pattern(list, i, &keys);
        size_t length = pattern.length;
        for (field_mask rest = keys.present & MATCH_KEYS; rest;)
            length += keys.values[take_field(&rest)].text.length;
        set->ascii = set->ascii && slice_is_ascii(pattern) && slice_is_ascii(fields_get(&keys, FIELD_REPLACEMENT).text);
        set->binary = set->binary || (!set->ascii && !utf8_is_valid(pattern.data, pattern.length));
        longest = MAX(longest, length);
    }
    set->longest_record = longest + 80;
}

static struct set_version *compile(struct definition *definition, struct set_version *previous, size_t workers,
                                   struct error *error) {
    struct set_version *set = calloc(1, sizeof *set);
    acm_status status = ACM_NO_MEMORY;
    if (set && (set->usage = usage_for(previous, workers))) {
        set->references = 1;
        set->definition = *definition;
        status = acm_compile(definition->list, &set->compiled);
        definition->list = NULL;
        definition->option_texts = (struct buf){0};
        if (status == ACM_OK)
            return set;
        set_version_release(set);
    } else {
        free(set);
    }
    error_set(error, INTERNAL, "cannot build the set %s: %s", definition->name, acm_status_text(status));
    return NULL;
}

struct set_version *set_version_build(struct definition *definition, const struct version *known,
                                      struct set_version *previous, bool from_api, size_t workers,
                                      struct error *error) {
    struct version version = known ? *known : (struct version){""};
    struct set_version *set = NULL;
    if (known || set_codec_version(definition, &version, error)) {
        if (previous && same_version(&previous->version, &version)) {
            set = set_version_hold(previous);
        } else if ((set = compile(definition, previous, workers, error))) {
            set->version = version;
            set->from_api = from_api;
            survey(set);
            set->members_length = snprintf(set->members, sizeof set->members, ",\"set\":\"%s\",\"version\":\"%s\"",
                                           set->definition.name, set->version.text);
        }
    }
    definition_free(definition);
    return set;
}

struct set_version *set_version_unnamed(struct definition *definition, acm_set *compiled, struct error *error) {
    struct set_version *set = calloc(1, sizeof *set);
    if (!set) {
        acm_set_free(compiled);
        error_set(error, INTERNAL, "out of memory");
        return NULL;
    }
    atomic_init(&set->references, 1);
    set->compiled = compiled;
    set->definition = *definition;
    set->definition.list = (acm_list *)acm_set_list(compiled);
    definition->option_texts = (struct buf){0};
    set->request_memory = sizeof *set + acm_set_memory(compiled) + set->definition.option_texts.capacity;
    survey(set);
    return set;
}

struct set_version *set_version_hold(struct set_version *set) {
    set->references++;
    return set;
}

void set_version_release(struct set_version *set) {
    if (!set || --set->references)
        return;
    if (set->usage && --set->usage->references == 0)
        free(set->usage);
    acm_set_free(set->compiled);
    buf_free(&set->definition.option_texts);
    buf_free(&set->warnings);
    free(set);
}

struct short_text set_version_summary(const struct set_version *set) {
    struct short_text phrase;
    size_t memory = acm_set_memory(set->compiled), unit = memory < MIB ? KIB : MIB;
    snprintf(phrase.text, sizeof phrase.text,
             "set %s: %zu patterns, %zu repeats dropped, memory %.1f %s, engine %s, version %s", set->definition.name,
             acm_list_size(set->definition.list), set->definition.repeats, (double)memory / (double)unit,
             unit == KIB ? "KiB" : "MiB", acm_set_engine(set->compiled), set->version.text);
    return phrase;
}

static struct slice name_at(const void *catalog, size_t index) {
    return slice_of(((const struct catalog *)catalog)->sets[index]->definition.name);
}

static size_t index_of(const struct catalog *catalog, struct slice name) {
    return lower_bound(catalog, catalog->count, name_at, name);
}

struct set_version *catalog_find(const struct catalog *catalog, struct slice name) {
    size_t index = index_of(catalog, name);
    return index < catalog->count && slice_is(name, catalog->sets[index]->definition.name) ? catalog->sets[index]
                                                                                           : NULL;
}

bool catalog_add(struct catalog *catalog, struct set_version *set, struct error *error) {
    if (!ARRAY_RESERVE(catalog->sets, catalog->capacity, catalog->count + 1) || !catalog->sets) {
        set_version_release(set);
        return FAIL_NO_MEMORY(error);
    }
    size_t index = index_of(catalog, slice_of(set->definition.name));
    memmove(catalog->sets + index + 1, catalog->sets + index,
            (catalog->count++ - index) * sizeof(struct set_version *));
    catalog->sets[index] = set;
    return true;
}

bool catalog_copy_without(struct catalog *copy, const struct catalog *catalog, const char *name, struct error *error) {
    if (!ARRAY_RESERVE(copy->sets, copy->capacity, catalog->count + 1) || !copy->sets)
        return FAIL_NO_MEMORY(error);
    for (size_t i = 0; i < catalog->count; i++)
        if (strcmp(catalog->sets[i]->definition.name, name) != 0)
            copy->sets[copy->count++] = set_version_hold(catalog->sets[i]);
    return true;
}

void catalog_free(struct catalog *catalog) {
    for (size_t i = 0; i < catalog->count; i++)
        set_version_release(catalog->sets[i]);
    free(catalog->sets);
    *catalog = (struct catalog){0};
}
