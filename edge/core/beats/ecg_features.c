#include "ecg_features.h"

#include "ecg_math.h"

#define LIMIT 3.0f
/* A P wave is about this share of the QRS. */
#define P_SIZE 0.12f

enum { ECG_AS_LINEAR, ECG_AS_SOFT, ECG_AS_LOG };

/* In thousandths, which take half the flash of floats. Dividing gives exactly the float that the table names. */
typedef struct {
    uint16_t gain;
    int16_t shift;
    uint16_t scale;
} encoding;
#define THOUSAND 1000.0f
#define THOUSANDTHS(x) ((int32_t)((x) * THOUSAND + ((x) < 0 ? -0.5f : 0.5f)))

/* Two tables take less flash than one table of padded structs. */
#define FORM_OF(form, gain, shift, scale) form,
#define NUMBERS_OF(form, gain, shift, scale) {THOUSANDTHS(gain), THOUSANDTHS(shift), THOUSANDTHS(scale)},
#define FORM(name, group, how, meaning) FORM_OF how
#define NUMBERS(name, group, how, meaning) NUMBERS_OF how
static const uint8_t forms[] = {ECG_FEATURES(FORM)};
static const encoding encodings[] = {ECG_FEATURES(NUMBERS)};

static float number_of(int32_t thousandths)
{
    return thousandths ? ecg_over((float)thousandths, THOUSAND) : 0.0f;
}

static float soften(float x, float gain, float knee)
{
    return ecg_over(ecg_times(gain, x), ecg_plus(fabsf(x), knee));
}

static float encode(int form, const encoding *how, float x)
{
    float gain = number_of(how->gain);
    if (form == ECG_AS_SOFT) return soften(x, gain, number_of(how->scale));
    x = ecg_plus(x, number_of(how->shift));
    return ecg_times(gain, form == ECG_AS_LOG ? ecg_log_ratio(x, number_of(how->scale)) : x);
}

static float limit(float x)
{
    return ecg_exceeds(fabsf(x), LIMIT) ? copysignf(LIMIT, x) : x;
}

void ecg_want_features(ecg_wanted *wanted, const uint8_t *rows, int count)
{
    if (!rows) count = ECG_CONTEXT_FEATURES;
    for (int i = 0; i < count; i++) {
        int row = rows ? rows[i] : i;
        wanted->bits[row / 8] |= (uint8_t)(1 << row % 8);
    }
}

void ecg_encode_features(const ecg_measures *measures, const uint8_t *rows, int count, float *out)
{
    if (!rows) count = ECG_CONTEXT_FEATURES;
    for (int i = 0; i < count; i++) {
        size_t row = rows ? rows[i] : (size_t)i;
        float measure = *(const float *)(const void *)((const char *)measures + row * sizeof(float));
        out[i] = limit(encode(forms[row], &encodings[row], measure));
    }
}

void ecg_encode_wave(const ecg_template *beat, const ecg_template *usual, float *out)
{
    float top = 0.0f, bottom = 0.0f;
    for (int i = 0; i < ECG_QRS_POINTS; i++) {
        top = ecg_larger(top, usual->qrs.points[i]);
        bottom = ecg_larger(bottom, -usual->qrs.points[i]);
    }
    /* Scale the knees instead of every sample. The sign of the gain makes the usual QRS upright. */
    float height = top + bottom + ECG_TINY, sign = top < bottom ? -1.0f : 1.0f;
    float qrs_knee = 2.0f * height, p_knee = 2.0f * P_SIZE * height, difference_knee = 3.0f * P_SIZE * height;
    float qrs_gain = 3.0f * sign;
    for (int i = 0; i < ECG_WAVE_POINTS; i++, out += ECG_WAVE_CHANNELS) {
        float x = beat->wave[i], u = usual->wave[i], tripled = qrs_gain * x;
        float difference = ecg_from_bits(ecg_bits(x - u) ^ (ecg_bits(sign) & ECG_SIGN_BIT));
        /* Each line is soften(), with gains of 3, 3, 1.5 and 2. */
        out[0] = tripled / (fabsf(x) + qrs_knee);
        out[1] = soften(u, qrs_gain, qrs_knee);
        out[2] = ecg_scale(tripled, 0.5f) / (fabsf(x) + p_knee);
        out[3] = ecg_scale(difference, 2.0f) / (fabsf(difference) + difference_knee);
    }
}
