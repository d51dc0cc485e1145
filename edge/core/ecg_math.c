#include "ecg_math.h"

#include <string.h>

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
    return ECG_MAX(a, ECG_TINY) / ECG_MAX(b, ECG_TINY);
}

float ecg_follow_share(float share, int happened, float weight)
{
    /* The small offset keeps it from decaying into slow subnormal numbers. */
    return share + weight * ((float)happened - share + 1e-9f);
}

float ecg_log_ratio(float a, float b)
{
    float x = ecg_ratio(a, b);
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    /* Split x into 2^exponent times a mantissa between sqrt(1/2) and sqrt(2). */
    int32_t exponent = (int32_t)((bits + 0x004AFB0Du) >> 23) - 127;
    bits -= (uint32_t)exponent << 23;
    memcpy(&x, &bits, sizeof x);
    float z = (x - 1.0f) / (x + 1.0f);
    return 0.69314718f * (float)exponent + z * (2.0f + 0.6767f * z * z);
}

float ecg_dot(const float *a, const float *b, int count)
{
    /* Four sums in a fixed order: compilers vectorise this without changing the result. */
    float sums[4] = {0};
    int i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += a[i + lane] * b[i + lane];
    float sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (; i < count; i++) sum += a[i] * b[i];
    return sum;
}

float ecg_likeness(const float *a, const float *b, int count)
{
    float sizes = sqrtf(ecg_dot(a, a, count)) * sqrtf(ecg_dot(b, b, count));
    return sizes > 0.0f ? ecg_dot(a, b, count) / sizes : 0.0f;
}

void ecg_blend(float *average, const float *latest, int count, float weight)
{
    for (int i = 0; i < count; i++) average[i] += weight * (latest[i] - average[i]);
}

void ecg_sort(float *values, int count)
{
    for (int i = 1; i < count; i++) {
        float value = values[i];
        int j = i;
        for (; j > 0 && values[j - 1] > value; j--) values[j] = values[j - 1];
        values[j] = value;
    }
}

void ecg_remember(float *list, int count, float value)
{
    memmove(list + 1, list, (size_t)(count - 1) * sizeof *list);
    list[0] = value;
}

static float db2_tap(float x0, float x1, float x2, float x3)
{
    return 0.48296291f * x0 + 0.83651630f * x1 + 0.22414387f * x2 - 0.12940952f * x3;
}

void ecg_db2(const float *x, int count, float *approximation)
{
    /* `count` is even. Both ends are mirrored, which is PyWavelets' "symmetric" mode. */
    approximation[0] = db2_tap(x[1], x[0], x[0], x[1]);
    for (int i = 1; i < count / 2; i++)
        approximation[i] = db2_tap(x[2 * i - 2], x[2 * i - 1], x[2 * i], x[2 * i + 1]);
    approximation[count / 2] = db2_tap(x[count - 2], x[count - 1], x[count - 1], x[count - 2]);
}
