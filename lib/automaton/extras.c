#include "lib/automaton/extras.h"

#include <stdlib.h>

#include "lib/util/pages.h"

/* The offset's slot, or the vacant one that it would take. */
static struct extra_slot *slot_of(const struct extras *extras, uint32_t offset) {
    size_t mask = extras->slot_count - 1, at = (size_t)((offset * (uint64_t)0x9E3779B97F4A7C15) >> 32) & mask;
    while (extras->slots[at].offset != offset + 1 && extras->slots[at].offset)
        at = (at + 1) & mask;
    return &extras->slots[at];
}

static bool add_to_arrays(struct extras *extras, uint32_t offset, struct extra extra) {
    if (extra.out && !extras->outs && !(extras->outs = pages_zeroed(extras->offsets * sizeof *extras->outs)))
        return false;
    extras->fails[offset] = extra.fail;
    if (extra.out)
        extras->outs[offset] = extra.out;
    return true;
}

static bool add_to_table(struct extras *extras, uint32_t offset, struct extra extra) {
    *slot_of(extras, offset) = (struct extra_slot){offset + 1, extra};
    extras->count++;
    return true;
}

static bool put(struct extras *extras, uint32_t offset, struct extra extra) {
    return extras->fails ? add_to_arrays(extras, offset, extra) : add_to_table(extras, offset, extra);
}

/* Moves everything to a table of twice the size, or to the arrays if that would be over half as large as they are. */
static bool grow(struct extras *extras) {
    struct extras old = *extras, grown = {.offsets = old.offsets};
    size_t slot_count = MAX(2 * old.slot_count, 16);
    if (slot_count * sizeof *old.slots > old.offsets * sizeof *old.fails / 2)
        grown.fails = pages_zeroed(old.offsets * sizeof *grown.fails);
    else
        grown.slots = pages_zeroed((grown.slot_count = slot_count) * sizeof *grown.slots);
    bool ok = grown.fails || grown.slots;
    for (size_t i = 0; ok && i < old.slot_count; i++)
        ok = !old.slots[i].offset || put(&grown, old.slots[i].offset - 1, old.slots[i].extra);
    extras_free(ok ? &old : &grown);
    if (ok)
        *extras = grown;
    return ok;
}

bool extras_add(struct extras *extras, uint32_t offset, struct extra extra) {
    return (extras->fails || 2 * extras->count < extras->slot_count || grow(extras)) && put(extras, offset, extra);
}

struct extra extras_get(const struct extras *extras, uint32_t offset) {
    if (extras->fails)
        return (struct extra){extras->fails[offset], extras->outs ? extras->outs[offset] : 0};
    return slot_of(extras, offset)->extra;
}

size_t extras_memory(const struct extras *extras) {
    return extras->slot_count * sizeof *extras->slots +
           ((extras->fails != NULL) + (extras->outs != NULL)) * extras->offsets * sizeof(uint32_t);
}

void extras_free(struct extras *extras) {
    free(extras->slots);
    free(extras->fails);
    free(extras->outs);
}
