/* The state machine for a model with no stream network. ecg_quality finds the heart, and ecg_flutter finds VF. */
#include "ecg_legacy.h"
#include "ecg_math.h"
#include "ecg_states.h"

/* A search looks at this much signal at least: two beats at an ordinary rate. */
#define LEARNING_TICKS ECG_TICKS(2.0)
/* Thresholds on the tallest peak between beats, relative to the QRS. A P wave is under a sixth, and a beat could be
 * missed among peaks about half as tall. */
#define RIPPLED_STIR 0.16f
#define NOISY_STIR 0.45f
/* A noise floor under this fraction of the QRS could not hide a beat. */
#define SILENT_FLOOR 0.2f
/* A P wave is under this fraction of the QRS height, and at least this many times as blunt. */
#define P_WAVE_SHARE 0.25f
#define P_WAVE_BLUNTNESS 1.25f
/* An interval seldom exceeds the usual one by more than this factor. */
#define LONG_INTERVAL 1.3f

/* Predicates. None of them changes anything. */

/* VF is uncertain if the odds are low, or if no heart has been confirmed: the electrodes may not be on anyone. */
static int doubts_vf(const ecg_tracker *tracker)
{
    return !tracker->own.legacy.quality.has_known || ecg_flutter_is_doubtful(&tracker->own.legacy.flutter);
}

/* In ventricular standstill the P waves still repeat. They are much smaller than the QRS was, and blunter. */
static int is_p_wave(const ecg_tracker *tracker, const ecg_peak *peak)
{
    const float *level = tracker->detector.level;
    return tracker->signal.now - tracker->detector.last.tick < ECG_LONGEST_PAUSE_TICKS &&
           peak->height[ECG_FAST] < P_WAVE_SHARE * level[ECG_FAST] &&
           ecg_bluntness(peak->height) > P_WAVE_BLUNTNESS * level[ECG_SLOW] / level[ECG_FAST];
}

static int is_silent(const ecg_tracker *tracker)
{
    float floor = ecg_peaks_floor(&tracker->peaks, ECG_FAST, tracker->signal.now, ECG_ENVELOPE_CELLS);
    return floor < SILENT_FLOOR * tracker->detector.level[ECG_FAST];
}

/* `stir` is the tallest wave between beats, as a share of the QRS. */
static ecg_interval interval_of(float stir)
{
    return stir > NOISY_STIR ? ECG_NOISY : stir > RIPPLED_STIR ? ECG_RIPPLED : ECG_QUIET;
}

/* Classify the signal since the last beat, while tracking. */
static ecg_interval interval_so_far(const ecg_tracker *tracker)
{
    const ecg_detector *detector = &tracker->detector;
    return interval_of(detector->clutter_now[ECG_FAST] / detector->level[ECG_FAST]);
}

/* Changes of state */

static void tell_of_vf(ecg_tracker *tracker)
{
    int64_t start = tracker->own.legacy.vf_start;
    ecg_timeline_begin(&tracker->timeline, ECG_VF, start, start, tracker->own.legacy.doubts_vf);
}

/* VF is backdated to the start of the evidence for it, but never to before what has already been reported. */
static ecg_step start_vf(ecg_tracker *tracker)
{
    int64_t start =
        ecg_states_sample_at(tracker, tracker->signal.now - ECG_FLUTTER_WINDOW_TICKS - ECG_FLUTTER_STEP_TICKS);
    ecg_silence_disturb(&tracker->timeline.silence, ECG_NOISY);
    tracker->own.legacy.vf_start =
        ECG_MIN(ECG_MAX(start, tracker->timeline.silence.since + 1), tracker->contact.samples);
    tracker->own.legacy.doubts_vf = doubts_vf(tracker);
    tracker->state = ECG_IN_VF;
    tell_of_vf(tracker);
    return ECG_AGAIN;
}

/* Look for a heart among the peaks since `quiet_since`, and start to track it. Returns 1 if it did. */
static int search(ecg_tracker *tracker)
{
    int tracking = tracker->state == ECG_TRACKING;
    ecg_tick from = tracker->quiet_since + (tracking ? ECG_REFRACTORY_TICKS : 0), now = ecg_states_present(tracker);
    ecg_heartbeat heart;
    tracker->schedule.searched = 1;
    if (now <= from || !ecg_quality_find_heart(&tracker->own.legacy.quality, &tracker->signal, &tracker->peaks, from,
                                               now, tracker->contact.quantum, &heart))
        return 0;
    if (is_p_wave(tracker, &heart.example)) return 0;
    /* After a pause, there is no need to restart the detector if the beats found are still waiting to be judged. */
    if (tracking && heart.first > tracker->detector.judged) return 0;

    /* Start one interval before the first repeat, to include a beat of another shape there, except after noise. */
    ecg_tick reach = tracker->state == ECG_LOST ? 1 : (int32_t)(LONG_INTERVAL * heart.rr_s * ECG_TICK_HZ);
    from = ECG_MAX(from, heart.first - reach);
    ecg_states_start_tracking(tracker, &heart, from);
    return 1;
}

static void lose_contact(ecg_tracker *tracker, const ecg_outage *outage, ecg_tick clear)
{
    if (!outage->accounts && tracker->state == ECG_TRACKING)
        ecg_silence_disturb(&tracker->timeline.silence, interval_so_far(tracker));
    if (clear <= tracker->quiet_since || tracker->state == ECG_IN_VF) return;
    ecg_states_start_search(tracker, clear);
    tracker->own.legacy.quality.suspicion = 0.0f;
    tracker->detector.level[ECG_FAST] = 0.0f;
    if (ecg_tracker_is_drained(tracker)) tracker->schedule.searched = 0;
}

static int take_beat(ecg_tracker *tracker)
{
    const ecg_qrs *qrs = &tracker->qrs;
    int is_trusted = ecg_quality_accept(&tracker->own.legacy.quality, qrs);
    ecg_silence_disturb(&tracker->timeline.silence,
                        is_trusted ? interval_of(ECG_MAX(qrs->stir, qrs->clutter)) : ECG_NOISY);
    if (!is_trusted) ecg_states_start_search(tracker, qrs->peak.tick - ECG_EDGE_TICKS);
    return is_trusted;
}

/* The states */

static int found_heart(ecg_tracker *tracker)
{
    int enough = tracker->signal.now - tracker->quiet_since > LEARNING_TICKS || ecg_tracker_is_drained(tracker);
    return enough && !tracker->schedule.searched && search(tracker);
}

static ecg_step while_searching(ecg_tracker *tracker)
{
    if (found_heart(tracker) || ecg_states_report_outage(tracker)) return ECG_AGAIN;
    ecg_tick patience = ecg_tracker_is_drained(tracker) ? ECG_OVERDUE_TICKS : ECG_PEAK_LIFE_TICKS;
    if (ecg_states_present(tracker) - tracker->quiet_since <= patience || ecg_states_may_be_lead_off(tracker))
        return ECG_WAIT;
    tracker->state = ECG_LOST;
    return ECG_AGAIN;
}

static ecg_step while_lost(ecg_tracker *tracker)
{
    return found_heart(tracker) || ecg_states_report_outage(tracker) ? ECG_AGAIN : ECG_WAIT;
}

/* No beat has come for as long as peaks are kept. Either the heart has paused, or it is lost in noise. */
static ecg_step give_up_or_wait(ecg_tracker *tracker, ecg_tick quiet)
{
    int silent = is_silent(tracker);
    if (silent && quiet < ECG_LONGEST_PAUSE_TICKS && !tracker->timeline.silence.stillness.is_loose) return ECG_WAIT;
    ecg_silence_disturb(&tracker->timeline.silence, silent ? interval_so_far(tracker) : ECG_NOISY);
    ecg_states_start_search(tracker, tracker->timeline.silence.announced == ECG_PAUSE
                                         ? tracker->signal.now - ECG_PEAK_DELAY_TICKS
                                         : tracker->quiet_since + ECG_REFRACTORY_TICKS);
    tracker->state = ECG_LOST;
    return ECG_AGAIN;
}

static ecg_step while_tracking(ecg_tracker *tracker, ecg_item *item)
{
    ecg_tick now = tracker->signal.now;
    if (ecg_states_is_warming_up(tracker)) return ECG_WAIT;
    int overdue = now - tracker->quiet_since > ECG_OVERDUE_TICKS + ECG_DECISION_TICKS;
    if (overdue && !tracker->schedule.searched) search(tracker);

    tracker->schedule.due = now + ECG_IDLE_TICKS;
    ecg_step step = ecg_states_judge_peaks(tracker, item);
    if (step != ECG_WAIT) return step;
    if (ecg_states_report_outage(tracker) || tracker->state != ECG_TRACKING) return ECG_AGAIN;
    if (now - tracker->detector.last.tick < ECG_OVERDUE_TICKS || ecg_states_may_be_lead_off(tracker)) return ECG_WAIT;

    ecg_tick quiet = ecg_states_present(tracker) - tracker->quiet_since;
    if (quiet >= ECG_PEAK_LIFE_TICKS && give_up_or_wait(tracker, quiet) == ECG_AGAIN) return ECG_AGAIN;
    ecg_silence_disturb(&tracker->timeline.silence, interval_so_far(tracker));
    ecg_states_wait(tracker);
    return ECG_WAIT;
}

/* Detecting the end of VF takes about as long as detecting its start, so the end is backdated too. */
static ecg_step while_in_vf(ecg_tracker *tracker)
{
    int ended = ecg_tracker_has_ended(tracker);
    if (tracker->own.legacy.flutter.active && !ended) return ecg_states_report_outage(tracker) ? ECG_AGAIN : ECG_WAIT;
    ecg_tick end = ended ? tracker->schedule.end + ECG_EDGE_TICKS : tracker->signal.now - ECG_FLUTTER_WINDOW_TICKS;
    end = ECG_MAX(end, ecg_states_tick_at(tracker, tracker->own.legacy.vf_start) + ECG_FLUTTER_STEP_TICKS);
    ecg_timeline_end(&tracker->timeline, ECG_VF, ecg_states_sample_at(tracker, end));
    ecg_silence_disturb(&tracker->timeline.silence, ECG_NOISY);
    ecg_states_start_search(tracker, ECG_MAX(end, ecg_states_tick_at(tracker, tracker->timeline.silence.since)) +
                                         ECG_EDGE_TICKS);
    tracker->own.legacy.flutter.active = tracker->schedule.searched = 0;
    tracker->detector.level[ECG_FAST] = 0.0f; /* it has adapted to the VF waves */
    return ECG_AGAIN;
}

static void close_input(ecg_tracker *tracker)
{
    if (tracker->state == ECG_TRACKING) ecg_silence_disturb(&tracker->timeline.silence, interval_so_far(tracker));
    ecg_states_close(tracker);
}

static ecg_step decide(ecg_tracker *tracker, ecg_item *item)
{
    ecg_step step = ECG_WAIT;
    if (tracker->own.legacy.flutter.active && tracker->state != ECG_IN_VF) return start_vf(tracker);
    tracker->schedule.due = 0;
    switch (tracker->state) {
    case ECG_SEARCHING: step = while_searching(tracker); break;
    case ECG_TRACKING: step = while_tracking(tracker, item); break;
    case ECG_LOST: step = while_lost(tracker); break;
    case ECG_IN_VF: step = while_in_vf(tracker); break;
    case ECG_OVER: return ECG_WAIT;
    }
    if (step == ECG_WAIT && tracker->state == ECG_LOST) ecg_states_wait(tracker);
    if (step == ECG_WAIT && ecg_tracker_is_drained(tracker)) close_input(tracker);
    return step;
}

static void watch_for_vf(ecg_tracker *tracker)
{
    ecg_flutter *flutter = &tracker->own.legacy.flutter;
    const ecg_quality *quality = &tracker->own.legacy.quality;
    if ((uint32_t)tracker->signal.now % ECG_FLUTTER_STEP_TICKS) return;
    if (tracker->signal.now < ECG_FLUTTER_WINDOW_TICKS || ecg_tracker_has_ended(tracker)) return;
    float level = quality->has_known ? quality->known.height[ECG_FAST] : 0.0f;
    ecg_flutter_step(flutter, &tracker->signal, &tracker->peaks, level, tracker->contact.deviation);
    if (!flutter->active && ecg_contact_is_blind(&tracker->contact)) flutter->evidence = 0.0f;
    if (tracker->state == ECG_IN_VF && flutter->active && !doubts_vf(tracker)) {
        tracker->own.legacy.doubts_vf = 0;
        tell_of_vf(tracker);
    }
    if (flutter->active) tracker->schedule.due = 0;
}

ecg_status ecg_legacy_tracker_start(ecg_tracker *tracker, double rate_hz)
{
    static const struct ecg_method method = {watch_for_vf, decide, ecg_detector_judge, take_beat, lose_contact};
    ecg_status status = ecg_tracker_prepare(tracker, rate_hz, &method);
    if (status == ECG_OK) tracker->own.legacy.flutter.weights = ecg_flutter_weights;
    return status;
}
