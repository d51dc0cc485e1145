/* The features that a context model can read, and how each is scaled for the network.
 *
 * Stored models name the rows that they read, so the table is append-only: a row is never changed or moved, and a
 * changed formula gets a new name. The first 72 rows are revision 1.
 *
 * Each row is X(name, group, encoding, meaning). RR intervals are compared as log ratios. A similarity is a cosine
 * similarity, and a dissimilarity is 1 minus that. Sizes are relative to the usual QRS. The usual beat is the wearer's
 * dominant template, and a beat's "kin" is the template that it matches. */
#ifndef ECG_FEATURES_H
#define ECG_FEATURES_H

#include <stdint.h>

#include "ecg_templates.h"

/* gain (x + shift) */
#define ECG_LINEAR(gain, shift) (ECG_AS_LINEAR, gain, shift, 1.0f)
/* 3 x / (|x| + knee), which expands small values and compresses large ones */
#define ECG_SOFT(knee) (ECG_AS_SOFT, 3.0f, 0.0f, knee)
/* gain log((x + shift) / scale) */
#define ECG_LOG(gain, shift, scale) (ECG_AS_LOG, gain, shift, scale)
/* For dissimilarities and distances: a log scale, because small differences near 0 matter. */
#define ECG_UNLIKE ECG_LOG(0.6f, 0.005f, 0.1f)

#define ECG_FEATURES(X) \
    X(rr_to_previous, timing, ECG_SOFT(0.3f), "The RR interval against the one before") \
    X(rr_to_second_last, timing, ECG_SOFT(0.3f), "The RR interval against the one two before") \
    X(rr_to_usual, timing, ECG_SOFT(0.3f), "The RR interval against the detector's usual one") \
    X(rr_to_sinus, timing, ECG_SOFT(0.3f), "The RR interval against the sinus interval") \
    X(rr_to_longest, timing, ECG_SOFT(0.4f), "The RR interval against the longest of the last 4") \
    X(rr_to_median, timing, ECG_SOFT(0.3f), "The RR interval against the median of the last 24") \
    X(rr_to_long, timing, ECG_SOFT(0.4f), "The RR interval against the fourth longest of the last 24") \
    X(rr_to_short, timing, ECG_SOFT(0.3f), "The RR interval against the fourth shortest of the last 24") \
    X(rr_to_slow_mean, timing, ECG_SOFT(0.4f), "The RR interval against the mean of about 250") \
    X(previous_to_sinus, timing, ECG_SOFT(0.3f), "The interval before against the sinus interval") \
    X(earlier_change, timing, ECG_SOFT(0.3f), "The interval two before against the one three before") \
    X(prematurity, timing, ECG_SOFT(6.0f), "`rr_to_sinus` in units of the median change between intervals") \
    X(log_rr, timing, ECG_LINEAR(2.5f, 0.25f), "The log of the RR interval in seconds") \
    X(log_sinus, timing, ECG_LINEAR(2.5f, 0.25f), "The log of the sinus interval in seconds") \
    X(next_known, timing, ECG_LINEAR(1.0f, 0.0f), "1 if the next beat has already come") \
    X(next_to_rr, timing, ECG_SOFT(0.3f), "The next interval against this one, or 0 if it is unknown") \
    X(next_to_sinus, timing, ECG_SOFT(0.5f), "The next interval, or the time waited for it, against the sinus interval") \
    X(small_change, timing, ECG_LOG(0.8f, 0.002f, 0.02f), "The lower quartile of the last 24 changes between intervals") \
    X(median_change, timing, ECG_LOG(0.8f, 0.01f, 0.04f), "The median of those changes") \
    X(large_change, timing, ECG_LOG(0.8f, 0.005f, 0.06f), "The fifth largest of those changes") \
    X(run_onset, timing, ECG_SOFT(0.4f), "The jump in interval that began the current run of early beats") \
    X(early_run, timing, ECG_SOFT(4.0f), "How many early beats in a row came before") \
    X(early_share, timing, ECG_LINEAR(3.0f, 0.0f), "The share of recent beats that were early") \
    X(rr_unknown, timing, ECG_LINEAR(2.0f, 0.0f), "1 if there is no interval to measure") \
    X(rr_recurrence, timing, ECG_LINEAR(1.0f, 0.0f), "The log of how many of the last 24 intervals match this one") \
    X(mean_recurrence, timing, ECG_LINEAR(1.5f, 0.0f), "The running mean of that, which is low in AF") \
    X(mean_disorder, timing, ECG_LINEAR(1.5f, 0.0f), "How far intervals lie from the nearest of the three before them") \
    X(early_compensation, timing, ECG_SOFT(0.2f), "How far the pauses after early beats fell short of making up for them") \
    X(qrs_distance, shape, ECG_UNLIKE, "How far the QRS is from the usual one, in shape and size") \
    X(qrs_unlikeness, shape, ECG_UNLIKE, "The same in shape alone") \
    X(qrst_unlikeness, shape, ECG_UNLIKE, "The same for the QRS and the T wave together") \
    X(distance_excess, shape, ECG_LOG(0.6f, 0.0f, 1.0f), "`qrs_distance` over its mean for usual beats") \
    X(usual_distance, shape, ECG_UNLIKE, "That mean") \
    X(qrs_size, shape, ECG_LOG(2.0f, 0.0f, 1.0f), "The size of the QRS") \
    X(qrs_width, shape, ECG_LOG(3.0f, 0.0f, 1.0f), "The width of the QRS over the usual one's") \
    X(usual_width, shape, ECG_LOG(3.0f, 0.0f, 2.5f), "The usual width, as the spread of its slopes in steps of 10 ms") \
    X(qrs_bluntness, shape, ECG_LOG(4.0f, 0.0f, 1.0f), "The bluntness of the QRS over the usual one's") \
    X(usual_bluntness, shape, ECG_LOG(3.0f, 0.0f, 1.4f), "The usual bluntness: the height near 10 Hz over that near 22 Hz") \
    X(p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "How like the usual P wave this one is") \
    X(p_error_excess, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "Its distance from the usual one, over the mean of that") \
    X(p_size, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "Its size over the usual one's") \
    X(p_clarity, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "The size of the usual P wave over the mean distance from it") \
    X(usual_p_likeness, shape, ECG_LINEAR(2.0f, -0.5f), "The mean of `p_likeness` for usual beats") \
    X(previous_p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "`p_likeness` of the beat before") \
    X(p_repeat, shape, ECG_LINEAR(1.5f, 0.0f), "How like the P wave of the beat before this one is") \
    X(t_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "How like the usual T wave this one is") \
    X(t_error_excess, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "Its distance from the usual one, over the mean of that") \
    X(distance_to_previous, shape, ECG_UNLIKE, "How far the QRS is from the one before") \
    X(previous_distance, shape, ECG_UNLIKE, "`qrs_distance` of the beat before") \
    X(novelty, shape, ECG_LINEAR(1.0f, 0.0f), "0 for the usual shape, 1 for another known one, and 2 for a new one") \
    X(kin_count, shape, ECG_LOG(0.6f, 0.0f, 1.0f), "Recent beats of this shape (its kin) over those of the usual one") \
    X(kin_earliness, shape, ECG_LINEAR(4.0f, 0.0f), "The mean of `rr_to_previous` for its kin") \
    X(usual_count, shape, ECG_LOG(0.6f, 0.5f, 40.0f), "How many recent beats the usual one is a mean of") \
    X(odd_share, shape, ECG_LINEAR(3.0f, 0.0f), "The share of recent beats with other shapes") \
    X(fast_clearance, shape, ECG_LOG(1.0f, 0.0f, 12.0f), "The height over the background, near 22 Hz") \
    X(slow_clearance, shape, ECG_LOG(1.0f, 0.0f, 6.0f), "The same near 10 Hz") \
    X(detector_margin, shape, ECG_LOG(1.0f, 0.2f, 2.0f), "By how much the detector preferred a beat here to none") \
    X(unfamiliarity, shape, ECG_UNLIKE, "Unlikeness to the closest of the last 7 beats") \
    X(baseline_step, shape, ECG_LINEAR(3.0f, 0.0f), "The shift of the baseline across the QRS, as a share of its swing") \
    X(clutter, shape, ECG_LINEAR(5.0f, 0.0f), "The usual height of the peaks between beats") \
    X(kin_distance, shape, ECG_UNLIKE, "How far the mean QRS of its kin is from the usual one") \
    X(kin_width, shape, ECG_LOG(3.0f, 0.0f, 1.0f), "The mean width of its kin over the usual one") \
    X(kin_compensation, shape, ECG_LINEAR(12.0f, 0.0f), "How far the pauses after its kin fell short of making up for them") \
    X(kin_jitter, shape, ECG_LINEAR(1.5f, 0.0f), "The log of how much the interval before its kin varies") \
    X(coupling_error, shape, ECG_LINEAR(1.0f, 0.0f), "The log of how far this interval is from theirs") \
    X(kin_p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "How like the usual P wave that of its kin is") \
    X(kin_p_size, shape, ECG_LOG(1.0f, 0.003f, 0.08f), "The size of the P wave of its kin") \
    X(mean_p_repeat, shape, ECG_LINEAR(3.0f, -0.5f), "The running mean of `p_repeat`, which is near 0 in AF") \
    X(odd_run, shape, ECG_LOG(0.7f, 1.0f, 1.0f), "How many beats of other shapes in a row came before") \
    X(discordance, shape, ECG_LINEAR(1.0f, 0.0f), "How far the T wave has moved the opposite way to the QRS") \
    X(onset_error, shape, ECG_LOG(1.0f, 0.01f, 0.1f), "The distance from the usual beat, 100 to 20 ms before the R peak") \
    X(offset_error, shape, ECG_LOG(1.0f, 0.01f, 0.2f), "The same 40 to 140 ms after it") \
    X(intervals_seen, rhythm, ECG_SOFT(10.0f), "How many intervals have been measured") \
    X(changes_seen, rhythm, ECG_SOFT(10.0f), "How many changes between usual beats' intervals the next 7 are means of, up to 24") \
    X(mean_change, rhythm, ECG_LOG(1.2f, 0.005f, 0.05f), "The mean change from one such interval to the next") \
    X(change_over_two, rhythm, ECG_LOG(3.0f, 0.0f, 1.0f), "The mean difference from the interval two before, over that") \
    X(change_over_three, rhythm, ECG_LOG(3.0f, 0.0f, 1.0f), "The same for the interval three before") \
    X(bend, rhythm, ECG_LOG(4.0f, 0.0f, 1.5f), "The mean second difference, over the mean change") \
    X(mean_nearest, rhythm, ECG_LOG(1.5f, 0.005f, 0.03f), "The mean difference from the nearest of the three intervals before") \
    X(steady_share, rhythm, ECG_LINEAR(4.0f, -0.5f), "The share of changes under 3%") \
    X(wild_share, rhythm, ECG_LINEAR(4.0f, -0.25f), "The share of changes over 12%") \
    X(any_change, rhythm, ECG_LOG(1.2f, 0.005f, 0.05f), "The mean change between intervals, whatever the shape of their beats") \
    X(relative_change, timing, ECG_SOFT(4.0f), "`rr_to_previous` in units of `mean_change`") \
    X(largest_shortening, rhythm, ECG_LOG(1.0f, 0.01f, 0.1f), "The largest recent shortening of an interval") \
    X(previous_change, timing, ECG_SOFT(0.3f), "The interval before against the one two before") \
    X(third_change, timing, ECG_SOFT(0.3f), "The interval three before against the one four before") \
    X(rr_to_shortest, timing, ECG_SOFT(0.3f), "The RR interval against the shortest of the last 8") \
    X(last_two_to_sinus, timing, ECG_SOFT(0.5f), "This interval plus the one before, against the sinus interval") \
    X(around_to_sinus, timing, ECG_SOFT(0.5f), "This interval plus the next, against the sinus interval") \
    X(p_slope_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), "How like the usual P wave's slopes these are, with the T wave before taken off") \
    X(p_slope_repeat, atrium, ECG_LINEAR(2.0f, 0.0f), "How like those of the last usual beat they are") \
    X(p_gain, atrium, ECG_LINEAR(1.5f, -0.5f), "How much of the usual P wave is in them") \
    X(p_residue, atrium, ECG_LOG(1.0f, 0.002f, 0.08f), "Their distance from the usual ones") \
    X(p_residue_excess, atrium, ECG_LOG(1.5f, 0.0f, 1.0f), "That over its mean") \
    X(usual_p_slope, atrium, ECG_LOG(1.5f, 0.002f, 0.1f), "The size of the usual P wave's slopes") \
    X(mean_p_slope_likeness, atrium, ECG_LINEAR(4.0f, -0.5f), "The mean of `p_slope_likeness`") \
    X(mean_p_slope_repeat, atrium, ECG_LINEAR(4.0f, -0.4f), "The mean of `p_slope_repeat`") \
    X(mean_p_residue, atrium, ECG_LOG(1.0f, 0.002f, 0.08f), "The mean of `p_residue`") \
    X(p_slope_shortfall, atrium, ECG_SOFT(0.5f), "How far `p_slope_likeness` is under its mean") \
    X(p_later_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), "`p_slope_likeness` for a PR interval 40 ms shorter") \
    X(p_sooner_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), "The same for one 40 ms longer") \
    X(sharp_distance, motion, ECG_UNLIKE, "How far the sharp part of the QRS is from the usual one, at the best of 13 alignments") \
    X(sharp_gain, motion, ECG_LOG(2.0f, 0.1f, 1.1f), "How much of the usual one is there") \
    X(ahead_distance, motion, ECG_LOG(1.5f, 0.02f, 0.4f), "After a beat of another shape, `sharp_distance` at the best place in the next 0.7 s") \
    X(ahead_to_sinus, motion, ECG_SOFT(0.4f), "The time from the beat before to that place, against the sinus interval") \
    X(atypicality, motion, ECG_UNLIKE, "Unlikeness to the detector's usual peak") \
    X(stir, motion, ECG_LOG(1.0f, 0.03f, 0.15f), "The height of the tallest other peak since the beat before") \
    X(hiss_before, motion, ECG_LOG(1.0f, 0.001f, 0.01f), "The roughness of the trace before the QRS") \
    X(hiss_after, motion, ECG_LOG(1.0f, 0.001f, 0.01f), "The same after it") \
    X(t_error, motion, ECG_LOG(1.0f, 0.0f, 0.2f), "The distance of the T wave from the usual one") \
    X(usual_t_error, motion, ECG_LOG(1.2f, 0.0f, 0.1f), "The mean of that for usual beats")

/* One beat's raw feature values, before they are encoded. */
typedef struct {
#define ECG_FEATURE_FIELD(name, group, encoding, meaning) float name;
    ECG_FEATURES(ECG_FEATURE_FIELD)
} ecg_measures;

#define ECG_FEATURE_COUNT ((int)(sizeof(ecg_measures) / sizeof(float)))

/* The wave's channels, all soft-compressed: the beat, the usual beat, the beat with small values magnified to show the
 * P wave, and the difference between the beat and the usual one, also magnified. */
#define ECG_WAVE_CHANNELS 4
#define ECG_WAVE_VALUES (ECG_WAVE_POINTS * ECG_WAVE_CHANNELS)

/* The sizes of revision 1. */
#define ECG_TIMING_FEATURES 28
#define ECG_SHAPE_FEATURES 44
#define ECG_CONTEXT_FEATURES (ECG_TIMING_FEATURES + ECG_SHAPE_FEATURES)
#define ECG_CONTEXT_VALUES (ECG_WAVE_VALUES + ECG_CONTEXT_FEATURES)

#define ECG_MAX_VALUES (ECG_WAVE_VALUES + ECG_FEATURE_COUNT)

/* Write ECG_WAVE_VALUES values, with sign and scale set so that the usual QRS is upright and 1 high. */
void ecg_encode_wave(const ecg_template *beat, const ecg_template *usual, float *out);

/* Write the features in `rows`, each clamped to [-3, 3]. With `rows` NULL, write those of revision 1. */
void ecg_encode_features(const ecg_measures *measures, const uint8_t *rows, int count, float *out);

#endif
