/* The state machine for a model with a stream network. The network finds the heart, and tells noise, VT and VF. Beats
 * are still found during noise and VT, so those two are episodes but not states. */
#include "ecg_math.h"
#include "ecg_states.h"
#include "ecg_view.h"

/* With these log odds of noise a beat could have been missed, or probably was. */
#define RIPPLED_NOISE ECG_ODDS(-1.5f)
#define NOISY_NOISE ECG_ODDS(0.5f)
/* A silence is noise, and no pause, once the evidence of noise has reached this. */
#define NOISY_SUM ECG_ODDS(8.0f)
/* A peak between beats that has this share of the QRS may have been one. */
#define JOLT_STIR 0.3f
/* A trace that is this many times smaller than the unfiltered signal holds no VT or VF. */
#define RESIDUE_RATIO 100.0f
#define UNLIKELY ECG_ODDS(-4.0f)
/* In noise, the heart counts as lost after this long with no sure beat. */
#define PATIENCE_TICKS ECG_TICKS(10.0)
/* Twice the range of an output. */
#define LARGEST_OFFSET 32.0f
/* An interval this many times the usual one has room for another beat. */
#define LONG_INTERVAL 1.5f
/* On waking, the network gives its outputs for this many steps. They reach back 1.1 s, which is past the P wave of any
 * beat that is still to be labelled. */
#define REPLAYED_STEPS 7

/* Of pure hum the filters leave a slow ripple. The network is shown that at full size, and cannot know what it is. */
static int is_residue(const ecg_tracker *tracker)
{
    return ecg_exceeds(tracker->contact.deviation, ecg_times(RESIDUE_RATIO, tracker->own.listener.gain.size));
}

/* Run the network for its next step, and act on what it says. */
static void listen(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    ecg_stream_net_catch_up(&listener->network, &listener->gain, &tracker->signal,
                            listener->network.done + ECG_STEP_TICKS);
    ecg_listener_mark(listener, &tracker->peaks, &tracker->signal, tracker->detector.side);
    tracker->schedule.due = 0;
    if (ecg_listener_tick(listener) > ecg_states_present(tracker) || ecg_states_may_be_lead_off(tracker)) return;
    if (ECG_MAX(listener->network.odds.vt, listener->network.odds.vf) > UNLIKELY && is_residue(tracker))
        listener->network.odds.vt = listener->network.odds.vf = INT8_MIN;
    /* In a silence the network's input grows until the amplifier's own noise fills it. */
    const ecg_stillness *stillness = &tracker->timeline.silence.stillness;
    int noise = ecg_stillness_is_overdue(stillness) && !stillness->is_loose ? INT8_MIN : listener->network.odds.noise;
    if (!ecg_contact_is_blind(&tracker->contact)) ecg_listener_weigh(listener, noise);
    if (noise <= RIPPLED_NOISE) return;
    listener->last_stirred = ecg_listener_tick(listener);
    if (ecg_states_is_warming_up(tracker)) return;
    ecg_silence_disturb(&tracker->timeline.silence,
                        noise > NOISY_NOISE && listener->noise.sum > NOISY_SUM ? ECG_NOISY : ECG_RIPPLED);
}

void ecg_tracker_wake(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    ecg_tick newest = tracker->signal.now - (uint32_t)tracker->signal.now % ECG_STEP_TICKS;
    if (listener->gate.is_asleep) {
        ecg_gate_wake(&listener->gate, &tracker->peaks);
        ecg_stream_net_catch_up(&listener->network, &listener->gain, &tracker->signal,
                                newest - REPLAYED_STEPS * ECG_STEP_TICKS);
        listener->before = listener->network.odds;
    }
    while (listener->network.done < newest) listen(tracker);
}

/* Whether the heart is being tracked with no outage, and no hint of an episode. */
static int is_calm(const ecg_tracker *tracker)
{
    const ecg_listener *listener = &tracker->own.listener;
    if (tracker->contact.count || ecg_states_may_be_lead_off(tracker) || ecg_tracker_has_ended(tracker)) return 0;
    return tracker->state == ECG_TRACKING && !tracker->episode &&
           !(listener->noise.sum | listener->vt.sum | listener->vf.sum);
}

void ecg_tracker_sleep(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    int can_replay = listener->network.net->reach + REPLAYED_STEPS <= ECG_STREAM_NET_MAX_REACH;
    if (can_replay && is_calm(tracker)) ecg_gate_sleep(&listener->gate, &tracker->peaks);
}

static void watch(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    ecg_gate *gate = &listener->gate;
    ecg_gain_advance(&listener->gain, &tracker->signal, ecg_contact_is_lost(&tracker->contact));
    if (!is_calm(tracker)) gate->normal_beats = gate->plain_beats = 0;
    if (gate->plain_beats && !ecg_gate_watch(gate, &tracker->peaks, &tracker->signal, &tracker->detector))
        gate->plain_beats = 0;
    if (!gate->is_asleep || !gate->plain_beats) ecg_tracker_wake(tracker);
}

/* Whether the silence that this detection ends is more likely a lost beat than a pause. */
static int may_hide_a_beat(const ecg_tracker *tracker)
{
    const ecg_qrs *qrs = &tracker->qrs;
    ecg_tick stirred = tracker->own.listener.last_stirred;
    if (stirred < qrs->peak.tick - ECG_LONGEST_PAUSE_TICKS) return 0;
    /* It is counted from the last true beat, so P waves do not make it short. */
    ecg_tick since = ecg_states_tick_at(tracker, tracker->timeline.silence.since), length = qrs->peak.tick - since;
    /* Tracking can start in the past, when nothing was checking for hum. */
    int was_unwatched = tracker->timeline.silence.follows_beat && qrs->peak.tick <= tracker->quiet_since;
    if (was_unwatched && stirred > since && length > ECG_OVERDUE_TICKS) return 1;
    return length < ECG_PEAK_LIFE_TICKS && qrs->stir > JOLT_STIR && stirred > tracker->quiet_since;
}

/* Whether the interval up to this detection is long, and holds a wave that may be a beat. */
static int has_lost_a_beat(const ecg_tracker *tracker)
{
    if (tracker->timeline.silence.broken) return 0;
    ecg_tick beat = tracker->heart.last_tick, next_beat = tracker->qrs.peak.tick;
    float length_s = (float)(int32_t)(next_beat - beat) / ECG_TICK_HZ;
    return length_s > LONG_INTERVAL * tracker->qrs.usual_rr_s && ecg_view_has_wave(tracker, beat, next_beat);
}

static int take_beat(ecg_tracker *tracker)
{
    const ecg_qrs *qrs = &tracker->qrs;
    ecg_listener *listener = &tracker->own.listener;
    if (may_hide_a_beat(tracker)) ecg_silence_disturb(&tracker->timeline.silence, ECG_NOISY);
    if (ecg_marks_are_sure(qrs)) listener->last_sure = qrs->peak.tick;
    if (has_lost_a_beat(tracker)) tracker->timeline.silence.broken = 1;
    return 1;
}

/* Episodes */

static ecg_evidence *evidence_of(ecg_tracker *tracker, int kind)
{
    ecg_listener *listener = &tracker->own.listener;
    return kind == ECG_VF ? &listener->vf : kind == ECG_VT ? &listener->vt : &listener->noise;
}

static int holds(const ecg_evidence *evidence)
{
    return evidence->active || evidence->unreported;
}

/* The kind of episode that there should be now: the gravest that there is evidence of, or 0. Noise with no heart in it
 * needs none, because the timeline reports every silence. */
static int wanted_episode(const ecg_tracker *tracker)
{
    const ecg_listener *listener = &tracker->own.listener;
    if (holds(&listener->vf)) return ECG_VF;
    if (holds(&listener->vt)) return ECG_VT;
    int may_be_noise = tracker->state == ECG_TRACKING || tracker->episode == ECG_NOISE;
    return may_be_noise && holds(&listener->noise) ? ECG_NOISE : 0;
}

/* VT and VF are uncertain if the evidence is weak, or if no heart has been seen: the electrodes may not be on anyone.
 */
static int doubts(const ecg_tracker *tracker, const ecg_evidence *evidence)
{
    return !evidence->sure || tracker->timeline.silence.last_beat < 0;
}

static void end_episode(ecg_tracker *tracker, int64_t end)
{
    ecg_listener *listener = &tracker->own.listener;
    end = ECG_MAX(end, listener->episode_start);
    ecg_timeline_end(&tracker->timeline, (ecg_kind)tracker->episode, end);
    listener->reported_until = ECG_MAX(end, tracker->timeline.rhythm.vt.end);
    /* A search must not find beats in a rhythm that has been reported. */
    if (tracker->episode != ECG_NOISE && tracker->state != ECG_TRACKING) {
        ecg_tick after = ecg_states_tick_at(tracker, listener->reported_until) + ECG_EDGE_TICKS;
        ecg_states_start_search(tracker, ECG_MAX(after, tracker->quiet_since));
    }
    tracker->episode = 0;
}

/* Where an episode of this kind starts. VF has no beats in it, so it starts after those that have been reported. */
static int64_t start_of(ecg_tracker *tracker, int kind)
{
    int64_t start = ecg_states_sample_at(tracker, evidence_of(tracker, kind)->start);
    start = ECG_MAX(start, tracker->own.listener.reported_until);
    if (kind == ECG_VF) start = ECG_MAX(start, tracker->timeline.silence.last_beat + 1);
    return ECG_MIN(start, tracker->contact.samples);
}

/* Where it ends. No silence is reported within an episode, so it has to reach to a beat that came long after its
 * evidence. Noise reaches to the last beat in any case, since that was labelled as if in noise. */
static int64_t end_of(ecg_tracker *tracker, int kind)
{
    int64_t end = ecg_states_sample_at(tracker, evidence_of(tracker, kind)->end),
            after = tracker->timeline.silence.last_beat - end;
    return after > (kind == ECG_NOISE ? 0 : tracker->timeline.silence.fringe) ? tracker->timeline.silence.last_beat
                                                                              : end;
}

/* Tell the timeline what is known of the episode so far. */
static void tell_of_episode(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    ecg_evidence *evidence = evidence_of(tracker, tracker->episode);
    int uncertain = tracker->episode != ECG_NOISE && doubts(tracker, evidence);
    evidence->unreported = 0;
    ecg_timeline_begin(&tracker->timeline, (ecg_kind)tracker->episode, listener->episode_start,
                       ecg_states_sample_at(tracker, evidence->end), uncertain);
}

/* End the episode that is over, or start the one that is due. Returns 1 if it did either. */
static int follow_episodes(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    int wanted = wanted_episode(tracker), current = tracker->episode;
    if (current) tell_of_episode(tracker);
    if (wanted == current) return 0;
    if (current) {
        int is_displaced = wanted && evidence_of(tracker, current)->active;
        end_episode(tracker, is_displaced ? start_of(tracker, wanted) : end_of(tracker, current));
        return 1;
    }
    if (wanted == ECG_VF) tracker->state = ECG_IN_VF;
    listener->episode_start = start_of(tracker, wanted);
    tracker->episode = wanted;
    tell_of_episode(tracker);
    /* A lesser episode that came and went under this one is not reported. */
    listener->noise.unreported = listener->vt.unreported = listener->vf.unreported = 0;
    return 1;
}

static void lose_contact(ecg_tracker *tracker, const ecg_outage *outage, ecg_tick clear)
{
    if (outage->accounts && clear <= tracker->quiet_since) return; /* only brief drop-outs still prolong it */
    if (tracker->episode) end_episode(tracker, outage->start);
    ecg_listener_forget(&tracker->own.listener, clear);
    ecg_states_start_search(tracker, ECG_MAX(clear, tracker->quiet_since));
}

/* The states */

/* Look for a heart among the peaks since `quiet_since`, and start to track it. Returns 1 if it did. */
static int search(ecg_tracker *tracker)
{
    ecg_listener *listener = &tracker->own.listener;
    ecg_heartbeat heart;
    if (tracker->state == ECG_SEARCHING)
        ecg_marks_copy_to_twins(&tracker->peaks, &tracker->signal, tracker->quiet_since);
    if (!ecg_marks_find_heart(&tracker->signal, &tracker->peaks, tracker->quiet_since, &heart)) return 0;
    /* Weaker beats before the first sure one are judged too, except after noise. */
    ecg_tick from = tracker->state == ECG_LOST ? heart.first - 1 : tracker->quiet_since - 1;
    if (tracker->episode == ECG_NOISE) end_episode(tracker, ecg_states_sample_at(tracker, from - ECG_EDGE_TICKS));
    if (tracker->state == ECG_LOST) listener->noise = (ecg_evidence){0};
    if (!listener->noise.active && listener->noise.end < from) listener->noise.unreported = 0;
    ecg_states_start_tracking(tracker, &heart, from);
    listener->last_sure = heart.example.tick;
    return 1;
}

/* Whether the heart has been sought in vain for long. */
static int has_lost_heart(const ecg_tracker *tracker)
{
    const ecg_listener *listener = &tracker->own.listener;
    ecg_tick now = ecg_states_present(tracker), quiet = now - tracker->quiet_since;
    if (holds(&listener->vt) || holds(&listener->vf) || ecg_states_may_be_lead_off(tracker)) return 0;
    if (tracker->state == ECG_SEARCHING)
        return quiet > (ecg_tracker_is_drained(tracker) ? ECG_OVERDUE_TICKS : ECG_PEAK_LIFE_TICKS);
    if (tracker->state != ECG_TRACKING || now - listener->last_sure < ECG_PEAK_LIFE_TICKS) return 0;
    if (listener->noise.active) return now - listener->last_sure >= PATIENCE_TICKS;
    int is_unwatched = tracker->timeline.silence.interval == ECG_NOISY;
    return quiet >= (is_unwatched ? ECG_PEAK_LIFE_TICKS : ECG_LONGEST_PAUSE_TICKS);
}

static void give_up(ecg_tracker *tracker)
{
    if (tracker->state == ECG_TRACKING) {
        ecg_tick from =
            ECG_MAX(tracker->quiet_since, ecg_states_tick_at(tracker, tracker->timeline.silence.last_beat)) +
            ECG_REFRACTORY_TICKS;
        if (tracker->timeline.silence.announced || tracker->episode) from = tracker->signal.now - ECG_DECISION_TICKS;
        ecg_states_start_search(tracker, from);
    }
    tracker->state = ECG_LOST;
}

static ecg_step decide(ecg_tracker *tracker, ecg_item *item)
{
    if (tracker->state == ECG_OVER) return ECG_WAIT;
    tracker->schedule.due = tracker->signal.now + ECG_IDLE_TICKS;
    if (tracker->state == ECG_TRACKING) {
        if (ecg_states_is_warming_up(tracker)) return ECG_WAIT;
        ecg_step step = ecg_states_judge_peaks(tracker, item);
        if (step != ECG_WAIT) return step;
    } else if (tracker->state != ECG_IN_VF && search(tracker)) {
        return ECG_AGAIN;
    }
    if (ecg_states_report_outage(tracker)) return ECG_AGAIN;
    if (has_lost_heart(tracker)) {
        give_up(tracker);
        return ECG_AGAIN;
    }
    if (follow_episodes(tracker)) return ECG_AGAIN;
    ecg_states_wait(tracker);
    if (ecg_tracker_is_drained(tracker)) ecg_states_close(tracker);
    return ECG_WAIT;
}

ecg_status ecg_tracker_start(ecg_tracker *tracker, double rate_hz, const ecg_stream_net *net, int8_t *history,
                             float vt_offset, float vf_offset)
{
    static const struct ecg_method method = {watch, decide, ecg_marks_judge, take_beat, lose_contact};
    ecg_status status = ecg_tracker_prepare(tracker, rate_hz, &method);
    if (status != ECG_OK) return status;
    ecg_listener *listener = &tracker->own.listener;
    ecg_stream_net_start(&listener->network, net, ecg_kernels_at(0), history);
    listener->vt_offset = ECG_ODDS(ecg_clamp(vt_offset, -LARGEST_OFFSET, LARGEST_OFFSET));
    listener->vf_offset = ECG_ODDS(ecg_clamp(vf_offset, -LARGEST_OFFSET, LARGEST_OFFSET));
    tracker->steady_tips = 1;
    return ECG_OK;
}
