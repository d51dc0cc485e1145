#include "ecg_timing.h"

#include "ecg_math.h"

/* The next beat is known only if it comes within this time. */
#define NEXT_LIMIT_S ((float)(ECG_DECISION_TICKS - ECG_PEAK_DELAY_TICKS + 8) / ECG_TICK_HZ)
/* The sinus node seldom shortens its interval by 12% from one beat to the next. */
#define EARLY (-0.13f)

/* The log of 0.53 s: 113 beats a minute. */
#define FAST (-0.63f)
/* Intervals within 4% of each other count as the same: a clock of 50 Hz tells no finer. */
#define SAME_INTERVAL 0.04f

static void fill(ecg_history *history, float value)
{
    for (int i = 0; i < ECG_TIMING_BEATS; i++) history->recent[i] = history->sorted[i] = value;
}

static void add(ecg_history *history, float value)
{
    float *sorted = history->sorted, oldest = history->recent[ECG_TIMING_BEATS - 1];
    int i = 0;
    for (int j = 0; j < ECG_TIMING_BEATS; j++) i += sorted[j] < oldest;
    for (; i > 0 && sorted[i - 1] > value; i--) sorted[i] = sorted[i - 1];
    for (; i < ECG_TIMING_BEATS - 1 && sorted[i + 1] < value; i++) sorted[i] = sorted[i + 1];
    sorted[i] = value;
    ecg_remember(history->recent, ECG_TIMING_BEATS, value);
}

/* Expand small values and compress large ones, into the range -3 to 3. */
static float soften(float x, float knee)
{
    return 3.0f * x / (fabsf(x) + knee);
}

static void learn(ecg_timing *timing, float rr, int early)
{
    float change = rr - timing->intervals.recent[0];
    if (timing->usual_run >= 3) add(&timing->changes, fabsf(change));
    if (early && !timing->run) timing->onset = change;
    if (!early) timing->onset = 0.0f;
    /* The pause after an ectopic beat says little about the sinus rate; a long run says a little. */
    float pull = early ? 0.01f : timing->run || timing->usual_run < 2 ? 0.08f : 0.3f;
    pull = ECG_MAX(pull, 1.0f / (float)(timing->beats + 1));
    /* A fast, even rhythm that began with a jump is not the sinus node's, however long it lasts. */
    if (timing->beats > 30 && rr < FAST && rr - timing->sinus < 2.0f * EARLY && fabsf(change) < 0.08f) pull = 0.0002f;
    timing->sinus += pull * ecg_clamp(rr - timing->sinus, -0.4f, 0.4f);
    timing->slow_mean += ECG_MAX(0.004f, 1.0f / (float)(timing->beats + 1)) * (rr - timing->slow_mean);
    timing->early_share += 0.04f * ((float)early - timing->early_share + 1e-9f);
    timing->run = early ? ECG_MIN(timing->run + 1, 1000) : 0;
    timing->beats = ECG_MIN(timing->beats + 1, 1000);
    add(&timing->intervals, rr);
}

float ecg_timing_compensation(const ecg_timing *timing, const ecg_qrs *qrs)
{
    float both = ecg_log_ratio(0.5f * (timing->last_rr_s + qrs->rr_s), 1.0f);
    return ecg_clamp(both - timing->sinus, -0.4f, 0.2f);
}

float ecg_timing_describe(ecg_timing *timing, const ecg_qrs *qrs, int usual_shape, float *features)
{
    const float *before = timing->intervals.recent, *ranked = timing->intervals.sorted;
    const float *changes = timing->changes.sorted;
    float usual = ecg_log_ratio(qrs->usual_rr_s, 1.0f);
    int known = qrs->rr_s > 0.0f;
    if (!timing->beats) {
        fill(&timing->intervals, usual);
        fill(&timing->changes, 0.03f);
        timing->sinus = timing->slow_mean = usual;
    }
    /* With no interval to measure, the beat counts as on time. */
    float rr = known ? ecg_log_ratio(ECG_MIN(qrs->rr_s, 3.0f), 1.0f) : ECG_MAX(timing->sinus, before[0]);
    float next = ecg_log_ratio(qrs->next_rr_s > 0.0f ? qrs->next_rr_s : NEXT_LIMIT_S, 1.0f);
    float change = rr - before[0], jitter = changes[ECG_TIMING_BEATS / 2] + 0.01f;
    float longest = ECG_MAX(ECG_MAX(before[0], before[1]), ECG_MAX(before[2], before[3]));
    timing->usual_run = usual_shape && known ? ECG_MIN(timing->usual_run + 1, 3) : usual_shape;

    float *f = features;
    *f++ = soften(change, 0.3f);
    *f++ = soften(rr - before[1], 0.3f);
    *f++ = soften(rr - usual, 0.3f);
    *f++ = soften(rr - timing->sinus, 0.3f);
    *f++ = soften(rr - longest, 0.4f);
    *f++ = soften(rr - ranked[ECG_TIMING_BEATS / 2], 0.3f);
    *f++ = soften(rr - ranked[ECG_TIMING_BEATS - 4], 0.4f);
    *f++ = soften(rr - ranked[3], 0.3f);
    *f++ = soften(rr - timing->slow_mean, 0.4f);
    *f++ = soften(before[0] - timing->sinus, 0.3f);
    *f++ = soften(before[1] - before[2], 0.3f);
    *f++ = soften((rr - timing->sinus) / jitter, 6.0f);
    *f++ = 2.5f * (rr + 0.25f);
    *f++ = 2.5f * (timing->sinus + 0.25f);
    *f++ = qrs->next_rr_s > 0.0f ? 1.0f : 0.0f;
    *f++ = qrs->next_rr_s > 0.0f ? soften(next - rr, 0.3f) : 0.0f;
    *f++ = soften(ECG_MIN(next - timing->sinus, 0.3f), 0.5f);
    *f++ = 0.8f * ecg_log_ratio(changes[ECG_TIMING_BEATS / 4] + 0.002f, 0.02f);
    *f++ = 0.8f * ecg_log_ratio(jitter, 0.04f);
    *f++ = 0.8f * ecg_log_ratio(changes[ECG_TIMING_BEATS - 5] + 0.005f, 0.06f);
    *f++ = soften(timing->onset, 0.4f);
    *f++ = soften((float)timing->run, 4.0f);
    *f++ = 3.0f * timing->early_share;
    *f++ = known ? 0.0f : 2.0f;

    float alike = 0.0f, nearest = ECG_MIN(fabsf(change), ECG_MIN(fabsf(rr - before[1]), fabsf(rr - before[2])));
    for (int i = 0; i < ECG_TIMING_BEATS; i++) alike += fabsf(rr - before[i]) < SAME_INTERVAL ? 1.0f : 0.0f;
    alike = ecg_log_ratio(alike + 1.0f, 8.0f);
    if (known && timing->usual_run >= 2) {
        float disorder = ecg_log_ratio(ECG_MIN(nearest, 0.1f) + 0.005f, 0.025f);
        timing->surprise = disorder - alike;
        timing->recurrence += 0.06f * (alike - timing->recurrence);
        timing->disorder += 0.06f * (disorder - timing->disorder);
    }
    if (known && timing->run == 1 && change > 0.0f)
        timing->compensation += 0.3f * (ecg_timing_compensation(timing, qrs) - timing->compensation);
    *f++ = alike;
    *f++ = 1.5f * timing->recurrence;
    *f++ = 1.5f * timing->disorder;
    *f++ = soften(timing->compensation, 0.2f);

    timing->last_rr_s = known ? qrs->rr_s : qrs->usual_rr_s;
    if (known) learn(timing, rr, rr - timing->sinus < EARLY);
    return change;
}
