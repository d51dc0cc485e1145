#include "ecg_view.h"

#include "ecg_math.h"

/* Under these shares of the QRS, in the fast band and the slow one, the trace holds no beat. P waves stay under them.
 */
static const float QUIET_SHARE[ECG_BANDS] = {0.3f, 0.4f};
/* An amplifier's own noise leaves a ripple of over this share. One that is cut off leaves none, and nor does a logger
 * that fills in a loss. A beat could be hidden in this many such steps. */
#define LIFELESS_SHARE 0.002f
#define LIFELESS_STEPS 5
/* A loose electrode picks up hum: this share of the QRS, and this many times what there was between the beats. */
#define HUM_SHARE 0.1f
#define HUM_GROWTH 2.0f
#define HUM_WEIGHT 0.2f
/* Or it picks up hiss, whose floor over this many cells is over this share of the QRS. */
#define HISS_CELLS 32
#define HISS_SHARE 0.08f
/* A peak with this share of the QRS in the slow band is no T wave. Peaks this near to a beat are its own waves. */
#define WIDE_BEAT_SHARE 0.6f
#define AFTER_BEAT_TICKS ECG_TICKS(0.36)
#define BEFORE_BEAT_TICKS ECG_TICKS(0.25)
/* The envelopes are known up to this long ago. Each is a sum over 100 ms, so two values stand for a step. */
#define ENVELOPE_DELAY_TICKS ((uint32_t)ECG_TICKS(0.1))

static float height(const ecg_tracker *tracker, int band)
{
    uint32_t tick = (uint32_t)tracker->signal.now - ENVELOPE_DELAY_TICKS;
    return ecg_larger(ecg_peaks_envelope(&tracker->peaks, band, tick),
                      ecg_peaks_envelope(&tracker->peaks, band, tick - ECG_STEP_TICKS / 2));
}

static int is_flat(const ecg_tracker *tracker, int band)
{
    return ecg_exceeds(ecg_times(QUIET_SHARE[band], tracker->heart.level[band]), height(tracker, band));
}

/* Call while a beat is overdue in a flat trace. */
static int is_loose(ecg_tracker *tracker)
{
    ecg_heart *heart = &tracker->heart;
    ecg_silence *silence = &tracker->timeline.silence;
    float level = heart->level[ECG_FAST];
    if (height(tracker, ECG_FAST) < LIFELESS_SHARE * level && heart->lifeless_steps < LIFELESS_STEPS)
        heart->lifeless_steps++;
    int is_lifeless = heart->lifeless_steps == LIFELESS_STEPS;
    int hums = heart->hum > ecg_larger(HUM_SHARE * heart->swing, HUM_GROWTH * heart->usual_hum);
    int hisses = ecg_peaks_floor(&tracker->peaks, ECG_FAST, tracker->signal.now, HISS_CELLS) > HISS_SHARE * level;
    ecg_silence_disturb(silence, hums ? ECG_NOISY : is_lifeless ? ECG_RIPPLED : ECG_QUIET);
    return hums || hisses || (is_lifeless && !silence->follows_beat);
}

static ecg_view view_of(ecg_tracker *tracker)
{
    /* The envelopes lag, so the newest hum may be the start of a QRS that they do not show yet. */
    ecg_heart *heart = &tracker->heart;
    float earlier_hum = heart->newest_hums[1];
    heart->newest_hums[1] = heart->newest_hums[0];
    heart->newest_hums[0] = ecg_signal_hum(&tracker->signal);

    const ecg_stillness *stillness = &tracker->timeline.silence.stillness;
    if (ecg_contact_is_level(&tracker->contact)) return ECG_FLAT;
    if (ecg_contact_was_blind_after(&tracker->contact, stillness->viewed)) return ECG_BLANK;
    if (!is_flat(tracker, ECG_FAST) || !is_flat(tracker, ECG_SLOW)) return ECG_STIRRING;
    heart->hum = ecg_towards(heart->hum, earlier_hum, HUM_WEIGHT);
    return ecg_stillness_is_overdue(stillness) && is_loose(tracker) ? ECG_LOOSE : ECG_FLAT;
}

void ecg_view_step(ecg_tracker *tracker)
{
    if (ecg_contact_may_be_held(&tracker->contact)) return; /* whether that is a gap shows when it ends */
    ecg_stillness_watch(&tracker->timeline.silence.stillness, view_of(tracker), tracker->contact.samples);
}

int ecg_view_has_wave(const ecg_tracker *tracker, ecg_tick beat, ecg_tick next_beat)
{
    const ecg_peaks *peaks = &tracker->peaks;
    const float *level = tracker->heart.level;
    for (int i = ecg_peaks_first_after(peaks, beat + AFTER_BEAT_TICKS); i < peaks->count; i++) {
        const ecg_burst *burst = ecg_peaks_at(peaks, i);
        if (ecg_peaks_tick(peaks, burst) > next_beat - BEFORE_BEAT_TICKS) break;
        if (burst->height[ECG_FAST] > QUIET_SHARE[ECG_FAST] * level[ECG_FAST]) return 1;
        if (burst->height[ECG_SLOW] > WIDE_BEAT_SHARE * level[ECG_SLOW]) return 1;
    }
    return 0;
}

void ecg_view_learn(ecg_tracker *tracker)
{
    ecg_heart *heart = &tracker->heart;
    heart->usual_hum = ecg_towards(heart->usual_hum, heart->hum, HUM_WEIGHT);
    heart->swing = tracker->qrs.peak.swing;
    for (int band = 0; band < ECG_BANDS; band++) heart->level[band] = tracker->detector.level[band];
    heart->last_tick = tracker->qrs.peak.tick;
    heart->lifeless_steps = 0;
}
