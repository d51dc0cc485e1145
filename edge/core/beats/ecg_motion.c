#include "ecg_motion.h"

#include "ecg_math.h"

/* The sharp part of a QRS lies within 60 ms of its peak. */
#define SHARP_REACH 6
#define SHARP_POINTS (2 * SHARP_REACH)
/* Motion can displace the detected R peak by 60 ms. */
#define MARK_REACH 6
/* Search for the next QRS from the end of the refractory period to the end of the available trace. */
#define AHEAD_FIRST 18
#define AHEAD_PLACES 52
#define POINTS_PER_S 100.0f
/* The DC gain of the db2 low-pass filter, by which a wave is larger than the trace. */
#define DB2_GAIN 1.414f

static inline float second_difference(const float *at, int lag)
{
    return ecg_minus(ecg_minus(ecg_scale(at[0], 2.0f), at[-lag]), at[lag]);
}

static void curvature(const float *wave, int count, float *out)
{
    for (int i = 0; i < count; i++) out[i] = second_difference(wave + i, 2);
}

typedef struct {
    int place;
    float distance, gain; /* as in ecg_template_distance; and the least-squares scale of the usual QRS */
} match;

/* Slide the usual QRS along `curve`, and return the best match. */
static match find_usual(const float *curve, int places, const float *usual)
{
    float usual_power = ecg_dot(usual, usual, SHARP_POINTS) + ECG_TINY * ECG_TINY;
    /* The energy of both, updated as the window slides. */
    float power = usual_power + ecg_dot(curve, curve, SHARP_POINTS);
    match best = {0, 2.0f, 0.0f};
    for (int place = 0; place < places; place++, curve++) {
        if (place) power += (curve[SHARP_POINTS - 1] - curve[-1]) * (curve[SHARP_POINTS - 1] + curve[-1]);
        float product = ecg_dot(curve, usual, SHARP_POINTS);
        if (!ecg_exceeds(product, 0.0f)) continue;
        float distance = 1.0f - ecg_over(ecg_scale(product, 2.0f), ecg_larger(power, usual_power));
        if (ecg_exceeds(best.distance, distance)) best = (match){place, ecg_larger(distance, 0.0f), product};
    }
    best.gain /= usual_power;
    return best;
}

static void measure_ahead(const ecg_signal *signal, const ecg_qrs *qrs, const float *usual, float sinus,
                          ecg_measures *out)
{
    enum { POINTS = AHEAD_PLACES + SHARP_POINTS };
    float wave[POINTS + 4], curve[POINTS];
    ecg_tick first = qrs->peak.tick + 2 * (AHEAD_FIRST - SHARP_REACH - 2);
    float gain = DB2_GAIN * signal->unit;
    for (int i = 0; i < POINTS + 4; i++) wave[i] = gain * (float)ECG_TRACE(signal, first + 2 * i);
    curvature(wave + 2, POINTS, curve);
    match next = find_usual(curve, AHEAD_PLACES, usual);
    out->ahead_distance = next.distance;
    out->ahead_to_sinus = ecg_log(qrs->rr_s + (float)(AHEAD_FIRST + next.place) / POINTS_PER_S) - sinus;
}

/* "Hiss" is high-frequency noise, measured as the mean absolute second difference. */
static float hiss(const float *wave, int count)
{
    float sum = 0.0f;
    for (int i = 0; i < count; i++) sum = ecg_plus(sum, fabsf(second_difference(wave + i, 1)));
    return sum / (float)count;
}

void ecg_motion_measure(const ecg_shape *shape, const ecg_comparison *comparison, const ecg_signal *signal,
                        const ecg_qrs *qrs, float sinus, ecg_measures *out)
{
    const float *wave = comparison->beat->wave;
    float size = comparison->size;
    float usual[SHARP_POINTS], curve[SHARP_POINTS + 2 * MARK_REACH];
    curvature(comparison->usual->wave + ECG_WAVE_R - SHARP_REACH, SHARP_POINTS, usual);
    curvature(wave + ECG_WAVE_R - SHARP_REACH - MARK_REACH, SHARP_POINTS + 2 * MARK_REACH, curve);
    match within = find_usual(curve, 2 * MARK_REACH + 1, usual);
    out->sharp_distance = within.distance;
    out->sharp_gain = within.gain;

    out->ahead_distance = out->ahead_to_sinus = 1.0f;
    if (!comparison->is_usual) measure_ahead(signal, qrs, usual, sinus, out);

    out->atypicality = 1.0f - qrs->typicality;
    out->stir = qrs->stir;
    out->hiss_before = hiss(wave + 1, ECG_QRS_FIRST - 1) / size;
    out->hiss_after = hiss(wave + ECG_WAVE_R + 14, ECG_WAVE_POINTS - ECG_WAVE_R - 15) / size;
    out->t_error = comparison->t_error;
    out->usual_t_error = shape->usual_t_error;
}
