#include "ecg_marks.h"

#include <stddef.h>

#include "ecg_math.h"

/* The detector's margin counts as this many times as much in log odds, within these limits. It knows the wearer's usual
 * shape and rate, which the network does not. But it takes P waves for beats, and V beats for motion, so it has no say
 * against what looks like a V. */
#define LIKE_V ECG_ODDS(0.0f)
#define MARGIN_WEIGHT 0.6f
#define MOST_FOR 1.5f
#define MOST_AGAINST 1.5f
/* The per-beat network decides on every peak with at least these joined log odds. */
#define LEAST_ODDS (-3.0f)

/* A beat with these joined log odds shows that the heart has not been lost. */
#define SURE_ODDS 1.0f
/* The interval at 290 beats a minute. Waves of VT that come faster are flutter, or a QRS and its T wave. */
#define FASTEST_VT_TICKS ECG_TICKS(0.205)

/* A heart is found once the marks in view are this much surer, in all, than LIKELY_MARK. It takes two of them, so no
 * one mark counts for more than MOST_PROOF. */
#define LIKELY_MARK ECG_ODDS(1.0f)
#define PROOF ECG_ODDS(4.0f)
#define MOST_PROOF ECG_ODDS(3.0f)
/* Noise does not repeat. So a mark counts for this much more if its peak has that cosine similarity to the one before,
 * which finds hearts of a shape that the network does not know. */
#define REPEAT_BONUS ECG_ODDS(3.0f)
#define REPEAT_LIKENESS 0.92f
/* Two peaks are "twins" if they have this cosine similarity, and the log ratio of their heights is within the second.
 */
#define TWIN_LIKENESS 0.97f
#define TWIN_GROWTH 0.2f
/* They are compared by their outlines, which are slopes over 40 ms at every 20 ms. A smooth QRS has no one tip, so the
 * outlines are slid by up to 100 ms. */
#define OUTLINE_POINTS 16
#define OUTLINE_STEP ECG_TICKS(0.02)
#define OUTLINE_SLACK ECG_TICKS(0.1)
/* The interval that is assumed until one has been measured, and the longest that is. */
#define LONGEST_RR_S 2.5f

/* A smooth V beat has no one moment, so the odds of a V may be higher than those of a QRS in any half step. */
static int beat_odds(const ecg_mark *mark)
{
    return ECG_MAX(mark->qrs, mark->v);
}

int ecg_marks_are_sure(const ecg_qrs *qrs)
{
    return qrs->odds > SURE_ODDS;
}

static void read_outline(const ecg_signal *signal, uint32_t middle, float *outline)
{
    for (int i = 0; i < OUTLINE_POINTS; i++) {
        uint32_t at = middle + (uint32_t)((i - OUTLINE_POINTS / 2) * OUTLINE_STEP);
        outline[i] =
            (float)(ECG_TRACE(signal, at + (uint32_t)OUTLINE_STEP) - ECG_TRACE(signal, at - (uint32_t)OUTLINE_STEP));
    }
}

static float outline_likeness(const ecg_signal *signal, uint32_t a, uint32_t b)
{
    float own[OUTLINE_POINTS], other[OUTLINE_POINTS], best = 0.0f;
    read_outline(signal, a, own);
    for (int shift = -OUTLINE_SLACK; shift <= OUTLINE_SLACK; shift += OUTLINE_STEP / 2) {
        read_outline(signal, b + (uint32_t)shift, other);
        best = ecg_larger(best, ecg_likeness(own, other, OUTLINE_POINTS));
    }
    return best;
}

void ecg_marks_copy_to_twins(ecg_peaks *peaks, const ecg_signal *signal, ecg_tick from)
{
    int newest = peaks->count - 1;
    while (newest >= 0 &&
           !(ecg_peaks_at(peaks, newest)->mark.is_set && beat_odds(&ecg_peaks_at(peaks, newest)->mark) > LIKELY_MARK))
        newest--;
    if (newest < 0) return;
    const ecg_burst *likely = ecg_peaks_at(peaks, newest);
    for (int i = 0; i < newest; i++) {
        ecg_burst *burst = ecg_peaks_place(peaks, i);
        if (ecg_peaks_tick(peaks, burst) <= from ||
            (burst->mark.is_set && beat_odds(&burst->mark) >= beat_odds(&likely->mark)))
            continue;
        if (fabsf(ecg_log_ratio(burst->height[ECG_SLOW], likely->height[ECG_SLOW])) > TWIN_GROWTH) continue;
        if (outline_likeness(signal, likely->stamp, burst->stamp) > TWIN_LIKENESS) {
            burst->mark = likely->mark;
            burst->mark.is_set = ECG_TWIN_MARK;
        }
    }
}

int ecg_marks_find_heart(const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from, ecg_heartbeat *heart)
{
    const ecg_burst *example = NULL;
    ecg_peak pair[2];
    ecg_tick last = 0;
    int proof = 0, beats = 0, seen = 0;
    for (int i = 0; i < peaks->count; i++) {
        const ecg_burst *burst = ecg_peaks_at(peaks, i);
        const ecg_mark *mark = &burst->mark;
        int surplus = beat_odds(mark) - LIKELY_MARK;
        if (ecg_peaks_tick(peaks, burst) <= from || !mark->is_set || surplus + REPEAT_BONUS <= 0) continue;
        ecg_peak_read(&pair[seen % 2], burst, signal);
        int repeats = seen++ && ecg_curve_likeness(&pair[0].shape, &pair[1].shape) > REPEAT_LIKENESS;
        if (repeats || mark->is_set == ECG_TWIN_MARK) surplus += REPEAT_BONUS;
        if (surplus <= 0) continue;
        proof += ECG_MIN(surplus, MOST_PROOF);
        /* The example is the surest beat that is not ventricular. */
        if (!example || mark->qrs - mark->v > example->mark.qrs - example->mark.v) example = burst;
        last = ecg_peaks_tick(peaks, burst);
        if (!beats++) heart->first = last;
    }
    if (proof < PROOF) return 0;
    ecg_peak_read(&heart->example, example, signal);
    heart->rr_s = ECG_MIN((float)(int32_t)(last - heart->first) / (float)(ECG_TICK_HZ * (beats - 1)), LONGEST_RR_S);
    return heart->found = 1;
}

static float joined_odds(const ecg_mark *mark, float margin)
{
    float most_against = mark->v > LIKE_V || mark->vt > 0 ? 0.0f : MOST_AGAINST;
    return ECG_ODDS_UNIT * (float)beat_odds(mark) + ecg_clamp(MARGIN_WEIGHT * margin, -most_against, MOST_FOR);
}

int ecg_marks_judge(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                    ecg_tick horizon, ecg_qrs *qrs)
{
    const ecg_burst *burst = ecg_peaks_at(peaks, index);
    ecg_detector_meet(detector, signal, burst, qrs);
    int too_soon = burst->mark.vt > 0 && detector->has_last && qrs->peak.tick - detector->last.tick < FASTEST_VT_TICKS;
    qrs->mark = burst->mark;
    qrs->odds = LEAST_ODDS;
    if (burst->mark.is_set && !too_soon) {
        ecg_detector_weigh(detector, signal, peaks, index, horizon, qrs);
        qrs->odds = joined_odds(&burst->mark, qrs->margin);
    }
    ecg_detector_learn(detector, qrs, qrs->odds > 0.0f);
    return qrs->odds > LEAST_ODDS;
}

void ecg_marks_presume(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, ecg_qrs *qrs)
{
    ecg_detector_appraise(detector, signal, peaks, qrs);
    /* The gate has seen no rival, so the best sequence with this peak beats the best without it by its evidence. */
    qrs->margin = qrs->evidence;
    qrs->next_rr_s = 0.0f;
    qrs->odds = joined_odds(&qrs->mark, qrs->margin);
}
