#include "ecg_states.h"

#include <string.h>

#include "ecg_math.h"

/* At the start or end of the input, a peak needs this cosine similarity to the usual beat. */
#define EDGE_LIKENESS 0.8f

/* Time conversions */

int64_t ecg_states_sample_at(const ecg_tracker *tracker, ecg_tick tick)
{
    return ECG_MIN(ecg_signal_sample_at(&tracker->signal, tick, 0.0f, NULL), tracker->contact.samples);
}

ECG_APART ecg_tick ecg_states_tick_at(const ecg_tracker *tracker, int64_t sample)
{
    return (ecg_tick)((double)sample / tracker->signal.samples_per_tick);
}

static int32_t samples_in(const ecg_tracker *tracker, float seconds)
{
    return (int32_t)(seconds * tracker->contact.rate_hz);
}

ecg_tick ecg_states_present(const ecg_tracker *tracker)
{
    return ecg_tracker_has_ended(tracker) ? tracker->schedule.end : tracker->signal.now;
}

/* Predicates. None of them changes anything. */

static int is_hidden(const ecg_tracker *tracker, const ecg_burst *burst, ecg_tick tick)
{
    const ecg_contact *contact = &tracker->contact;
    if (!contact->count && !ecg_contact_was_still(contact)) return 0;
    int64_t sample = ecg_states_sample_at(tracker, tick);
    int32_t edge = samples_in(tracker, ECG_EDGE_S);
    ecg_peak peak;
    ecg_peak_read(&peak, burst, &tracker->signal);
    return ecg_contact_hides(contact, sample, edge) || ecg_contact_is_brink(contact, sample, edge, peak.swing);
}

/* The start and end of the input cause filter transients, so reject a peak there unless it matches the usual beat. */
static int is_edge(const ecg_tracker *tracker, const ecg_burst *burst, ecg_tick tick)
{
    int ended = ecg_tracker_has_ended(tracker);
    if (ended && tick > tracker->schedule.end + 1) return 1;
    if (tick >= ECG_EDGE_TICKS && !(ended && tick > tracker->schedule.end - ECG_EDGE_TICKS)) return 0;
    ecg_peak peak;
    ecg_peak_read(&peak, burst, &tracker->signal);
    return ecg_curve_likeness(&peak.shape, &tracker->detector.usual_shape) < EDGE_LIKENESS;
}

int ecg_states_is_warming_up(const ecg_tracker *tracker)
{
    return tracker->signal.now < tracker->schedule.hold && !tracker->contact.count && !ecg_tracker_has_ended(tracker);
}

int ecg_states_may_be_lead_off(const ecg_tracker *tracker)
{
    return tracker->contact.repeats >= tracker->contact.rail_samples && !ecg_tracker_has_ended(tracker);
}

/* Changes of state */

void ecg_states_start_search(ecg_tracker *tracker, ecg_tick from)
{
    tracker->state = ECG_SEARCHING;
    tracker->detector.has_last = 0;
    tracker->quiet_since = tracker->heart.last_tick ? ECG_MAX(from, tracker->heart.last_tick + 1) : from;
}

void ecg_states_start_tracking(ecg_tracker *tracker, const ecg_heartbeat *heart, ecg_tick from)
{
    /* Beats of the new size or shape may have been missed. */
    ecg_silence_blind(&tracker->timeline.silence, tracker->timeline.silence.last_beat,
                      ecg_states_sample_at(tracker, heart->first));
    ecg_detector_start(&tracker->detector, &heart->example, heart->rr_s, from);
    if (tracker->timeline.silence.last_beat < 0) tracker->schedule.hold = from + tracker->warm_up;
    tracker->state = ECG_TRACKING;
    tracker->relearned = 1;
    tracker->quiet_since = heart->example.tick;
}

void ecg_states_wait(ecg_tracker *tracker)
{
    const ecg_silence *silence = &tracker->timeline.silence;
    if (!tracker->episode && tracker->contact.samples - silence->last_beat < silence->fringe) return;
    if (ecg_tracker_has_ended(tracker) || ecg_states_may_be_lead_off(tracker) ||
        ecg_contact_is_blind(&tracker->contact))
        return;
    ecg_tick now = tracker->signal.now, judged = now - ECG_DECISION_TICKS;
    if (tracker->state != ECG_TRACKING)
        judged = ECG_MIN(judged, ECG_MAX(tracker->quiet_since, now - ECG_PEAK_LIFE_TICKS));
    ecg_timeline_wait(&tracker->timeline, ecg_states_sample_at(tracker, now), ecg_states_sample_at(tracker, judged));
}

void ecg_states_close(ecg_tracker *tracker)
{
    ecg_timeline_finish(&tracker->timeline, tracker->contact.samples);
    tracker->episode = 0;
    tracker->state = ECG_OVER;
}

/* Outages */

/* Any outage invalidates the current RR interval. One that could hide a QRS also makes a pause uncertain. */
static void note_outage(ecg_tracker *tracker, const ecg_outage *outage)
{
    if (outage->end <= tracker->timeline.silence.last_beat) return;
    tracker->detector.has_last = 0;
    if (ecg_outage_is_blind(outage))
        ecg_silence_blind(&tracker->timeline.silence, outage->start, ecg_outage_blind_until(outage));
}

static void note_outages_before(ecg_tracker *tracker, ecg_tick tick)
{
    for (int i = 0; i < tracker->contact.count; i++)
        if (tracker->contact.outages[i].start <= ecg_states_sample_at(tracker, tick))
            note_outage(tracker, &tracker->contact.outages[i]);
}

/* After a long outage the electrodes may have moved, so the search for a heart starts again. */
static void lose_contact(ecg_tracker *tracker, ecg_outage *outage)
{
    tracker->method->lose_contact(tracker, outage,
                                  ecg_states_tick_at(tracker, ecg_outage_blind_until(outage)) + ECG_EDGE_TICKS);
    if (!outage->accounts)
        ecg_timeline_begin(&tracker->timeline, (ecg_kind)outage->kind, outage->start, outage->end, 0);
    outage->accounts = outage->announced = 1;
}

int ecg_states_report_outage(ecg_tracker *tracker)
{
    ecg_contact *contact = &tracker->contact;
    ecg_outage *outage = contact->outages;
    if (!contact->count) return 0;
    int open = ecg_contact_is_open(contact) && !ecg_tracker_has_ended(tracker);
    int lasting = ecg_contact_is_lasting(contact, outage);
    int is_news = lasting && !outage->accounts;
    if (lasting) lose_contact(tracker, outage);
    else if (ecg_outage_is_blind(outage) && tracker->state == ECG_TRACKING)
        tracker->quiet_since =
            ECG_MAX(tracker->quiet_since, ecg_states_tick_at(tracker, ecg_outage_blind_until(outage)));

    if (is_news) return 1;
    if (!outage->announced && open && outage->end - outage->start >= contact->lasting_samples) {
        outage->announced = 1;
        ecg_timeline_blink(&tracker->timeline, (ecg_kind)outage->kind, outage->start, -1);
        return 1;
    }
    /* A short one has to stay listed until the peaks around it have been judged. */
    ecg_tick wait =
        tracker->state == ECG_TRACKING || outage->announced ? ECG_DECISION_TICKS + ECG_EDGE_TICKS : ECG_PEAK_LIFE_TICKS;
    int needed = !lasting && tracker->signal.now < ecg_states_tick_at(tracker, outage->end) + wait &&
                 !ecg_tracker_is_drained(tracker);
    if (open || needed) return 0;
    note_outage(tracker, outage);
    if (outage->accounts) ecg_timeline_end(&tracker->timeline, (ecg_kind)outage->kind, outage->end);
    else ecg_timeline_blink(&tracker->timeline, (ecg_kind)outage->kind, outage->start, outage->end);
    ecg_contact_drop_oldest(contact);
    return 1;
}

/* Beats */

static void report_beat(ecg_tracker *tracker, ecg_item *item)
{
    const ecg_qrs *qrs = &tracker->qrs;
    ecg_silence *silence = &tracker->timeline.silence;
    memset(item, 0, sizeof *item);
    item->kind = ECG_BEAT;
    int64_t sample = ecg_signal_sample_at(&tracker->signal, qrs->peak.tick, qrs->peak.fraction, &item->offset);
    item->start = tracker->unsettled = ECG_MIN(sample, tracker->contact.samples - 1);
    item->known_at = tracker->contact.samples;
    item->end = item->previous = qrs->rr_s > 0.0f && !silence->broken ? silence->last_beat : -1;
    item->interval = item->uncertain = (int16_t)silence->interval;
    if (qrs->odds > 0.0f) tracker->quiet_since = ECG_MAX(tracker->quiet_since, qrs->peak.tick);
}

/* Offer the caller a peak that the gate has marked. Nothing is learned from it yet. */
static ecg_step offer_beat(ecg_tracker *tracker, const ecg_burst *burst, ecg_item *item)
{
    ecg_peak_read(&tracker->qrs.peak, burst, &tracker->signal);
    tracker->qrs.mark = burst->mark;
    item->kind = ECG_BEAT;
    item->gated = 1;
    return ECG_FOUND_BEAT;
}

void ecg_tracker_accept_offer(ecg_tracker *tracker, ecg_item *item)
{
    tracker->detector.judged = tracker->qrs.peak.tick;
    ecg_detector_learn(&tracker->detector, &tracker->qrs, 1);
    tracker->method->take_beat(tracker);
    report_beat(tracker, item);
    item->gated = 1;
}

ecg_step ecg_states_judge_peaks(ecg_tracker *tracker, ecg_item *item)
{
    ecg_detector *detector = &tracker->detector;
    ecg_tick now = tracker->signal.now, horizon = ECG_MIN(ecg_states_present(tracker), now - ECG_PEAK_DELAY_TICKS);
    for (int i = ecg_peaks_first_after(&tracker->peaks, detector->judged); i < tracker->peaks.count; i++) {
        const ecg_burst *peak = ecg_peaks_at(&tracker->peaks, i);
        ecg_tick tick = ecg_peaks_tick(&tracker->peaks, peak);
        if (now < tick + ECG_DECISION_TICKS) {
            tracker->schedule.due = tick + ECG_DECISION_TICKS;
            break;
        }
        note_outages_before(tracker, tick);
        if (is_hidden(tracker, peak, tick) || is_edge(tracker, peak, tick)) {
            detector->judged = tick;
            continue;
        }
        if (peak->mark.is_set == ECG_GATE_MARK) return offer_beat(tracker, peak, item);
        if (!tracker->method->judge(detector, &tracker->signal, &tracker->peaks, i, horizon, &tracker->qrs)) continue;
        if (tracker->likely_only && tracker->qrs.odds <= 0.0f) continue;
        if (!tracker->method->take_beat(tracker)) return ECG_AGAIN;
        report_beat(tracker, item);
        return ECG_FOUND_BEAT;
    }
    return ECG_WAIT;
}
