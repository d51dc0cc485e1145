/* Reads CPUID directly, because __builtin_cpu_supports needs a start-up routine that cross-built libraries lack. */
#include "ecg_kernels.h"

#ifdef ECG_X86
#include <cpuid.h>

/* Bits of XCR0, which says what registers the operating system saves. */
#define SAVES_AVX 0x06u
#define SAVES_AVX512 0xE6u
/* In leaf 7. Older compilers have no names for them. */
#define AVX512_VL_BIT 0x80000000u
#define AVX512_VNNI_BIT 0x800u

static int ask(void)
{
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return 0;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if ((saved & SAVES_AVX) != SAVES_AVX || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2)) return 0;
    int features = ECG_HAS_AVX2;
    if ((saved & SAVES_AVX512) == SAVES_AVX512 && (b & AVX512_VL_BIT) && (c & AVX512_VNNI_BIT))
        features |= ECG_HAS_AVX512_VNNI;
    return features;
}

int ecg_x86_features(void)
{
    /* CPUID takes microseconds in a virtual machine, so the result is cached. */
    static int known = -1;
    int features = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (features < 0) __atomic_store_n(&known, features = ask(), __ATOMIC_RELAXED);
    return features;
}
#endif
