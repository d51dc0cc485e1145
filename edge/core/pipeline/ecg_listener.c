#include "ecg_listener.h"

#include "ecg_math.h"

#define HALF_STEP_TICKS (ECG_STEP_TICKS / 2)

/* A maximum under these log odds, a chance of 2%, is not worth judging. */
#define LEAST_MARK ECG_ODDS(-4.0f)
/* How one kind of evidence is summed. A step adds its log odds, within `step`. An episode starts when the sum reaches
 * `start`, and ends when it is back at 0. While it lasts, `stay` is added to each step. */
typedef struct {
    int16_t step, start, full, stay;
} summing;

/* Noise takes at least 1 s to start, VT 1.2 s, and VF 2 s. A shorter VT is told by its beats.
 * VF waxes and wanes, so it is slow to end. */
static const summing NOISE = {ECG_ODDS(2.0f), ECG_ODDS(24.0f), ECG_ODDS(30.0f), ECG_ODDS(0.0f)};
static const summing VT = {ECG_ODDS(2.0f), ECG_ODDS(30.0f), ECG_ODDS(36.0f), ECG_ODDS(1.0f)};
static const summing VF = {ECG_ODDS(2.0f), ECG_ODDS(48.0f), ECG_ODDS(72.0f), ECG_ODDS(1.5f)};
/* Each step has this share, as a power of two, in `mean_noise`. */
#define NOISE_MEMORY_BITS 5
#define CLEAN_NOISE ECG_ODDS(-2.5f)

ecg_tick ecg_listener_tick(const ecg_listener *listener)
{
    return listener->network.done - ECG_STREAM_NET_DELAY_STEPS * ECG_STEP_TICKS - HALF_STEP_TICKS;
}

void ecg_listener_mark(ecg_listener *listener, ecg_peaks *peaks, const ecg_signal *signal, float polarity)
{
    /* The two half steps that now have both neighbours lie on either side of the edge between the last two steps. */
    const ecg_odds *before = &listener->before, *now = &listener->network.odds;
    const int8_t qrs[] = {before->qrs_early, before->qrs_late, now->qrs_early, now->qrs_late};
    int8_t v = ECG_MAX(before->v, now->v);
    ecg_tick tick = ecg_listener_tick(listener) - HALF_STEP_TICKS - HALF_STEP_TICKS / 2;
    for (int i = 1; i <= 2; i++, tick += HALF_STEP_TICKS) {
        if (ECG_MAX(qrs[i], v) < LEAST_MARK || qrs[i] < qrs[i - 1] || qrs[i] <= qrs[i + 1] || tick < 0) continue;
        const ecg_odds *odds = i == 1 ? before : now;
        ecg_mark mark = {ECG_OWN_MARK, qrs[i], v, odds->s, odds->paced, odds->vt, odds->noise, odds->af};
        ecg_peaks_mark(peaks, signal, (uint32_t)tick, polarity, &mark);
    }
    listener->before = *now;
}

static void add(ecg_evidence *evidence, const summing *rule, int odds, ecg_tick tick)
{
    if (!evidence->sum && !evidence->unreported) evidence->start = tick - HALF_STEP_TICKS;
    int change = ECG_MIN(ECG_MAX(odds + (evidence->active ? rule->stay : 0), -rule->step), rule->step);
    evidence->sum = (int16_t)ECG_MIN(ECG_MAX(evidence->sum + change, 0), rule->full);
    if (!evidence->active && evidence->sum >= rule->start) {
        evidence->active = evidence->unreported = 1;
        evidence->sure = 0;
    }
    if (evidence->active && change > 0 && evidence->sum >= rule->start) evidence->end = tick + HALF_STEP_TICKS;
    if (evidence->sum == rule->full) evidence->sure = 1;
    if (!evidence->sum) evidence->active = 0;
}

void ecg_listener_weigh(ecg_listener *listener, int noise)
{
    const ecg_odds *odds = &listener->network.odds;
    ecg_tick tick = ecg_listener_tick(listener);
    if (tick < listener->heeded_from) return;
    add(&listener->noise, &NOISE, noise, tick);
    add(&listener->vt, &VT, odds->vt + listener->vt_offset, tick);
    add(&listener->vf, &VF, odds->vf + listener->vf_offset, tick);
    listener->mean_noise += (noise * 256 - listener->mean_noise) / (1 << NOISE_MEMORY_BITS);
}

void ecg_listener_forget(ecg_listener *listener, ecg_tick until)
{
    listener->heeded_from = until;
    listener->noise = listener->vt = listener->vf = (ecg_evidence){0};
}

int ecg_listener_suspects_vt(const ecg_listener *listener)
{
    return 2 * listener->vt.sum > VT.start;
}

int ecg_listener_is_clean(const ecg_listener *listener)
{
    return listener->mean_noise < CLEAN_NOISE * 256;
}
