/* Arithmetic shared by the core.
 *
 * Only operations that IEEE 754 rounds exactly are used (+, -, *, /, sqrt), so with
 * -ffp-contract=off a microcontroller and a PC compute the same bits. */
#ifndef ECG_MATH_H
#define ECG_MATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "ecg_soft_float.h"

/* Keeps ratios finite on a flat signal; far below the smallest supported ECG. */
#define ECG_TINY 1e-18f

#define ECG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ECG_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Without an FPU, each float operation is a library call of 30 to 350 instructions. On such chips the helpers below get
 * the same results by integer operations on the bit patterns. */
#if defined(__SOFTFP__) || (defined(__riscv) && !defined(__riscv_flen))
#define ECG_NO_FPU 1
#endif

/* The Cortex-M4, M7 and M33, and the Pi Zero's ARMv6, have saturating and dual 16-bit instructions. An unoptimised
 * build has too few free registers for the inline assembly, so it uses the portable code. */
#if defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN) && defined(__OPTIMIZE__)
#define ECG_DSP 1
#endif

/* Processors with vector units and memory to spare, where a second path for long blocks earns its size. */
#if defined(__x86_64__) || defined(_M_X64) || defined(__aarch64__) || defined(_M_ARM64) || defined(__ARM_NEON)
#define ECG_VECTORS 1
#define ECG_VECTOR_BYTES 16
#endif

/* Prevents inlining on 32-bit ARM, which has few registers, so that a hot loop can use them all. */
#if defined(__GNUC__) && defined(__arm__)
#define ECG_APART __attribute__((noinline))
#else
#define ECG_APART
#endif

/* Promises that an address is a multiple of 4, so that a word can be moved in one instruction on any chip. */
#ifdef __GNUC__
#define ECG_WORD_ALIGNED(address) __builtin_assume_aligned(address, 4)
#else
#define ECG_WORD_ALIGNED(address) (address)
#endif

#define ECG_SIGN_BIT 0x80000000u
#define ECG_EXPONENT_BITS 0x7F800000u
#define ECG_BITS_OF_ONE 0x3F800000u
#define ECG_MANTISSA_WIDTH 23
#define ECG_BITS_OF_DOUBLING (1u << ECG_MANTISSA_WIDTH)

static inline uint32_t ecg_bits(float x)
{
    union {
        float number;
        uint32_t bits;
    } both = {x};
    return both.bits;
}

static inline float ecg_from_bits(uint32_t bits)
{
    union {
        uint32_t bits;
        float number;
    } both = {bits};
    return both.number;
}

/* The bit pattern of |x|. These patterns sort in the same order as the magnitudes, with NaN highest. */
static inline uint32_t ecg_magnitude(float x)
{
    return ecg_bits(x) & ~ECG_SIGN_BIT;
}

/* a > b, where neither is NaN and at least one is not negative. */
static inline int ecg_exceeds(float a, float b)
{
#ifdef ECG_NO_FPU
    return (int32_t)ecg_bits(a) > (int32_t)ecg_bits(b);
#else
    return a > b;
#endif
}

static inline float ecg_larger(float a, float b)
{
    return ecg_exceeds(a, b) ? a : b;
}

static inline float ecg_smaller(float a, float b)
{
    return ecg_exceeds(b, a) ? a : b;
}

/* x times `power`, which is a power of two. The product must not overflow, and may flush to 0 under 1e-37. */
static inline float ecg_scale(float x, float power)
{
#ifdef ECG_NO_FPU
    uint32_t exponent = ecg_bits(x) & ECG_EXPONENT_BITS;
    if (!exponent || exponent + ecg_bits(power) <= ECG_BITS_OF_ONE) return 0.0f;
    return ecg_from_bits(ecg_bits(x) + ecg_bits(power) - ECG_BITS_OF_ONE);
#else
    return x * power;
#endif
}

/* The same, rounded towards 0. The product is under 2^24. */
static inline int32_t ecg_scale_to_whole(float x, float power)
{
#ifdef ECG_NO_FPU
    uint32_t exponents = (ecg_magnitude(x) >> ECG_MANTISSA_WIDTH) + (ecg_bits(power) >> ECG_MANTISSA_WIDTH);
    uint32_t shift = 31u + 2u * (ECG_BITS_OF_ONE >> ECG_MANTISSA_WIDTH) - exponents;
    int32_t size = shift < 32u ? (int32_t)((ecg_bits(x) << 8 | ECG_SIGN_BIT) >> shift) : 0;
    return ecg_bits(x) & ECG_SIGN_BIT ? -size : size;
#else
    return (int32_t)(x * power);
#endif
}

/* A whole number times `power`, which is a power of two from 2^-100 to 2^60. */
static inline float ecg_scale_whole(int32_t x, float power)
{
#ifdef ECG_NO_FPU
    return ecg_soft_from_whole(x, power);
#else
    return (float)x * power;
#endif
}

/* a != b, where neither is NaN. */
static inline int ecg_differ(float a, float b)
{
    return ecg_bits(a) != ecg_bits(b) && (ecg_magnitude(a) | ecg_magnitude(b));
}

/* The four operations, for the places where most of them are done. */
#ifdef ECG_NO_FPU
static inline float ecg_plus(float a, float b)
{
    return ecg_soft_add(a, b);
}
static inline float ecg_minus(float a, float b)
{
    return ecg_soft_add(a, -b);
}
static inline float ecg_times(float a, float b)
{
    return ecg_soft_multiply(a, b);
}
static inline float ecg_over(float a, float b)
{
    return ecg_soft_divide(a, b);
}
#else
static inline float ecg_plus(float a, float b)
{
    return a + b;
}
static inline float ecg_minus(float a, float b)
{
    return a - b;
}
static inline float ecg_times(float a, float b)
{
    return a * b;
}
static inline float ecg_over(float a, float b)
{
    return a / b;
}
#endif

/* A running `mean`, moved towards `value` by the fraction `weight`. */
static inline float ecg_towards(float mean, float value, float weight)
{
    return ecg_plus(mean, ecg_times(weight, ecg_minus(value, mean)));
}

/* Convert a fraction in [-1, 1) to Q31 fixed point. */
#define ECG_Q31(fraction) ((int32_t)((fraction) * 2147483648.0f))

/* The 64-bit product. The Cortex-M0 has only a 32-bit multiply, and its library would do a full 64 by 64 one. */
static inline int64_t ecg_product(int_fast32_t a, int_fast32_t b)
{
#if defined(__thumb__) && !defined(__thumb2__) && defined(__GNUC__)
    /* By halves. From C, a compiler takes twice the instructions, as it runs out of registers. */
    int32_t low, first, second;
    __asm__(
        ".syntax unified\n"
        "uxth %[second], %[a]\n uxth %[first], %[b]\n movs %[low], %[a]\n muls %[low], %[b]\n"
        "asrs %[a], #16\n asrs %[b], #16\n mov ip, %[low]\n"
        "movs %[low], %[first]\n muls %[low], %[second]\n muls %[first], %[a]\n muls %[second], %[b]\n muls %[a], %[b]\n"
        "lsrs %[low], #16\n adds %[first], %[low]\n uxth %[low], %[first]\n adds %[second], %[low]\n"
        "asrs %[first], #16\n asrs %[second], #16\n adds %[a], %[first]\n adds %[a], %[second]\n mov %[low], ip"
        : [a] "+l"(a), [b] "+l"(b), [low] "=&l"(low), [first] "=&l"(first), [second] "=&l"(second)
        :
        : "ip", "cc");
    return (int64_t)((uint64_t)(uint32_t)a << 32 | (uint32_t)low);
#else
    return (int64_t)a * b;
#endif
}

/* x times a Q31 fraction, rounded down, for |x| under 2^30. Doubling x first makes the result the high word. */
static inline int32_t ecg_fraction_of(int32_t x, int32_t fraction)
{
    return (int32_t)(ecg_product(2 * (int_fast32_t)x, fraction) >> 32);
}

/* A memcpy of one or more aligned words. A small C library's would move them a byte at a time. */
static inline void ecg_copy_words(void *target, const void *source, int32_t bytes)
{
    char *to = (char *)target;
    const char *from = (const char *)source, *end = from + bytes;
#ifdef ECG_VECTORS
    /* A later load of a whole vector would have to wait for narrower stores. */
    for (; end - from >= ECG_VECTOR_BYTES; from += ECG_VECTOR_BYTES, to += ECG_VECTOR_BYTES)
        memcpy(to, from, ECG_VECTOR_BYTES);
    if (from == end) return;
#endif
    do {
        memcpy(ECG_WORD_ALIGNED(to), ECG_WORD_ALIGNED(from), 4);
        to += 4;
    } while ((from += 4) < end);
}

static inline uint32_t ecg_absolute(int32_t x)
{
    return (uint32_t)(x < 0 ? -x : x);
}

/* Saturate to [0, 255], and subtract 128. */
static inline int8_t ecg_to_int8(int32_t x)
{
#ifdef ECG_DSP
    __asm__("usat %0, #8, %0" : "+r"(x));
#else
    x = ECG_MAX(x, 0);
    x = ECG_MIN(x, 255);
#endif
    return (int8_t)(x - 128);
}

/* The number of significant bits in `x`. */
int ecg_bit_length(uint32_t x);

float ecg_clamp(float x, float low, float high);

/* ceil(x), for x from 0 to 2e9. */
int32_t ecg_round_up(float x);

/* a / b for magnitudes. Zero counts as ECG_TINY. */
float ecg_ratio(float a, float b);

/* Update an exponential moving average of how often something `happened`. */
float ecg_follow_share(float share, int happened, float weight);

/* The natural logarithm of a magnitude, to within 1e-4. Zero counts as ECG_TINY. */
float ecg_log(float x);

/* log(a / b) for magnitudes, to within 1e-4. Zero counts as ECG_TINY. */
float ecg_log_ratio(float a, float b);

float ecg_dot(const float *a, const float *b, int count);

float ecg_length(const float *x, int count);

/* A vector with its norm cached, for use in several comparisons. */
typedef struct {
    const float *values;
    float length;
} ecg_vector;

ecg_vector ecg_vector_of(const float *values, int count);

/* Cosine similarity, with the cached norms. */
float ecg_cosine(ecg_vector a, ecg_vector b, int count);

/* Cosine similarity: 1 for the same shape, at any amplitude. */
float ecg_likeness(const float *a, const float *b, int count);

/* Move `average` towards `latest` by the fraction `weight`. */
void ecg_blend(float *average, const float *latest, int count, float weight);

/* Insertion sort, ascending: the core's lists are a few dozen values at most. */
void ecg_sort(const float *magnitudes, int count, float *sorted);

/* Put `value` at the front of a newest-first list, dropping its oldest. */
void ecg_remember(float *list, int count, float value);

/* The taps of the db2 wavelet's low-pass filter, oldest sample first. */
#define ECG_DB2_0 0.48296291f
#define ECG_DB2_1 0.83651630f
#define ECG_DB2_2 0.22414387f
#define ECG_DB2_3 (-0.12940952f)

/* One level of the db2 approximation, as pywt.dwt(x, "db2")[0]: (count + 3) / 2 values. */
void ecg_db2(const float *x, int count, float *approximation);

#endif
