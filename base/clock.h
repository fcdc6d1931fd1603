#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

/* Monotonic nanoseconds. */
static inline uint64_t clock_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static inline uint64_t nanoseconds(double seconds) {
    return (uint64_t)(seconds * 1e9);
}

static inline double seconds_since(uint64_t start) {
    return (double)(clock_now() - start) / 1e9;
}

#endif
