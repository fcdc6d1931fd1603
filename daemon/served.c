#include "daemon/served.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/utf8.h"

static struct usage *usage_for(const struct served *previous, size_t workers) {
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

static void survey(struct served *served) {
    const acm_list *list = served->definition.list;
    size_t longest = 0;
    for (size_t i = 0; i < acm_list_size(list); i++) {
        struct entry entry = list_entry(list, i);
        served->binary = served->binary || !utf8_is_valid(entry.pattern.data, entry.pattern.length);
        longest = MAX(longest, entry.pattern.length + entry.label.length);
    }
    served->longest_record = longest + 80;
    served->members_length = snprintf(served->members, sizeof served->members, ",\"set\":\"%s\",\"version\":\"%s\"",
                                      served->definition.name, served->version.text);
}

static struct served *compile(struct definition *definition, struct served *previous, size_t workers,
                              struct problem *problem) {
    struct served *served = calloc(1, sizeof *served);
    acm_status status = ACM_NO_MEMORY;
    if (served && (served->usage = usage_for(previous, workers))) {
        served->references = 1;
        served->definition = *definition;
        status = acm_compile(definition->list, &served->set);
        definition->list = NULL;
        if (status == ACM_OK)
            return served;
        served_release(served);
    } else {
        free(served);
    }
    problem_set(problem, INTERNAL, "cannot build the set %s: %s", definition->name, acm_status_text(status));
    return NULL;
}

struct served *served_build(struct definition *definition, struct served *previous, bool from_api, size_t workers,
                            struct problem *problem) {
    struct version version;
    struct served *served = NULL;
    if (serial_version(definition, &version, problem)) {
        if (previous && strcmp(previous->version.text, version.text) == 0) {
            served = served_hold(previous);
        } else if ((served = compile(definition, previous, workers, problem))) {
            served->version = version;
            served->from_api = from_api;
            survey(served);
        }
    }
    acm_list_free(definition->list);
    definition->list = NULL;
    return served;
}

struct served *served_hold(struct served *served) {
    served->references++;
    return served;
}

void served_release(struct served *served) {
    if (!served || --served->references)
        return;
    if (--served->usage->references == 0)
        free(served->usage);
    acm_set_free(served->set);
    free(served);
}

struct phrase served_summary(const struct served *served) {
    struct phrase phrase;
    size_t memory = acm_set_memory(served->set), unit = memory < MIB ? KIB : MIB;
    snprintf(phrase.text, sizeof phrase.text,
             "set %s: %zu patterns, %zu repeats dropped, memory %.1f %s, engine %s, version %s",
             served->definition.name, acm_list_size(served->definition.list), served->definition.repeats,
             (double)memory / (double)unit, unit == KIB ? "KiB" : "MiB", acm_set_engine(served->set),
             served->version.text);
    return phrase;
}

/* The place of the first set whose name is not below `name`. */
static size_t place_of(const struct catalog *catalog, struct slice name) {
    size_t low = 0, high = catalog->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(slice_of(catalog->sets[middle]->definition.name), name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct served *catalog_find(const struct catalog *catalog, struct slice name) {
    size_t place = place_of(catalog, name);
    return place < catalog->count && slice_is(name, catalog->sets[place]->definition.name) ? catalog->sets[place]
                                                                                           : NULL;
}

bool catalog_add(struct catalog *catalog, struct served *served, struct problem *problem) {
    if (!ARRAY_RESERVE(catalog->sets, catalog->capacity, catalog->count + 1) || !catalog->sets) {
        served_release(served);
        return FAIL_NO_MEMORY(problem);
    }
    size_t place = place_of(catalog, slice_of(served->definition.name));
    memmove(catalog->sets + place + 1, catalog->sets + place, (catalog->count++ - place) * sizeof(struct served *));
    catalog->sets[place] = served;
    return true;
}

void catalog_free(struct catalog *catalog) {
    for (size_t i = 0; i < catalog->count; i++)
        served_release(catalog->sets[i]);
    free(catalog->sets);
    *catalog = (struct catalog){0};
}
