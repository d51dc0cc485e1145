#include "ecg_soft_float.h"

#include "ecg_math.h"

#define BIAS 127u
/* An "ordinary" number's exponent is within this of 0, so no result from two of them overflows or is subnormal. */
#define ORDINARY_REACH 62u
/* A working mantissa has its leading 1 in the top bit, and so this many bits below those that a float keeps. */
#define SPARE_BITS 8
#define LEADING_ONE ECG_SIGN_BIT

static inline uint32_t exponent_of(uint32_t bits)
{
    return bits << 1 >> (ECG_MANTISSA_WIDTH + 1);
}

static inline uint32_t mantissa_of(uint32_t bits)
{
    return bits << SPARE_BITS | LEADING_ONE;
}

static inline int is_ordinary(uint32_t exponent)
{
    return exponent - (BIAS - ORDINARY_REACH) <= 2u * ORDINARY_REACH;
}

/* Round to nearest, and ties to even. `head` is the sign and the exponent, as they lie above a float's mantissa. The
 * lowest bit of `mantissa` must be set if anything below it was lost. */
static inline float pack(uint32_t head, uint32_t mantissa)
{
    uint32_t halves = mantissa >> (SPARE_BITS - 1), is_exact_in_halves = !(mantissa << (33 - SPARE_BITS));
    if (is_exact_in_halves && !(halves & 2u)) halves &= ~1u;
    return ecg_from_bits(((head - 1u) << ECG_MANTISSA_WIDTH) + ((halves + 1u) >> 1));
}

float ecg_soft_add(float a, float b)
{
    uint32_t large = ecg_bits(a), small = ecg_bits(b);
    if (large << 1 < small << 1) large = ecg_bits(b), small = ecg_bits(a);
    uint32_t head = large >> ECG_MANTISSA_WIDTH, distance = (uint8_t)(head - (small >> ECG_MANTISSA_WIDTH));
    if (distance > ECG_MANTISSA_WIDTH + 2) return ecg_from_bits(large);
    if (!is_ordinary((uint8_t)head)) return ecg_from_bits(large) + ecg_from_bits(small);

    uint32_t sum = mantissa_of(large), whole = mantissa_of(small), part = whole >> distance;
    if (distance > SPARE_BITS && part << distance != whole) part |= 1u;
    if ((large ^ small) & ECG_SIGN_BIT) {
        if (!(sum -= part)) return 0.0f;
        for (; !(sum & LEADING_ONE); sum <<= 1) head--;
    } else if ((sum += part) < part) {
        sum = sum >> 1 | (sum & 1u) | LEADING_ONE;
        head++;
    }
    return pack(head, sum);
}

static inline uint32_t sign_of_product(uint32_t x, uint32_t y)
{
    return (x ^ y) >> 31 << (31 - ECG_MANTISSA_WIDTH);
}

float ecg_soft_multiply(float a, float b)
{
    uint32_t x = ecg_bits(a), y = ecg_bits(b);
    if (!is_ordinary(exponent_of(x)) || !is_ordinary(exponent_of(y))) return a * b;
    uint32_t head = sign_of_product(x, y) + exponent_of(x) + exponent_of(y) - BIAS + 1u;
    x = mantissa_of(x) >> SPARE_BITS;
    y = mantissa_of(y);

    /* A byte of `y` at a time, so that each product fits in 32 bits. */
    uint32_t low = x * (y >> 8 & 0xFFu), middle = x * (y >> 16 & 0xFFu) + (low >> 8);
    uint32_t product = x * (y >> 24) + (middle >> 8);
    if ((low | middle) << 24) product |= 1u;
    if (!(product & LEADING_ONE)) product <<= 1, head--;
    return pack(head, product);
}

static inline void divide_once(uint32_t *rest, uint32_t divisor, uint32_t *quotient)
{
    *quotient <<= 1;
    if (*rest >= divisor) *rest -= divisor, ++*quotient;
    *rest <<= 1;
}

float ecg_soft_divide(float a, float b)
{
    uint32_t x = ecg_bits(a), y = ecg_bits(b);
    if (!is_ordinary(exponent_of(x)) || !is_ordinary(exponent_of(y))) return a / b;
    uint32_t head = sign_of_product(x, y) + exponent_of(x) + BIAS - exponent_of(y);
    uint32_t rest = mantissa_of(x) >> SPARE_BITS, divisor = mantissa_of(y) >> SPARE_BITS, quotient = 0;
    if (rest < divisor) rest <<= 1, head--;

    /* Long division, for the bits that a float keeps and one more. Unrolling it saves a third of the instructions. */
    for (int bits = 0; bits < ECG_MANTISSA_WIDTH + 2; bits += 5) {
        divide_once(&rest, divisor, &quotient), divide_once(&rest, divisor, &quotient),
            divide_once(&rest, divisor, &quotient);
        divide_once(&rest, divisor, &quotient), divide_once(&rest, divisor, &quotient);
    }
    return pack(head, quotient << (SPARE_BITS - 1) | (rest != 0));
}

float ecg_soft_from_whole(int32_t x, float power)
{
    uint32_t mantissa = ecg_absolute(x), head = sign_of_product((uint32_t)x, 0) + exponent_of(ecg_bits(power)) + 31u;
    if (!mantissa) return 0.0f;
    if (!(mantissa >> 16)) mantissa <<= 16, head -= 16u;
    if (!(mantissa >> 24)) mantissa <<= 8, head -= 8u;
    if (!(mantissa >> 28)) mantissa <<= 4, head -= 4u;
    for (; !(mantissa & LEADING_ONE); mantissa <<= 1) head--;
    return pack(head, mantissa);
}
