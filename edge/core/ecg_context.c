#include "ecg_context.h"

#include <string.h>

#include "ecg_math.h"

#define WAVE_TICKS (2 * ECG_WAVE_POINTS - 2)
#define T_FIRST (ECG_QRS_FIRST + ECG_QRS_POINTS + 2)
#define T_POINTS (ECG_WAVE_POINTS - T_FIRST)
/* A P wave is about this share of the QRS. */
#define P_SIZE 0.12f

static void cut(ecg_template *beat, const ecg_signal *signal, const ecg_peak *peak)
{
    float trace[WAVE_TICKS + 1], shifted[WAVE_TICKS];
    int back = peak->fraction < 0.0f;
    float fraction = peak->fraction + (float)back;
    ecg_signal_read(signal, peak->tick - back - (2 * ECG_WAVE_R - 1), WAVE_TICKS + 1, trace);
    for (int i = 0; i < WAVE_TICKS; i++) shifted[i] = trace[i] + fraction * (trace[i + 1] - trace[i]);
    ecg_db2(shifted, WAVE_TICKS, beat->wave);
    /* The heart is electrically silent between the P wave and the QRS. */
    const float *quiet = beat->wave + ECG_QRS_FIRST - 1;
    float level = 0.25f * ((quiet[0] + quiet[1]) + (quiet[2] + quiet[3]));
    for (int i = 0; i < ECG_WAVE_POINTS; i++) beat->wave[i] -= level;
    ecg_template_prepare(beat);
    beat->bluntness = ecg_peak_bluntness(peak);
    beat->weight = 1.0f;
}

/* The time that the QRS takes, as the spread of its squared slope, in points. */
static float width(const float *wave)
{
    float total = 0.0f, first = 0.0f, second = 0.0f;
    for (int i = -12; i < 12; i++) {
        float slope = wave[ECG_WAVE_R + i + 1] - wave[ECG_WAVE_R + i], power = slope * slope;
        total += power;
        first += power * (float)i;
        second += power * (float)(i * i);
    }
    if (total <= 0.0f) return 1.0f;
    first /= total;
    return sqrtf(ECG_MAX(second / total - first * first, 0.01f));
}

static float length(const float *x, int count)
{
    return sqrtf(ecg_dot(x, x, count));
}

static float separation(const float *a, const float *b, int count)
{
    float difference[ECG_WAVE_POINTS];
    for (int i = 0; i < count; i++) difference[i] = a[i] - b[i];
    return length(difference, count);
}

/* A ventricular beat's T wave moves the opposite way to its QRS. Positive where that is so. */
static float discordance(const float *beat, const float *usual)
{
    float qrs = 0.0f, t = 0.0f;
    for (int i = ECG_QRS_FIRST; i < T_FIRST - 2; i++) qrs += beat[i] - usual[i];
    for (int i = T_FIRST + 2; i < T_FIRST + 22; i++) t += beat[i] - usual[i];
    return (qrs * t < 0.0f ? 1.0f : -1.0f) * sqrtf(fabsf(qrs)) * sqrtf(fabsf(t));
}

static void write_wave(const float *beat, const float *usual, float scale, float *out)
{
    for (int i = 0; i < ECG_WAVE_POINTS; i++, out += ECG_WAVE_CHANNELS) {
        float x = scale * beat[i], u = scale * usual[i];
        out[0] = 3.0f * x / (fabsf(x) + 2.0f);
        out[1] = 3.0f * u / (fabsf(u) + 2.0f);
        out[2] = 1.5f * x / (fabsf(x) + 2.0f * P_SIZE);
        out[3] = 2.0f * (x - u) / (fabsf(x - u) + 3.0f * P_SIZE);
    }
}

/* A likeness near 1 matters in its last decimals. */
static float unlikeness(float likeness)
{
    return 0.6f * ecg_log_ratio(1.005f - likeness, 0.1f);
}

void ecg_context_describe(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, float *values)
{
    ecg_templates *templates = &context->templates;
    ecg_template beat;
    cut(&beat, signal, &qrs->peak);
    beat.width = width(beat.wave);
    beat.interval = ecg_log_ratio(qrs->rr_s > 0.0f ? qrs->rr_s : qrs->usual_rr_s, 1.0f);
    beat.jitter = beat.compensation = 0.0f;
    if (qrs->rr_s > 0.0f && context->timing.beats) {
        ecg_template *latest = &templates->slots[templates->latest];
        float share = ECG_MAX(1.0f / (latest->weight + 1.0f), 0.15f);
        latest->compensation += share * (ecg_timing_compensation(&context->timing, qrs) - latest->compensation);
    }
    int match = ecg_templates_match(templates, &beat), first = templates->slots[templates->usual].weight <= 0.0f;
    int is_usual = first || match == templates->usual;
    float *features = values + ECG_WAVE_VALUES;
    beat.earliness = ecg_timing_describe(&context->timing, qrs, is_usual, features);
    if (first) {
        context->previous = beat;
        context->p_repeat = 0.5f;
        context->usual_distance = 0.03f;
        context->usual_p_error = context->usual_t_error = 0.1f;
        context->usual_p_likeness = context->previous_p_likeness = 0.7f;
    }
    const ecg_template *usual = first ? &beat : &templates->slots[templates->usual];
    const ecg_template *kin = match < 0 ? &beat : &templates->slots[match];

    float size = sqrtf(usual->energy) + ECG_TINY, top = 0.0f, bottom = 0.0f;
    for (int i = 0; i < ECG_QRS_POINTS; i++) {
        top = ECG_MAX(top, usual->qrs[i]);
        bottom = ECG_MIN(bottom, usual->qrs[i]);
    }
    write_wave(beat.wave, usual->wave, (top + bottom < 0.0f ? -1.0f : 1.0f) / (top - bottom + ECG_TINY), values);

    float p[ECG_P_POINTS], usual_p[ECG_P_POINTS], t[T_POINTS], usual_t[T_POINTS];
    ecg_detrend(beat.wave + ECG_P_FIRST, ECG_P_POINTS, p);
    ecg_detrend(usual->wave + ECG_P_FIRST, ECG_P_POINTS, usual_p);
    ecg_detrend(beat.wave + T_FIRST, T_POINTS, t);
    ecg_detrend(usual->wave + T_FIRST, T_POINTS, usual_t);
    float distance = ecg_template_distance(&beat, usual);
    float p_likeness = ecg_likeness(p, usual_p, ECG_P_POINTS), p_size = length(usual_p, ECG_P_POINTS) / size;
    float p_error = separation(p, usual_p, ECG_P_POINTS) / size + 0.003f;
    float t_error = separation(t, usual_t, T_POINTS) / size + 0.003f;
    float usual_width = width(usual->wave), p_repeat = ecg_likeness(p, context->previous_p, ECG_P_POINTS);
    float kin_p[ECG_P_POINTS];
    ecg_detrend(kin->wave + ECG_P_FIRST, ECG_P_POINTS, kin_p);

    float *f = features + ECG_TIMING_FEATURES;
    *f++ = unlikeness(1.0f - distance);
    *f++ = unlikeness(ecg_likeness(beat.qrs, usual->qrs, ECG_QRS_POINTS));
    *f++ = unlikeness(ecg_likeness(beat.wave + ECG_QRS_FIRST, usual->wave + ECG_QRS_FIRST, 48));
    *f++ = 0.6f * ecg_log_ratio(distance + 0.003f, context->usual_distance + 0.003f);
    *f++ = unlikeness(1.0f - context->usual_distance);
    *f++ = 2.0f * ecg_log_ratio(sqrtf(beat.energy), size);
    *f++ = 3.0f * ecg_log_ratio(beat.width, usual_width);
    *f++ = 3.0f * ecg_log_ratio(usual_width, 2.5f);
    *f++ = 4.0f * ecg_log_ratio(beat.bluntness, usual->bluntness);
    *f++ = 3.0f * ecg_log_ratio(usual->bluntness, 1.4f);
    *f++ = 1.5f * p_likeness;
    *f++ = ecg_log_ratio(p_error, context->usual_p_error);
    *f++ = ecg_log_ratio(length(p, ECG_P_POINTS) / size + 0.003f, p_size + 0.003f);
    *f++ = ecg_log_ratio(p_size + 0.003f, context->usual_p_error);
    *f++ = 2.0f * context->usual_p_likeness - 1.0f;
    *f++ = 1.5f * context->previous_p_likeness;
    *f++ = 1.5f * p_repeat;
    *f++ = 1.5f * ecg_likeness(t, usual_t, T_POINTS);
    *f++ = ecg_log_ratio(t_error, context->usual_t_error);
    *f++ = unlikeness(1.0f - ecg_template_distance(&beat, &context->previous));
    *f++ = unlikeness(1.0f - context->previous_distance);
    *f++ = is_usual ? 0.0f : match < 0 ? 2.0f : 1.0f;
    *f++ = 0.6f * ecg_log_ratio(kin->weight + 0.5f, usual->weight + 0.5f);
    *f++ = 4.0f * kin->earliness;
    *f++ = 0.6f * ecg_log_ratio(usual->weight + 0.5f, 40.0f);
    *f++ = 3.0f * context->odd_share;
    *f++ = ecg_log_ratio(qrs->peak.height[ECG_FAST], 12.0f * qrs->floor[ECG_FAST]);
    *f++ = ecg_log_ratio(qrs->peak.height[ECG_SLOW], 6.0f * qrs->floor[ECG_SLOW]);
    *f++ = ecg_log_ratio(qrs->margin + 0.2f, 2.0f);
    *f++ = unlikeness(qrs->familiarity);
    *f++ = 3.0f * qrs->peak.step;
    *f++ = 5.0f * qrs->clutter;
    /* The beats of one focus, averaged, show what noise hides in any one of them. */
    *f++ = unlikeness(1.0f - ecg_template_distance(kin, usual));
    *f++ = 3.0f * ecg_log_ratio(kin->width, usual->width);
    *f++ = 12.0f * kin->compensation;
    *f++ = 1.5f * kin->jitter;
    *f++ = match < 0 ? 1.5f : ecg_log_ratio(fabsf(beat.interval - kin->interval) + 0.003f, 0.03f);
    *f++ = 1.5f * ecg_likeness(kin_p, usual_p, ECG_P_POINTS);
    *f++ = ecg_log_ratio(length(kin_p, ECG_P_POINTS) + 0.003f * size, 0.08f * size);
    *f++ = 3.0f * context->p_repeat - 1.5f;
    *f++ = 0.7f * ecg_log_ratio((float)context->odd_run + 1.0f, 1.0f);
    *f++ = discordance(beat.wave, usual->wave) / size;
    *f++ = ecg_log_ratio(separation(beat.wave + ECG_QRS_FIRST, usual->wave + ECG_QRS_FIRST, 8) / size + 0.01f, 0.1f);
    *f++ = ecg_log_ratio(separation(beat.wave + ECG_WAVE_R + 4, usual->wave + ECG_WAVE_R + 4, 10) / size + 0.01f, 0.2f);
    for (int i = 0; i < ECG_CONTEXT_FEATURES; i++) features[i] = ecg_clamp(features[i], -3.0f, 3.0f);

    int early = context->timing.run > 0;
    if (!first && is_usual) {
        float rate = ECG_MAX(early ? 0.02f : 0.08f, 1.0f / (usual->weight + 1.0f));
        context->usual_distance += rate * (distance - context->usual_distance);
        context->usual_p_error += rate * (ECG_MIN(p_error, 3.0f * context->usual_p_error) - context->usual_p_error);
        context->usual_t_error += rate * (ECG_MIN(t_error, 3.0f * context->usual_t_error) - context->usual_t_error);
        if (!context->odd_run) context->p_repeat += 0.06f * (p_repeat - context->p_repeat);
        context->usual_p_likeness += rate * (p_likeness - context->usual_p_likeness);
    }
    context->odd_share += 0.06f * ((float)!is_usual - context->odd_share + 1e-9f);
    context->odd_run = is_usual ? 0 : ECG_MIN(context->odd_run + 1, 1000);
    context->previous = beat;
    context->previous_distance = distance;
    context->latest_p_repeat = p_repeat;
    context->previous_p_likeness = p_likeness;
    memcpy(context->previous_p, p, sizeof p);
    ecg_templates_learn(templates, &beat, match, early);
}

float ecg_context_fibrillation(const ecg_context *context)
{
    const ecg_timing *timing = &context->timing;
    /* A beat of another shape, and the one after it, say next to nothing. */
    if (timing->usual_run < 2) return -0.15f;
    return ecg_clamp(timing->surprise - 1.5f * context->latest_p_repeat - 0.9f, -2.5f, 2.5f);
}
