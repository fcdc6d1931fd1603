/* What a state in a tail keeps beside its cell, if its failure state is deep or another key ends there.
 *
 * In most sets few states need this, and they are in a hash table. Where keys overlap nearly all do, and they go in
 * arrays with an entry for each byte of the keys. */
#ifndef LIB_AUTOMATON_EXTRAS_H
#define LIB_AUTOMATON_EXTRAS_H

#include "base/compiler.h"

struct extra {
    uint32_t fail;
    uint32_t out; /* the key_id of the longest key that ends here */
};

struct extra_slot {
    uint32_t offset; /* plus one; 0 in a vacant slot */
    struct extra extra;
};

struct extras {
    size_t offsets;           /* in the keys' pool; set this before the first extras_add */
    struct extra_slot *slots; /* at most half full */
    size_t count, slot_count;
    uint32_t *fails, *outs; /* by offset; each is NULL until it is needed */
};

/* False if memory runs out. */
bool extras_add(struct extras *extras, uint32_t offset, struct extra extra);
/* The offset must have been added. */
struct extra extras_get(const struct extras *extras, uint32_t offset);

size_t extras_memory(const struct extras *extras);
void extras_free(struct extras *extras);

#endif
