#include "ecg_atrium.h"

#include <string.h>

#include "ecg_math.h"

#define POINTS_PER_S 100.0f
#define MEMORY_BEATS 24
/* An ectopic focus changes the PR interval by up to about 40 ms. */
#define PR_REACH 4
/* Even a clean signal varies by this share of the QRS. */
#define LEAST_RESIDUE 0.002f

/* Over 30 ms, a third of a P wave. Past the end of the wave, the T wave is taken to be over. */
static float slope(const float *wave, int at)
{
    return at + 1 < ECG_WAVE_POINTS ? wave[at + 1] - wave[at - 2] : 0.0f;
}

void ecg_atrium_measure(const ecg_atrium *atrium, const ecg_comparison *comparison, float rr_s, float usual_rr_s,
                        float *slopes, ecg_measures *out)
{
    const float *wave = comparison->beat->wave, *usual_wave = comparison->usual->wave;
    float size = sqrtf(comparison->usual->energy) + ECG_TINY;
    /* An early P wave rides on the T wave before it, so the difference that this makes is taken off. */
    int usual_shift = (int)(POINTS_PER_S * ECG_MIN(usual_rr_s, 1.0f) + 0.5f);
    int shift = rr_s > 0.0f ? (int)(POINTS_PER_S * ECG_MIN(rr_s, 1.0f) + 0.5f) : usual_shift;
    float usual[ECG_P_POINTS + PR_REACH], residue[ECG_P_POINTS];
    for (int i = 0; i < ECG_P_POINTS + PR_REACH; i++) usual[i] = slope(usual_wave, ECG_P_FIRST - PR_REACH + i);
    const float *aligned = usual + PR_REACH;
    for (int i = 0; i < ECG_P_POINTS; i++) {
        int at = ECG_P_FIRST + i;
        slopes[i] = slope(wave, at) - slope(usual_wave, at + shift) + slope(usual_wave, at + usual_shift);
        residue[i] = slopes[i] - aligned[i];
    }
    float usual_power = ecg_dot(aligned, aligned, ECG_P_POINTS);
    out->p_slope_likeness = ecg_likeness(slopes, aligned, ECG_P_POINTS);
    out->p_slope_repeat = ecg_likeness(slopes, atrium->previous, ECG_P_POINTS);
    out->p_gain = usual_power > 0.0f ? ecg_clamp(ecg_dot(slopes, aligned, ECG_P_POINTS) / usual_power, -3.0f, 3.0f) : 0.0f;
    out->p_residue = sqrtf(ecg_dot(residue, residue, ECG_P_POINTS)) / size;
    out->p_residue_excess = atrium->count ? ecg_ratio(out->p_residue + LEAST_RESIDUE, atrium->residue + LEAST_RESIDUE) : 1.0f;
    out->usual_p_slope = sqrtf(usual_power) / size;
    out->mean_p_slope_likeness = atrium->likeness;
    out->mean_p_slope_repeat = atrium->repeat;
    out->mean_p_residue = atrium->residue;
    out->p_slope_shortfall = atrium->likeness - out->p_slope_likeness;
    /* The usual P wave, but nearer the QRS or further from it. */
    out->p_later_likeness = ecg_likeness(slopes, usual, ECG_P_POINTS);
    out->p_sooner_likeness = ecg_likeness(slopes, aligned + PR_REACH, ECG_P_POINTS - PR_REACH);
}

void ecg_atrium_learn(ecg_atrium *atrium, const float *slopes, const ecg_measures *measures)
{
    atrium->count = ECG_MIN(atrium->count + 1, MEMORY_BEATS);
    float rate = 1.0f / (float)atrium->count;
    /* One wild beat must not pull the mean far. */
    float limit = atrium->count > 3 ? 3.0f * (atrium->residue + LEAST_RESIDUE) : 1.0f;
    atrium->likeness += rate * (measures->p_slope_likeness - atrium->likeness);
    atrium->repeat += rate * (measures->p_slope_repeat - atrium->repeat);
    atrium->residue += rate * (ECG_MIN(measures->p_residue, limit) - atrium->residue);
    memcpy(atrium->previous, slopes, sizeof atrium->previous);
}
