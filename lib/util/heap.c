#include "lib/util/heap.h"

#include "base/buf.h"
#include "lib/util/queue.h"

bool heap_push(struct heap *heap, struct heap_entry entry) {
    if (!ARRAY_RESERVE(heap->items, heap->capacity, heap->count + 1))
        return false;
    size_t at = heap->count++;
    for (; at && heap->items[(at - 1) / 2].key > entry.key; at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = entry;
    return true;
}

void heap_raise_first(struct heap *heap, uint64_t key) {
    struct heap_entry *items = heap->items, entry = {key, items[0].value};
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && items[child + 1].key < items[child].key;
        if (items[child].key >= key)
            break;
        items[at] = items[child];
    }
    items[at] = entry;
}

void heap_pop(struct heap *heap) {
    heap->items[0] = heap->items[--heap->count];
    heap_raise_first(heap, heap->items[0].key);
}

void heap_trim(struct heap *heap) {
    size_t first = 0;
    queue_trim(&heap->items, &first, &heap->count, &heap->capacity, sizeof *heap->items);
}
