/* Which vector kernels may run. */
#ifndef BASE_CPU_H
#define BASE_CPU_H

#include <stdbool.h>

#define CPU_VARIABLE "ACMATCH_CPU"

enum cpu_level { CPU_C, CPU_AVX2, CPU_AVX512, CPU_LEVELS };

extern const char *const cpu_level_names[CPU_LEVELS];

bool cpu_has(enum cpu_level level);
/* The highest level that this processor has, lowered to the one that CPU_VARIABLE names. */
enum cpu_level cpu_level(void);
/* A gather instruction beats as many separate loads. */
bool cpu_gathers_fast(void);
/* False if CPU_VARIABLE is set to something that is not a level. Such a value has no effect. */
bool cpu_variable_is_valid(void);

#endif
