#include "ecg_math.h"

#define LOG_2_Q24 11629080

int ecg_bit_length(uint32_t x)
{
    int length = 0;
    for (int step = 16; step; step /= 2)
        if (x >> step) x >>= step, length += step;
    return length + (int)x;
}

float ecg_clamp(float x, float low, float high)
{
    x = ECG_MAX(x, low);
    return ECG_MIN(x, high);
}

int32_t ecg_round_up(float x)
{
    int32_t whole = (int32_t)x;
    return whole + ((float)whole < x);
}

float ecg_ratio(float a, float b)
{
    return ecg_over(ecg_larger(a, ECG_TINY), ecg_larger(b, ECG_TINY));
}

float ecg_follow_share(float share, int happened, float weight)
{
    /* The small offset keeps it from decaying into slow subnormal numbers. */
    return share + weight * ((float)happened - share + 1e-9f);
}

static inline float logarithm(float x)
{
    /* Split x into 2^exponent times a mantissa between sqrt(1/2) and sqrt(2). */
    int32_t exponent = (int32_t)((ecg_bits(x) + 0x004AFB0Du) >> ECG_MANTISSA_WIDTH) - 127;
    uint32_t bits = ecg_bits(x) - ((uint32_t)exponent << ECG_MANTISSA_WIDTH);
    /* log(1 + t) = t + t^2 (c2 + c3 t + ...), to 2e-6. Fixed point saves 800 instructions on a chip with no FPU. */
    int32_t t = (int32_t)(bits - ECG_BITS_OF_ONE) * (bits < ECG_BITS_OF_ONE ? 128 : 256);
    int32_t sum = ECG_Q31(0.2207075f) + ecg_fraction_of(t, ECG_Q31(-0.1410644f));
    sum = ECG_Q31(-0.2545884f) + ecg_fraction_of(t, sum);
    sum = ECG_Q31(0.3326236f) + ecg_fraction_of(t, sum);
    sum = ECG_Q31(-0.4998751f) + ecg_fraction_of(t, sum);
    sum = t + ecg_fraction_of(t, ecg_fraction_of(t, sum));
    /* With 24 fractional bits there is room for any exponent. */
    return ecg_scale_whole(exponent * LOG_2_Q24 + (sum >> 7), 1.0f / 16777216.0f);
}

float ecg_log(float x)
{
    return logarithm(ecg_larger(x, ECG_TINY));
}

float ecg_log_ratio(float a, float b)
{
    return logarithm(ecg_ratio(a, b));
}

float ecg_dot(const float *a, const float *b, int count)
{
    /* Four sums in a fixed order: compilers vectorise this without changing the result. */
    float s0 = 0.0f, s1 = 0.0f, s2 = 0.0f, s3 = 0.0f;
    for (const float *end = a + (count & ~3); a < end; a += 4, b += 4) {
        s0 = ecg_plus(s0, ecg_times(a[0], b[0]));
        s1 = ecg_plus(s1, ecg_times(a[1], b[1]));
        s2 = ecg_plus(s2, ecg_times(a[2], b[2]));
        s3 = ecg_plus(s3, ecg_times(a[3], b[3]));
    }
    float sum = ecg_plus(ecg_plus(s0, s2), ecg_plus(s1, s3));
    for (int i = 0; i < (count & 3); i++) sum = ecg_plus(sum, ecg_times(a[i], b[i]));
    return sum;
}

float ecg_length(const float *x, int count)
{
    return sqrtf(ecg_dot(x, x, count));
}

ecg_vector ecg_vector_of(const float *values, int count)
{
    return (ecg_vector){values, ecg_length(values, count)};
}

float ecg_cosine(ecg_vector a, ecg_vector b, int count)
{
    float sizes = ecg_times(a.length, b.length);
    return ecg_exceeds(sizes, 0.0f) ? ecg_over(ecg_dot(a.values, b.values, count), sizes) : 0.0f;
}

float ecg_likeness(const float *a, const float *b, int count)
{
    return ecg_cosine(ecg_vector_of(a, count), ecg_vector_of(b, count), count);
}

void ecg_blend(float *average, const float *latest, int count, float weight)
{
    for (int i = 0; i < count; i++) average[i] = ecg_towards(average[i], latest[i], weight);
}

void ecg_sort(const float *magnitudes, int count, float *sorted)
{
    for (int i = 0; i < count; i++) {
        float value = magnitudes[i];
#ifdef ECG_VECTORS
        /* These processors lose more on a branch that they cannot predict than on the extra comparisons. */
        for (int j = 0; j < i; j++) {
            float other = sorted[j];
            sorted[j] = ecg_smaller(other, value);
            value = ecg_larger(other, value);
        }
        sorted[i] = value;
#else
        int j = i;
        for (; j > 0 && ecg_exceeds(sorted[j - 1], value); j--) sorted[j] = sorted[j - 1];
        sorted[j] = value;
#endif
    }
}

void ecg_remember(float *list, int count, float value)
{
    for (int i = 0; i < count; i++) {
        float older = list[i];
        list[i] = value;
        value = older;
    }
}

static float db2_tap(float x0, float x1, float x2, float x3)
{
    return ECG_DB2_0 * x0 + ECG_DB2_1 * x1 + ECG_DB2_2 * x2 + ECG_DB2_3 * x3;
}

void ecg_db2(const float *x, int count, float *approximation)
{
    /* `count` is even. Both ends are mirrored, which is PyWavelets' "symmetric" mode. */
    approximation[0] = db2_tap(x[1], x[0], x[0], x[1]);
    for (int i = 1; i < count / 2; i++) approximation[i] = db2_tap(x[2 * i - 2], x[2 * i - 1], x[2 * i], x[2 * i + 1]);
    approximation[count / 2] = db2_tap(x[count - 2], x[count - 1], x[count - 1], x[count - 2]);
}
