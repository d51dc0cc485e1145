#include "ecg_atrium.h"

#include "ecg_math.h"

#define POINTS_PER_S 100.0f
#define MEMORY_BEATS 24
/* A floor on the residual: even a clean signal varies by this fraction of the QRS. */
#define LEAST_RESIDUE 0.002f

/* The slope over 30 ms, a third of a P wave. It is 0 past the end of the window, where the T wave is over. */
static float slope(const float *wave, int at)
{
    return at + 1 < ECG_WAVE_POINTS ? ecg_minus(wave[at + 1], wave[at - 2]) : 0.0f;
}

void ecg_atrium_compare(const ecg_atrium *atrium, const ecg_comparison *comparison, float rr_s, float usual_rr_s,
                        ecg_p_slopes *p, ecg_measures *out)
{
    const float *wave = comparison->beat->wave, *usual_wave = comparison->usual->wave;
    /* An early P wave overlaps the preceding T wave, so subtract that T wave as the usual template predicts it. */
    int usual_shift = (int)(POINTS_PER_S * ECG_MIN(usual_rr_s, 1.0f) + 0.5f);
    int shift = rr_s > 0.0f ? (int)(POINTS_PER_S * ECG_MIN(rr_s, 1.0f) + 0.5f) : usual_shift;
    float residue[ECG_P_POINTS], *usual = p->usual, *slopes = p->own.points;
    for (int i = 0; i < ECG_P_POINTS + ECG_PR_REACH; i++) usual[i] = slope(usual_wave, ECG_P_FIRST - ECG_PR_REACH + i);
    const float *aligned = usual + ECG_PR_REACH;
    for (int i = 0; i < ECG_P_POINTS; i++) {
        int at = ECG_P_FIRST + i;
        slopes[i] = slope(wave, at);
        if (at + ECG_MIN(shift, usual_shift) < ECG_WAVE_POINTS)
            slopes[i] = slopes[i] - slope(usual_wave, at + shift) + slope(usual_wave, at + usual_shift);
        residue[i] = ecg_minus(slopes[i], aligned[i]);
    }
    ecg_vector own = ecg_vector_of(slopes, ECG_P_POINTS), previous = {atrium->previous.points, atrium->previous.length};
    p->own.length = own.length;
    p->usual_length = ecg_length(aligned, ECG_P_POINTS);
    out->p_slope_likeness = ecg_cosine(own, (ecg_vector){aligned, p->usual_length}, ECG_P_POINTS);
    out->p_slope_repeat = ecg_cosine(own, previous, ECG_P_POINTS);
    out->p_residue = ecg_length(residue, ECG_P_POINTS) / comparison->size;
}

void ecg_atrium_measure(const ecg_atrium *atrium, const ecg_p_slopes *slopes, float size, ecg_measures *out)
{
    ecg_vector own = {slopes->own.points, slopes->own.length};
    float usual_length = slopes->usual_length;
    out->p_gain =
        usual_length > 0.0f ? ecg_clamp(out->p_slope_likeness * own.length / usual_length, -3.0f, 3.0f) : 0.0f;
    out->p_residue_excess =
        atrium->count ? ecg_ratio(out->p_residue + LEAST_RESIDUE, atrium->residue + LEAST_RESIDUE) : 1.0f;
    out->usual_p_slope = usual_length / size;
    out->mean_p_slope_likeness = atrium->likeness;
    out->mean_p_slope_repeat = atrium->repeat;
    out->mean_p_residue = atrium->residue;
    out->p_slope_shortfall = atrium->likeness - out->p_slope_likeness;
    /* Compare with the usual P wave shifted towards the QRS, and then away from it. */
    out->p_later_likeness = ecg_cosine(own, ecg_vector_of(slopes->usual, ECG_P_POINTS), ECG_P_POINTS);
    out->p_sooner_likeness = ecg_likeness(own.values, slopes->usual + 2 * ECG_PR_REACH, ECG_P_POINTS - ECG_PR_REACH);
}

void ecg_atrium_learn(ecg_atrium *atrium, const ecg_p_wave *slopes, const ecg_measures *measures)
{
    atrium->count = ECG_MIN(atrium->count + 1, MEMORY_BEATS);
    float rate = 1.0f / (float)atrium->count;
    /* Clip the residual, so that one outlier cannot move the mean far. */
    float limit = atrium->count > 3 ? 3.0f * (atrium->residue + LEAST_RESIDUE) : 1.0f;
    atrium->likeness += rate * (measures->p_slope_likeness - atrium->likeness);
    atrium->repeat += rate * (measures->p_slope_repeat - atrium->repeat);
    atrium->residue += rate * (ECG_MIN(measures->p_residue, limit) - atrium->residue);
    ecg_copy_words(&atrium->previous, slopes, sizeof *slopes);
}
