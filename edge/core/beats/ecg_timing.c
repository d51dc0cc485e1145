#include "ecg_timing.h"

#include "ecg_math.h"

/* The next beat is known only if it comes within this time. */
#define NEXT_LIMIT_S ((float)(ECG_DECISION_TICKS - ECG_PEAK_DELAY_TICKS + 8) / ECG_TICK_HZ)
/* The sinus node seldom shortens its interval by 12% from one beat to the next. */
#define EARLY (-0.13f)
/* In exercise it shortens by under 8%. */
#define GRADUAL (-0.08f)

/* The log of 0.53 s: 113 beats a minute. */
#define FAST (-0.63f)
/* Intervals within 4% of each other count as equal, which is the resolution at a sample rate of 50 Hz. */
#define SAME_INTERVAL 0.04f
/* Longer intervals are clipped to this, since they say nothing more about the rhythm. */
#define LONGEST_RR_S 3.0f
/* A resting sinus node changes its interval by about 3% from beat to beat, and no heart by under 1%. */
#define RESTING_CHANGE 0.03f
#define LEAST_CHANGE 0.01f
/* An atrial tachycardia keeps its intervals within 8% of each other. */
#define EVEN_CHANGE 0.08f
#define MOST_COUNTED 1000

/* The weight of a new interval in the sinus estimate. The pause after an ectopic beat gets little weight, and early
 * beats get less still, so that only a long run of them moves the estimate. */
#define SINUS_PULL 0.3f
#define PAUSE_PULL 0.08f
#define EARLY_PULL 0.01f
#define TACHYCARDIA_PULL 0.0002f
/* The sinus interval is trusted to recognise a tachycardia after this many beats. */
#define SETTLED_BEATS 30
/* A blocked or missed beat leaves an interval that is twice the sinus one, to within this log ratio. */
#define LOG_2 0.693f
#define BLOCK_TOLERANCE 0.08f
/* An interval is long if it is half as long again as the one before. Doubles count as block until about two long
 * intervals in a row have been none. */
#define LONG_STEP 0.4f
#define STRAY_WEIGHT 0.25f
#define MOST_STRAYS 0.4f

static void fill(ecg_history *history, float value)
{
    for (int i = 0; i < ECG_TIMING_BEATS; i++) history->recent[i] = value, history->order[i] = (uint8_t)i;
}

static float ranked(const ecg_history *history, int rank)
{
    return history->recent[history->order[rank]];
}

static void add(ecg_history *history, float value)
{
    uint8_t *order = history->order;
    int rank = 0;
    ecg_remember(history->recent, ECG_TIMING_BEATS, value);
    for (int i = 0; i < ECG_TIMING_BEATS; i++)
        if (++order[i] == ECG_TIMING_BEATS) rank = i;
    /* The new value starts at the rank of the one that it pushed out. */
    for (; rank > 0 && ranked(history, rank - 1) > value; rank--) order[rank] = order[rank - 1];
    for (; rank < ECG_TIMING_BEATS - 1 && ranked(history, rank + 1) < value; rank++) order[rank] = order[rank + 1];
    order[rank] = 0;
}

float ecg_timing_compensation(const ecg_timing *timing, const ecg_qrs *qrs)
{
    float both = ecg_log(0.5f * (timing->last_rr_s + qrs->rr_s));
    return ecg_clamp(both - timing->sinus, -0.4f, 0.2f);
}

/* In AF an interval matches few recent ones, and is not close to any of the three before it. */
static void follow_disorder(ecg_timing *timing)
{
    const float *before = timing->intervals.recent;
    float nearest = 0.1f;
    for (int i = 0; i < 3; i++) nearest = ECG_MIN(nearest, fabsf(timing->rr - before[i]));
    float disorder = ecg_log_ratio(nearest + 0.005f, 0.025f);
    timing->surprise = disorder - timing->alike;
    timing->recurrence += 0.06f * (timing->alike - timing->recurrence);
    timing->disorder += 0.06f * (disorder - timing->disorder);
}

float ecg_timing_meet(ecg_timing *timing, const ecg_qrs *qrs, int usual_shape)
{
    const float *before = timing->intervals.recent;
    int known = qrs->rr_s > 0.0f;
    if (!timing->beats) {
        float usual = ecg_log(qrs->usual_rr_s);
        fill(&timing->intervals, usual);
        fill(&timing->changes, RESTING_CHANGE);
        timing->sinus = timing->slow_mean = usual;
    }
    /* With no interval to measure, the beat counts as on time. */
    timing->rr = known ? ecg_log(ECG_MIN(qrs->rr_s, LONGEST_RR_S)) : ECG_MAX(timing->sinus, before[0]);
    timing->usual_run = usual_shape && known ? ECG_MIN(timing->usual_run + 1, ECG_TWO_INTERVALS) : usual_shape;

    float change = timing->rr - before[0];
    int alike = 1;
    for (int i = 0; i < ECG_TIMING_BEATS; i++)
        alike += ecg_exceeds(SAME_INTERVAL, fabsf(ecg_minus(timing->rr, before[i])));
    timing->alike = ecg_log_ratio((float)alike, ECG_TIMING_BEATS / 3);
    if (known && timing->usual_run >= ECG_ONE_INTERVAL) follow_disorder(timing);
    if (known && timing->run == 1 && change > 0.0f)
        timing->compensation += 0.3f * (ecg_timing_compensation(timing, qrs) - timing->compensation);
    return change;
}

void ecg_timing_measure(const ecg_timing *timing, const ecg_qrs *qrs, const ecg_wanted *wanted, ecg_measures *out)
{
    const float *before = timing->intervals.recent;
    float rr = timing->rr, sinus = timing->sinus;
    out->rr_unknown = qrs->rr_s > 0.0f ? 0.0f : 1.0f;
    out->log_rr = rr;
    out->log_sinus = sinus;
    out->rr_to_previous = rr - before[0];
    out->rr_to_second_last = rr - before[1];
    if (ECG_WANTS(wanted, rr_to_usual)) out->rr_to_usual = rr - ecg_log(qrs->usual_rr_s);
    out->rr_to_sinus = rr - sinus;
    out->rr_to_longest = rr - ECG_MAX(ECG_MAX(before[0], before[1]), ECG_MAX(before[2], before[3]));
    out->rr_to_median = rr - ranked(&timing->intervals, ECG_TIMING_BEATS / 2);
    out->rr_to_long = rr - ranked(&timing->intervals, ECG_TIMING_BEATS - 4);
    out->rr_to_short = rr - ranked(&timing->intervals, 3);
    out->rr_to_slow_mean = rr - timing->slow_mean;
    out->previous_to_sinus = before[0] - sinus;
    out->earlier_change = before[1] - before[2];

    int next_known = qrs->next_rr_s > 0.0f;
    float next = ecg_log(next_known ? qrs->next_rr_s : NEXT_LIMIT_S);
    out->next_known = (float)next_known;
    out->next_to_rr = next_known ? next - rr : 0.0f;
    out->next_to_sinus = ECG_MIN(next - sinus, 0.3f);

    out->small_change = ranked(&timing->changes, ECG_TIMING_BEATS / 4);
    out->median_change = ranked(&timing->changes, ECG_TIMING_BEATS / 2);
    out->large_change = ranked(&timing->changes, ECG_TIMING_BEATS - 5);
    out->prematurity = (rr - sinus) / (out->median_change + LEAST_CHANGE);
    out->rr_recurrence = timing->alike;
    out->mean_recurrence = timing->recurrence;
    out->mean_disorder = timing->disorder;

    out->run_onset = timing->onset;
    out->early_run = (float)timing->run;
    out->early_share = timing->early_share;
    out->early_compensation = timing->compensation;
    out->stray_share = timing->stray_share;
}

static float sinus_pull(const ecg_timing *timing, int early, float change)
{
    if (timing->rose_gradually) return ECG_MAX(SINUS_PULL, 1.0f / (float)(timing->beats + 1));
    /* A fast, regular rhythm with an abrupt onset is not sinus tachycardia, however long it lasts. */
    int jumped = timing->rr < FAST && timing->rr - timing->sinus < 2.0f * EARLY;
    if (timing->beats > SETTLED_BEATS && jumped && fabsf(change) < EVEN_CHANGE) return TACHYCARDIA_PULL;
    float pull = early ? EARLY_PULL : timing->run || timing->usual_run < ECG_ONE_INTERVAL ? PAUSE_PULL : SINUS_PULL;
    return ECG_MAX(pull, 1.0f / (float)(timing->beats + 1));
}

static int is_doubled(const ecg_timing *timing)
{
    float half = timing->rr - LOG_2;
    int follows_steady = timing->beats > 1 && fabsf(half - timing->intervals.recent[0]) < BLOCK_TOLERANCE / 2.0f;
    return fabsf(half - timing->sinus) < BLOCK_TOLERANCE || follows_steady;
}

/* The interval as the sinus node had it. Two that are run together count as one of half the length. In block every long
 * interval is a double. Where a slow sinus node fills the pauses between atrial runs, only a few are, by chance. */
static float sinus_interval(ecg_timing *timing, float change)
{
    if (!timing->is_supple || timing->usual_run < ECG_ONE_INTERVAL) return timing->rr;
    if (change > LONG_STEP) {
        int is_stray = fabsf(change - LOG_2) > BLOCK_TOLERANCE && !is_doubled(timing);
        timing->stray_share = ecg_follow_share(timing->stray_share, is_stray, STRAY_WEIGHT);
    }
    return is_doubled(timing) && timing->stray_share < MOST_STRAYS ? timing->rr - LOG_2 : timing->rr;
}

void ecg_timing_learn(ecg_timing *timing, const ecg_qrs *qrs)
{
    timing->last_rr_s = qrs->rr_s > 0.0f ? qrs->rr_s : qrs->usual_rr_s;
    if (qrs->rr_s <= 0.0f) return;
    float rr = timing->rr, change = rr - timing->intervals.recent[0];
    int early = rr - timing->sinus < EARLY;
    if (timing->usual_run >= ECG_TWO_INTERVALS) add(&timing->changes, fabsf(change));
    if (early && !timing->run) timing->onset = change;
    if (!early) timing->onset = 0.0f;
    float sinus_rr = sinus_interval(timing, change);
    if (!early || !timing->run)
        timing->rose_gradually = timing->is_supple && early && rr - timing->last_sinus_rr > GRADUAL;
    timing->sinus += sinus_pull(timing, early, change) * ecg_clamp(sinus_rr - timing->sinus, -0.4f, 0.4f);
    timing->last_sinus_rr = sinus_rr;
    timing->slow_mean += ECG_MAX(0.004f, 1.0f / (float)(timing->beats + 1)) * (rr - timing->slow_mean);
    timing->early_share = ecg_follow_share(timing->early_share, early, 0.04f);
    timing->run = early ? ECG_MIN(timing->run + 1, MOST_COUNTED) : 0;
    timing->beats = ECG_MIN(timing->beats + 1, MOST_COUNTED);
    add(&timing->intervals, rr);
}
