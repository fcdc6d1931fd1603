/* Which vector kernels may run. */
#ifndef BASE_CPU_H
#define BASE_CPU_H

#include <stdbool.h>

#define CPU_VARIABLE "ACMATCH_CPU"

/* Each architecture has its own line of levels: c, avx2, avx512 on x86-64, and c, neon on arm64. So compare levels with
 * cpu_level_includes, not by their numbers. */
enum cpu_level { CPU_C, CPU_AVX2, CPU_AVX512, CPU_NEON, CPU_LEVELS };

extern const char *const cpu_level_names[CPU_LEVELS];

/* `part` is `level`, or is below it in the same line. */
bool cpu_level_includes(enum cpu_level level, enum cpu_level part);
bool cpu_has(enum cpu_level level);
/* The highest level that this processor has, among those included in the one that CPU_VARIABLE names. A level of
 * another architecture leaves plain C. */
enum cpu_level cpu_level(void);
/* A gather instruction beats as many separate loads. */
bool cpu_gathers_fast(void);
/* False if CPU_VARIABLE is set to something that is not a level. Such a value has no effect. */
bool cpu_variable_is_valid(void);

#endif
