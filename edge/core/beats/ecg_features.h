/* The features that a context model can read, and how each is scaled for the network.
 *
 * Stored models name the rows that they read, so the table is append-only: a row is never changed or moved, and a
 * changed formula gets a new name. The first 72 rows are revision 1. The group `stream` needs revision 3.
 *
 * Each row is X(name, group, encoding, meaning). RR intervals are compared as log ratios. A similarity is a cosine
 * similarity, and a dissimilarity is 1 minus that. Sizes are relative to the usual QRS. The usual beat is the wearer's
 * dominant template, and a beat's "kin" is the template that it matches. */
#ifndef ECG_FEATURES_H
#define ECG_FEATURES_H

#include <stddef.h>
#include <stdint.h>

#include "ecg_templates.h"

/* An encoding's numbers have at most three decimals. Only a shift may be negative.
 *
 * gain (x + shift) */
#define ECG_LINEAR(gain, shift) (ECG_AS_LINEAR, gain, shift, 1.0f)
/* 3 x / (|x| + knee), which expands small values and compresses large ones */
#define ECG_SOFT(knee) (ECG_AS_SOFT, 3.0f, 0.0f, knee)
/* gain log((x + shift) / scale) */
#define ECG_LOG(gain, shift, scale) (ECG_AS_LOG, gain, shift, scale)
/* For dissimilarities and distances: a log scale, because small differences near 0 matter. */
#define ECG_UNLIKE ECG_LOG(0.6f, 0.005f, 0.1f)
/* Log odds of 9 reach the limit. */
#define ECG_LOG_ODDS ECG_LINEAR(0.333f, 0.0f)

#define ECG_FEATURES(X) \
    X(rr_to_previous, timing, ECG_SOFT(0.3f), "The RR interval relative to the previous one") \
    X(rr_to_second_last, timing, ECG_SOFT(0.3f), "The RR interval relative to the one two before") \
    X(rr_to_usual, timing, ECG_SOFT(0.3f), "The RR interval relative to the detector's running estimate") \
    X(rr_to_sinus, timing, ECG_SOFT(0.3f), "The RR interval relative to the sinus interval") \
    X(rr_to_longest, timing, ECG_SOFT(0.4f), "The RR interval relative to the longest of the last 4") \
    X(rr_to_median, timing, ECG_SOFT(0.3f), "The RR interval relative to the median of the last 24") \
    X(rr_to_long, timing, ECG_SOFT(0.4f), "The RR interval relative to the fourth longest of the last 24") \
    X(rr_to_short, timing, ECG_SOFT(0.3f), "The RR interval relative to the fourth shortest of the last 24") \
    X(rr_to_slow_mean, timing, ECG_SOFT(0.4f), "The RR interval relative to the running mean over about 250 beats") \
    X(previous_to_sinus, timing, ECG_SOFT(0.3f), "The previous RR interval relative to the sinus interval") \
    X(earlier_change, timing, ECG_SOFT(0.3f), "The interval two before relative to the one three before") \
    X(prematurity, timing, ECG_SOFT(6.0f), "`rr_to_sinus` divided by the median change between successive intervals") \
    X(log_rr, timing, ECG_LINEAR(2.5f, 0.25f), "The log of the RR interval in seconds") \
    X(log_sinus, timing, ECG_LINEAR(2.5f, 0.25f), "The log of the sinus interval in seconds") \
    X(next_known, timing, ECG_LINEAR(1.0f, 0.0f), "1 if the next beat has already been seen") \
    X(next_to_rr, timing, ECG_SOFT(0.3f), "The next interval relative to this one, or 0 if it is unknown") \
    X(next_to_sinus, timing, ECG_SOFT(0.5f), \
      "The next interval, or its lower bound if unknown, relative to the sinus interval") \
    X(small_change, timing, ECG_LOG(0.8f, 0.002f, 0.02f), \
      "The lower quartile of the last 24 changes between intervals") \
    X(median_change, timing, ECG_LOG(0.8f, 0.01f, 0.04f), "The median of the last 24 changes between intervals") \
    X(large_change, timing, ECG_LOG(0.8f, 0.005f, 0.06f), \
      "The fifth largest of the last 24 changes between intervals") \
    X(run_onset, timing, ECG_SOFT(0.4f), "The jump in interval that began the current run of early beats") \
    X(early_run, timing, ECG_SOFT(4.0f), "The number of consecutive early beats before this one") \
    X(early_share, timing, ECG_LINEAR(3.0f, 0.0f), "The fraction of recent beats that were early") \
    X(rr_unknown, timing, ECG_LINEAR(2.0f, 0.0f), "1 if there is no interval to measure") \
    X(rr_recurrence, timing, ECG_LINEAR(1.0f, 0.0f), "The log of how many of the last 24 intervals match this one") \
    X(mean_recurrence, timing, ECG_LINEAR(1.5f, 0.0f), "The running mean of `rr_recurrence`, which is low in AF") \
    X(mean_disorder, timing, ECG_LINEAR(1.5f, 0.0f), \
      "The mean log distance from an interval to the nearest of the three before it") \
    X(early_compensation, timing, ECG_SOFT(0.2f), \
      "How compensatory the pauses after early beats were: 0 if fully, negative if less") \
    X(qrs_distance, shape, ECG_UNLIKE, "The distance between the QRS and the usual one, in shape and amplitude") \
    X(qrs_unlikeness, shape, ECG_UNLIKE, "The dissimilarity of the QRS to the usual one, which ignores amplitude") \
    X(qrst_unlikeness, shape, ECG_UNLIKE, "The dissimilarity of the QRS and T wave together to the usual ones") \
    X(distance_excess, shape, ECG_LOG(0.6f, 0.0f, 1.0f), "`qrs_distance` divided by `usual_distance`") \
    X(usual_distance, shape, ECG_UNLIKE, "The running mean of `qrs_distance` for usual beats") \
    X(qrs_size, shape, ECG_LOG(2.0f, 0.0f, 1.0f), "The RMS amplitude of the QRS") \
    X(qrs_width, shape, ECG_LOG(3.0f, 0.0f, 1.0f), "The QRS width relative to the usual one") \
    X(usual_width, shape, ECG_LOG(3.0f, 0.0f, 2.5f), \
      "The usual QRS width: the spread in time of its squared slope, in units of 10 ms") \
    X(qrs_bluntness, shape, ECG_LOG(4.0f, 0.0f, 1.0f), "The bluntness of the QRS relative to `usual_bluntness`") \
    X(usual_bluntness, shape, ECG_LOG(3.0f, 0.0f, 1.4f), \
      "The bluntness of the usual QRS: its height in the 10 Hz band over that in the 22 Hz band") \
    X(p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "The similarity of the P wave to the usual one") \
    X(p_error_excess, shape, ECG_LOG(1.0f, 0.0f, 1.0f), \
      "The distance between the P wave and the usual one, relative to its running mean") \
    X(p_size, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "The amplitude of the P wave relative to the usual one") \
    X(p_clarity, shape, ECG_LOG(1.0f, 0.0f, 1.0f), \
      "The usual P wave's signal-to-noise ratio: its amplitude over the mean distance from it") \
    X(usual_p_likeness, shape, ECG_LINEAR(2.0f, -0.5f), "The mean of `p_likeness` for usual beats") \
    X(previous_p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "`p_likeness` of the previous beat") \
    X(p_repeat, shape, ECG_LINEAR(1.5f, 0.0f), "The similarity of the P wave to the previous beat's") \
    X(t_likeness, shape, ECG_LINEAR(1.5f, 0.0f), "The similarity of the T wave to the usual one") \
    X(t_error_excess, shape, ECG_LOG(1.0f, 0.0f, 1.0f), "`t_error` divided by `usual_t_error`") \
    X(distance_to_previous, shape, ECG_UNLIKE, "The distance between the QRS and the previous one") \
    X(previous_distance, shape, ECG_UNLIKE, "`qrs_distance` of the previous beat") \
    X(novelty, shape, ECG_LINEAR(1.0f, 0.0f), \
      "0 if the beat matches the usual template, 1 if it matches another, and 2 if none") \
    X(kin_count, shape, ECG_LOG(0.6f, 0.0f, 1.0f), \
      "The beat count of the matched template relative to that of the usual one") \
    X(kin_earliness, shape, ECG_LINEAR(4.0f, 0.0f), "The matched template's mean `rr_to_previous`") \
    X(usual_count, shape, ECG_LOG(0.6f, 0.5f, 40.0f), "The number of recent beats in the usual template") \
    X(odd_share, shape, ECG_LINEAR(3.0f, 0.0f), "The fraction of recent beats that did not match the usual template") \
    X(fast_clearance, shape, ECG_LOG(1.0f, 0.0f, 12.0f), \
      "The peak's height relative to the noise floor, in the 22 Hz band") \
    X(slow_clearance, shape, ECG_LOG(1.0f, 0.0f, 6.0f), \
      "The peak's height relative to the noise floor, in the 10 Hz band") \
    X(detector_margin, shape, ECG_LOG(1.0f, 0.2f, 2.0f), \
      "The detector's best score with this beat, minus its best score without it") \
    X(unfamiliarity, shape, ECG_UNLIKE, "The dissimilarity to the closest of the usual peak and the last 7 beats") \
    X(baseline_step, shape, ECG_LINEAR(3.0f, 0.0f), \
      "The baseline shift across the QRS, relative to its peak-to-peak amplitude") \
    X(clutter, shape, ECG_LINEAR(5.0f, 0.0f), "The running mean height of the tallest non-beat peak between beats") \
    X(kin_distance, shape, ECG_UNLIKE, "The distance between the matched template's QRS and the usual one") \
    X(kin_width, shape, ECG_LOG(3.0f, 0.0f, 1.0f), "The matched template's QRS width relative to the usual one") \
    X(kin_compensation, shape, ECG_LINEAR(12.0f, 0.0f), \
      "How compensatory the pauses after the matched template's beats were: 0 if fully") \
    X(kin_jitter, shape, ECG_LINEAR(1.5f, 0.0f), \
      "The log of the variability of the matched template's coupling interval") \
    X(coupling_error, shape, ECG_LINEAR(1.0f, 0.0f), \
      "The log of the difference between this RR interval and the matched template's") \
    X(kin_p_likeness, shape, ECG_LINEAR(1.5f, 0.0f), \
      "The similarity of the matched template's P wave to the usual one") \
    X(kin_p_size, shape, ECG_LOG(1.0f, 0.003f, 0.08f), "The amplitude of the matched template's P wave") \
    X(mean_p_repeat, shape, ECG_LINEAR(3.0f, -0.5f), "The running mean of `p_repeat`, which is near 0 in AF") \
    X(odd_run, shape, ECG_LOG(0.7f, 1.0f, 1.0f), \
      "The number of consecutive beats before this one that did not match the usual template") \
    X(discordance, shape, ECG_LINEAR(1.0f, 0.0f), \
      "How far the QRS and T wave deviate from the usual beat in opposite directions") \
    X(onset_error, shape, ECG_LOG(1.0f, 0.01f, 0.1f), \
      "The distance from the usual beat, 100 to 20 ms before the R peak") \
    X(offset_error, shape, ECG_LOG(1.0f, 0.01f, 0.2f), \
      "The distance from the usual beat, 40 to 140 ms after the R peak") \
    X(intervals_seen, rhythm, ECG_SOFT(10.0f), "How many intervals have been measured") \
    X(changes_seen, rhythm, ECG_SOFT(10.0f), \
      "The number of RR changes between usual beats that the next 7 features average, up to 24") \
    X(mean_change, rhythm, ECG_LOG(1.2f, 0.005f, 0.05f), \
      "The mean absolute change between successive RR intervals of usual beats") \
    X(change_over_two, rhythm, ECG_LOG(3.0f, 0.0f, 1.0f), \
      "The mean absolute RR difference at a lag of 2 beats, divided by `mean_change`") \
    X(change_over_three, rhythm, ECG_LOG(3.0f, 0.0f, 1.0f), \
      "The mean absolute RR difference at a lag of 3 beats, divided by `mean_change`") \
    X(bend, rhythm, ECG_LOG(4.0f, 0.0f, 1.5f), \
      "The mean absolute second difference of the RR intervals, divided by `mean_change`") \
    X(mean_nearest, rhythm, ECG_LOG(1.5f, 0.005f, 0.03f), \
      "The mean difference from the nearest of the three intervals before") \
    X(steady_share, rhythm, ECG_LINEAR(4.0f, -0.5f), "The fraction of RR changes under 3%") \
    X(wild_share, rhythm, ECG_LINEAR(4.0f, -0.25f), "The fraction of RR changes over 12%") \
    X(any_change, rhythm, ECG_LOG(1.2f, 0.005f, 0.05f), \
      "The mean change between intervals, whatever the shape of their beats") \
    X(relative_change, timing, ECG_SOFT(4.0f), "`rr_to_previous` divided by `mean_change`") \
    X(largest_shortening, rhythm, ECG_LOG(1.0f, 0.01f, 0.1f), "The largest recent shortening of an interval") \
    X(previous_change, timing, ECG_SOFT(0.3f), "The previous interval relative to the one before it") \
    X(third_change, timing, ECG_SOFT(0.3f), "The interval three before relative to the one four before") \
    X(rr_to_shortest, timing, ECG_SOFT(0.3f), "The RR interval relative to the shortest of the last 8") \
    X(last_two_to_sinus, timing, ECG_SOFT(0.5f), \
      "The sum of this interval and the previous one, relative to the sinus interval") \
    X(around_to_sinus, timing, ECG_SOFT(0.5f), \
      "The sum of this interval and the next, relative to the sinus interval") \
    X(p_slope_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), \
      "The similarity of the P wave's slopes to the usual ones, after subtracting the preceding T wave") \
    X(p_slope_repeat, atrium, ECG_LINEAR(2.0f, 0.0f), \
      "The similarity of the P wave's slopes to those of the last usual beat") \
    X(p_gain, atrium, ECG_LINEAR(1.5f, -0.5f), "The least-squares gain of the usual P wave's slopes in this beat's") \
    X(p_residue, atrium, ECG_LOG(1.0f, 0.002f, 0.08f), "The distance between the P wave's slopes and the usual ones") \
    X(p_residue_excess, atrium, ECG_LOG(1.5f, 0.0f, 1.0f), "`p_residue` divided by `mean_p_residue`") \
    X(usual_p_slope, atrium, ECG_LOG(1.5f, 0.002f, 0.1f), "The magnitude of the usual P wave's slopes") \
    X(mean_p_slope_likeness, atrium, ECG_LINEAR(4.0f, -0.5f), "The mean of `p_slope_likeness`") \
    X(mean_p_slope_repeat, atrium, ECG_LINEAR(4.0f, -0.4f), "The mean of `p_slope_repeat`") \
    X(mean_p_residue, atrium, ECG_LOG(1.0f, 0.002f, 0.08f), "The mean of `p_residue`") \
    X(p_slope_shortfall, atrium, ECG_SOFT(0.5f), "`mean_p_slope_likeness` minus `p_slope_likeness`") \
    X(p_later_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), "`p_slope_likeness` for a PR interval 40 ms shorter") \
    X(p_sooner_likeness, atrium, ECG_LINEAR(2.0f, 0.0f), "`p_slope_likeness` for a PR interval 40 ms longer") \
    X(sharp_distance, motion, ECG_UNLIKE, \
      "The distance between the curvature of the QRS and the usual one's, at the best of 13 alignments") \
    X(sharp_gain, motion, ECG_LOG(2.0f, 0.1f, 1.1f), "The least-squares gain of the usual QRS at that alignment") \
    X(ahead_distance, motion, ECG_LOG(1.5f, 0.02f, 0.4f), \
      "For a beat not of the usual shape, the lowest `sharp_distance` in the next 0.7 s") \
    X(ahead_to_sinus, motion, ECG_SOFT(0.4f), \
      "The time from the previous beat to that best match, relative to the sinus interval") \
    X(atypicality, motion, ECG_UNLIKE, "The dissimilarity to the detector's usual peak") \
    X(stir, motion, ECG_LOG(1.0f, 0.03f, 0.15f), "The height of the tallest non-beat peak since the previous beat") \
    X(hiss_before, motion, ECG_LOG(1.0f, 0.001f, 0.01f), \
      "High-frequency noise before the QRS: the mean absolute second difference") \
    X(hiss_after, motion, ECG_LOG(1.0f, 0.001f, 0.01f), "High-frequency noise after the QRS") \
    X(t_error, motion, ECG_LOG(1.0f, 0.0f, 0.2f), "The distance between the T wave and the usual one") \
    X(usual_t_error, motion, ECG_LOG(1.2f, 0.0f, 0.1f), "The running mean of `t_error` for usual beats") \
    X(stream_qrs, stream, ECG_LOG_ODDS, "The stream network's log odds of a QRS here") \
    X(stream_v, stream, ECG_LOG_ODDS, "Its log odds of a V beat") \
    X(stream_s, stream, ECG_LOG_ODDS, "Its log odds of an S beat") \
    X(stream_paced, stream, ECG_LOG_ODDS, "Its log odds of a paced beat") \
    X(stream_vt, stream, ECG_LOG_ODDS, "Its log odds of VT") \
    X(stream_noise, stream, ECG_LOG_ODDS, "Its log odds of noise") \
    X(signed_margin, stream, ECG_SOFT(2.0f), \
      "`detector_margin`, which is negative for a beat that the detector missed") \
    X(previous_v, stream, ECG_LOG_ODDS, "`stream_v` of the previous beat") \
    X(mean_qrs, stream, ECG_LOG_ODDS, "The running mean of `stream_qrs`") \
    X(mean_paced, stream, ECG_LOG_ODDS, "The running mean of `stream_paced`") \
    X(mean_af, stream, ECG_LOG_ODDS, "The running mean of its log odds of AF") \
    X(kin_v, stream, ECG_LOG_ODDS, "The mean of `stream_v` over the matched template's beats") \
    X(kin_qrs, stream, ECG_LOG_ODDS, "The mean of `stream_qrs` over the matched template's beats") \
    X(stray_share, stream, ECG_LINEAR(3.0f, 0.0f), \
      "The fraction of recent long intervals that were not twice the one before, as they would be in block")

/* One beat's raw feature values, before they are encoded. */
typedef struct {
#define ECG_FEATURE_FIELD(name, group, encoding, meaning) float name;
    ECG_FEATURES(ECG_FEATURE_FIELD)
} ecg_measures;

#define ECG_FEATURE_COUNT ((int)(sizeof(ecg_measures) / sizeof(float)))

/* A bit for each row that the model reads. A costly measure that it does not read is left unset. */
typedef struct {
    uint8_t bits[(ECG_FEATURE_COUNT + 7) / 8];
} ecg_wanted;

#define ECG_ROW_OF(name) (offsetof(ecg_measures, name) / sizeof(float))
#define ECG_WANTS(wanted, name) ((wanted)->bits[ECG_ROW_OF(name) / 8] >> ECG_ROW_OF(name) % 8 & 1)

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

/* Add `rows` to `wanted`. With `rows` NULL, add those of revision 1. */
void ecg_want_features(ecg_wanted *wanted, const uint8_t *rows, int count);

/* Write the features in `rows`, each clamped to [-3, 3]. With `rows` NULL, write those of revision 1. */
void ecg_encode_features(const ecg_measures *measures, const uint8_t *rows, int count, float *out);

#endif
