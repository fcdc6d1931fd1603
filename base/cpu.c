#include "base/cpu.h"

#include <stdlib.h>
#ifdef __x86_64__
#include <cpuid.h>
#elif defined(__AARCH64EL__)
#include <sys/auxv.h>
#endif

#include "base/compiler.h"

const char *const cpu_level_names[CPU_LEVELS] = {"c", "avx2", "avx512", "neon"};

static enum cpu_level level_below(enum cpu_level level) {
    return level == CPU_AVX512 ? CPU_AVX2 : CPU_C;
}

bool cpu_level_includes(enum cpu_level level, enum cpu_level part) {
    while (level != part && level != CPU_C)
        level = level_below(level);
    return level == part;
}

static enum cpu_level hardware_level(void) {
#ifdef __x86_64__
    /* Each level needs every extension that meson.build compiles its files with. */
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2") ||
        !__builtin_cpu_supports("popcnt"))
        return CPU_C;
    /* The AVX-512 kernels are built on byte permutes and compresses: Ice Lake, Zen 4 and later. */
    bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi") &&
                __builtin_cpu_supports("avx512vbmi2");
    return wide ? CPU_AVX512 : CPU_AVX2;
#elif defined(__AARCH64EL__)
    return getauxval(AT_HWCAP) & HWCAP_ASIMD ? CPU_NEON : CPU_C;
#else
    return CPU_C;
#endif
}

/* CPU_LEVELS if the variable names no level. */
static enum cpu_level requested_level(void) {
    const char *name = getenv(CPU_VARIABLE);
    if (!name || !*name)
        return hardware_level();
    enum cpu_level level = CPU_C;
    while (level < CPU_LEVELS && strcmp(name, cpu_level_names[level]) != 0)
        level++;
    return level;
}

bool cpu_has(enum cpu_level level) {
    return cpu_level_includes(hardware_level(), level);
}

enum cpu_level cpu_level(void) {
    enum cpu_level level = requested_level();
    if (level == CPU_LEVELS)
        return hardware_level();
    while (!cpu_has(level))
        level = level_below(level);
    return level;
}

bool cpu_variable_is_valid(void) {
    return requested_level() != CPU_LEVELS;
}

/* AMD runs a gather as microcode, and so does Intel since its fix for Downfall. That fix spares the cores with
 * AVX-VNNI: Alder Lake, Sapphire Rapids and later. Asking costs microseconds in a virtual machine, so the answer is
 * kept. */
bool cpu_gathers_fast(void) {
#ifdef __x86_64__
    static _Atomic enum { UNKNOWN, SLOW, FAST } gathers;
    unsigned features, unused;
    if (gathers == UNKNOWN)
        gathers = __builtin_cpu_is("intel") && __get_cpuid_count(7, 1, &features, &unused, &unused, &unused) &&
                          (features & bit_AVXVNNI)
                      ? FAST
                      : SLOW;
    return gathers == FAST;
#else
    return false;
#endif
}
