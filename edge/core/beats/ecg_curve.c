#include "ecg_curve.h"

#include "ecg_math.h"

#define SQUARED_LENGTH ((int32_t)ECG_CURVE_LENGTH * ECG_CURVE_LENGTH)
/* Points of this many bits can be squared, or multiplied by a factor of the same width, within 32 bits. */
#define POINT_BITS 15
/* The squares are shifted right by this much, so that their sum does not overflow. */
#define SUM_SHIFT 4
/* A mean has this many bits more than a curve. */
#define MEAN_BITS 12

static int32_t dot(const int16_t *a, const int16_t *b)
{
    int32_t sum = 0;
#ifdef ECG_DSP
    /* Twelve points per iteration. Each SMLAD does two 16-bit multiply-accumulates. */
    for (int i = 0; i < ECG_SHAPE_POINTS; i += 12)
        __asm__("ldm %[a]!, {r4, r5, r6}\n ldm %[b]!, {r8, r10, r12}\n"
                "smlad %[sum], r4, r8, %[sum]\n smlad %[sum], r5, r10, %[sum]\n smlad %[sum], r6, r12, %[sum]\n"
                "ldm %[a]!, {r4, r5, r6}\n ldm %[b]!, {r8, r10, r12}\n"
                "smlad %[sum], r4, r8, %[sum]\n smlad %[sum], r5, r10, %[sum]\n smlad %[sum], r6, r12, %[sum]"
                : [sum] "+r"(sum), [a] "+r"(a), [b] "+r"(b)
                :
                : "r4", "r5", "r6", "r8", "r10", "r12", "memory");
#else
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) sum += a[i] * b[i];
#endif
    return sum;
}

/* Returns what the points were multiplied by, after they had been divided by 2^`bits`. */
static float normalise(ecg_curve *curve, const int32_t *points, int *bits)
{
    uint32_t all = 0, squares = 0;
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) all |= (uint32_t)(points[i] ^ (points[i] >> 31)); /* nearly |x| */
    *bits = ecg_bit_length(all) - POINT_BITS;
    int down = ECG_MAX(*bits, 0);
    int32_t up = (int32_t)1 << (down - *bits), half = ((int32_t)1 << down) >> 1, narrow[ECG_SHAPE_POINTS];
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) {
        narrow[i] = ((points[i] + half) >> down) * up;
        squares += (uint32_t)(narrow[i] * narrow[i]) >> SUM_SHIFT;
    }
    float scale = all ? ecg_over((float)(ECG_CURVE_LENGTH >> SUM_SHIFT / 2), sqrtf((float)squares)) : 0.0f;
    int32_t factor = (int32_t)ecg_scale(scale, (float)(1L << POINT_BITS));
    for (int i = 0; i < ECG_SHAPE_POINTS; i++)
        curve->points[i] = (int16_t)((narrow[i] * factor + (1 << (POINT_BITS - 1))) >> POINT_BITS);
    curve->shortfall = all ? (SQUARED_LENGTH - dot(curve->points, curve->points)) / 2 : 0;
    return scale;
}

void ecg_curve_make(ecg_curve *curve, const int32_t *points)
{
    int bits;
    normalise(curve, points, &bits);
}

float ecg_curve_best_likeness(const ecg_curve *curve, const ecg_curve *others, int count)
{
    /* Adding the shortfalls makes this 1 minus half the squared distance, which rounding hardly affects near 1. */
    int32_t best = INT32_MIN;
    for (int i = 0; i < count; i++) {
        int32_t product = dot(curve->points, others[i].points);
        if (product) product += curve->shortfall + others[i].shortfall;
        best = ECG_MAX(best, product);
    }
    return (float)best * (1.0f / (float)SQUARED_LENGTH);
}

float ecg_curve_likeness(const ecg_curve *a, const ecg_curve *b)
{
    return ecg_curve_best_likeness(a, b, 1);
}

void ecg_curve_follow(ecg_curve *curve, int32_t *mean, const ecg_curve *latest, float weight)
{
    int32_t share = weight < 1.0f ? ECG_Q31(weight) : INT32_MAX;
    for (int i = 0; i < ECG_SHAPE_POINTS; i++)
        mean[i] += ecg_fraction_of(latest->points[i] * (1 << MEAN_BITS) - mean[i], share);
    int bits;
    float scale = normalise(curve, mean, &bits);
    /* The mean of two different shapes has a smaller norm than either, so renormalise it. */
    int32_t stretch =
        ECG_Q31(ecg_clamp(scale * (float)(1L << MEAN_BITS) / (float)(1L << ECG_MAX(bits, 0)) - 1.0f, -0.5f, 0.5f));
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) mean[i] += ecg_fraction_of(mean[i], stretch);
}
