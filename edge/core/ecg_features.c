#include "ecg_features.h"

#include <string.h>

#include "ecg_math.h"

#define LIMIT 3.0f
/* A P wave is about this share of the QRS. */
#define P_SIZE 0.12f

enum { ECG_AS_LINEAR, ECG_AS_SOFT, ECG_AS_LOG };

typedef struct {
    int form;
    float gain, shift, scale;
} encoding;

#define ENCODING(name, group, how, meaning) how,
static const encoding encodings[] = {ECG_FEATURES(ENCODING)};

static float soften(float x, float gain, float knee)
{
    return gain * x / (fabsf(x) + knee);
}

static float encode(const encoding *how, float x)
{
    if (how->form == ECG_AS_SOFT) return soften(x, how->gain, how->scale);
    x += how->shift;
    return how->gain * (how->form == ECG_AS_LOG ? ecg_log_ratio(x, how->scale) : x);
}

void ecg_encode_features(const ecg_measures *measures, const uint8_t *rows, int count, float *out)
{
    for (int i = 0; i < (rows ? count : ECG_CONTEXT_FEATURES); i++) {
        size_t row = rows ? rows[i] : (size_t)i;
        float measure;
        memcpy(&measure, (const char *)measures + row * sizeof measure, sizeof measure);
        out[i] = ecg_clamp(encode(&encodings[row], measure), -LIMIT, LIMIT);
    }
}

void ecg_encode_wave(const ecg_template *beat, const ecg_template *usual, float *out)
{
    float top = 0.0f, bottom = 0.0f;
    for (int i = 0; i < ECG_QRS_POINTS; i++) {
        top = ECG_MAX(top, usual->qrs[i]);
        bottom = ECG_MIN(bottom, usual->qrs[i]);
    }
    float scale = (top + bottom < 0.0f ? -1.0f : 1.0f) / (top - bottom + ECG_TINY);
    for (int i = 0; i < ECG_WAVE_POINTS; i++, out += ECG_WAVE_CHANNELS) {
        float x = scale * beat->wave[i], u = scale * usual->wave[i];
        out[0] = soften(x, 3.0f, 2.0f);
        out[1] = soften(u, 3.0f, 2.0f);
        out[2] = soften(x, 1.5f, 2.0f * P_SIZE);
        out[3] = soften(x - u, 2.0f, 3.0f * P_SIZE);
    }
}
