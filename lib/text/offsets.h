/* The three ways in which a scan counts from the start of a text. */
#ifndef LIB_TEXT_OFFSETS_H
#define LIB_TEXT_OFFSETS_H

#include <stdint.h>

/* Bytes of the text as it was sent. */
typedef uint64_t input_offset;
/* Bytes of the text as the transform left it, which is what the engine searches. */
typedef uint64_t search_offset;
/* The caller's `units`, in the text as it was sent. */
typedef uint64_t unit_offset;

#define NO_OFFSET UINT64_MAX

#endif
