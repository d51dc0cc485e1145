#include "ecg_variation.h"

#include "ecg_math.h"

/* The means reach back over about this many beats. */
#define MEMORY_BEATS 24
/* A resting sinus node mostly changes by under 3% from beat to beat, and seldom by over 12%. */
#define STEADY_CHANGE 0.03f
#define WILD_CHANGE 0.12f
/* Changes are clipped to this, because a larger one is often due to a missed or false beat. */
#define LARGEST_CHANGE 0.3f
/* One breath takes at most this many beats. */
#define BREATH_BEATS 8
#define SHORTENING_FADE 0.95f

void ecg_variation_measure(const ecg_variation *variation, const ecg_timing *timing, const ecg_qrs *qrs,
                           const ecg_wanted *wanted, ecg_measures *out)
{
    const float *before = timing->intervals.recent;
    float rr = timing->rr, change = variation->change[0] + 0.005f;
    out->intervals_seen = (float)timing->beats;
    out->changes_seen = (float)variation->count;
    out->mean_change = variation->change[0];
    out->change_over_two = (variation->change[1] + 0.005f) / change;
    out->change_over_three = (variation->change[2] + 0.005f) / change;
    out->bend = (variation->bend + 0.005f) / change;
    out->mean_nearest = variation->nearest;
    out->steady_share = variation->steady;
    out->wild_share = variation->wild;
    out->any_change = variation->any_change;
    out->relative_change = (rr - before[0]) / (change + 0.01f);
    out->largest_shortening = variation->shortening;
    out->previous_change = before[0] - before[1];
    out->third_change = before[2] - before[3];

    float shortest = before[0];
    for (int i = 1; i < BREATH_BEATS; i++) shortest = ECG_MIN(shortest, before[i]);
    out->rr_to_shortest = rr - shortest;

    /* A false beat splits one sinus interval in two. */
    int known = qrs->rr_s > 0.0f && timing->beats;
    if (ECG_WANTS(wanted, last_two_to_sinus))
        out->last_two_to_sinus = known ? ecg_log(qrs->rr_s + timing->last_rr_s) - timing->sinus : 1.0f;
    if (ECG_WANTS(wanted, around_to_sinus))
        out->around_to_sinus =
            known && qrs->next_rr_s > 0.0f ? ecg_log(qrs->rr_s + qrs->next_rr_s) - timing->sinus : 1.0f;
}

static void follow(float *mean, float value, int count)
{
    *mean = ecg_plus(*mean, ecg_over(ecg_minus(ecg_plus(value, 1e-9f), *mean), (float)count));
}

void ecg_variation_learn(ecg_variation *variation, const ecg_timing *timing, const ecg_qrs *qrs)
{
    const float *before = timing->intervals.recent;
    if (qrs->rr_s <= 0.0f || !timing->beats) return;
    float step = timing->rr - before[0], change = ECG_MIN(fabsf(step), LARGEST_CHANGE), nearest = change;
    variation->any_count = ECG_MIN(variation->any_count + 1, MEMORY_BEATS);
    follow(&variation->any_change, change, variation->any_count);
    if (timing->usual_run < ECG_TWO_INTERVALS) return;

    int count = variation->count = ECG_MIN(variation->count + 1, MEMORY_BEATS);
    for (int lag = 0; lag < ECG_LAGS; lag++) {
        float difference = ECG_MIN(fabsf(timing->rr - before[lag]), LARGEST_CHANGE);
        follow(&variation->change[lag], difference, count);
        nearest = ECG_MIN(nearest, difference);
    }
    follow(&variation->nearest, ECG_MIN(nearest, WILD_CHANGE), count);
    follow(&variation->bend, ECG_MIN(fabsf(step - (before[0] - before[1])), 2.0f * LARGEST_CHANGE), count);
    follow(&variation->steady, change < STEADY_CHANGE, count);
    follow(&variation->wild, change > WILD_CHANGE, count);
    variation->shortening = ECG_MAX(SHORTENING_FADE * variation->shortening + 1e-9f, -step);
}
