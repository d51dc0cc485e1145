#include "ecg_states.h"

#include <string.h>

#include "ecg_math.h"

/* A search looks at this much signal at least: two beats at an ordinary rate. */
#define LEARNING_TICKS ECG_TICKS(2.0)
/* Just over one interval at 25 bpm. With no beat for longer, search again, because the QRS may have changed size. */
#define OVERDUE_TICKS ECG_TICKS(2.5)
/* A clean silence is reported as a pause up to this length, and after that as noise. */
#define LONGEST_PAUSE_TICKS ECG_TICKS(30.0)
/* While tracking with no peak waiting to be judged, the state machine runs this often. */
#define IDLE_TICKS ECG_TICKS(0.4)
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
/* A line that goes flat within this time of a beat may be a heart that has stopped. */
#define ASYSTOLE_ONSET_S 3.0f
/* The filters spread an edge of the signal this far. */
#define EDGE_S 0.06f
#define EDGE_TICKS ECG_TICKS(EDGE_S)
/* At the start or end of the input, a peak needs this cosine similarity to the usual beat. */
#define EDGE_LIKENESS 0.8f

/* Time conversions */

static int64_t sample_at(const ecg_stream *stream, ecg_tick tick)
{
    return ECG_MIN(ecg_signal_sample_at(&stream->signal, tick, 0.0f), stream->contact.samples);
}

static ecg_tick tick_at(const ecg_stream *stream, int64_t sample)
{
    return (ecg_tick)((double)sample / stream->signal.samples_per_tick);
}

static int32_t samples_in(const ecg_stream *stream, float seconds)
{
    return (int32_t)(seconds * stream->contact.rate_hz);
}

/* The newest tick of real signal. */
static ecg_tick present(const ecg_stream *stream)
{
    return ecg_stream_has_ended(stream) ? stream->schedule.end : stream->signal.now;
}

/* Predicates. None of them changes anything. */

/* VF is uncertain if the odds are low, or if no heart has been confirmed: the electrodes may not be on anyone. */
static int doubts_vf(const ecg_stream *stream)
{
    return !stream->quality.has_known || ecg_flutter_is_doubtful(&stream->flutter);
}

/* In ventricular standstill the P waves still repeat. They are much smaller than the QRS was, and blunter. */
static int is_p_wave(const ecg_stream *stream, const ecg_peak *peak)
{
    const float *level = stream->detector.level;
    return stream->signal.now - stream->detector.last.tick < LONGEST_PAUSE_TICKS &&
           peak->height[ECG_FAST] < P_WAVE_SHARE * level[ECG_FAST] &&
           ecg_bluntness(peak->height) > P_WAVE_BLUNTNESS * level[ECG_SLOW] / level[ECG_FAST];
}

static int is_hidden(const ecg_stream *stream, const ecg_burst *burst)
{
    const ecg_contact *contact = &stream->contact;
    if (!contact->count && !ecg_contact_was_still(contact)) return 0;
    int64_t sample = sample_at(stream, burst->tick);
    int32_t edge = samples_in(stream, EDGE_S);
    ecg_peak peak;
    ecg_peak_read(&peak, burst, &stream->signal);
    return ecg_contact_hides(contact, sample, edge) || ecg_contact_is_brink(contact, sample, edge, peak.swing);
}

/* The start and end of the input cause filter transients, so reject a peak there unless it matches the usual beat. */
static int is_edge(const ecg_stream *stream, const ecg_burst *burst)
{
    int ended = ecg_stream_has_ended(stream);
    if (ended && burst->tick > stream->schedule.end + 1) return 1;
    if (burst->tick >= EDGE_TICKS && !(ended && burst->tick > stream->schedule.end - EDGE_TICKS)) return 0;
    ecg_peak peak;
    ecg_peak_read(&peak, burst, &stream->signal);
    return ecg_curve_likeness(&peak.shape, &stream->detector.usual_shape) < EDGE_LIKENESS;
}

/* The first beats are held back for the warm-up. An outage or the end of the input releases them, so none is lost. */
static int is_warming_up(const ecg_stream *stream)
{
    return stream->signal.now < stream->schedule.hold && !stream->contact.count && !ecg_stream_has_ended(stream);
}

static int is_rough(const ecg_stream *stream)
{
    return ecg_roughness_is_high(&stream->roughness, &stream->detector, stream->signal.now);
}

static int is_silent(const ecg_stream *stream)
{
    float floor = ecg_peaks_floor(&stream->peaks, ECG_FAST, stream->signal.now, ECG_ENVELOPE_CELLS);
    return floor < SILENT_FLOOR * stream->detector.level[ECG_FAST];
}

/* The signal is constant, but not yet for long enough to say whether a lead is off. */
static int may_be_lead_off(const ecg_stream *stream)
{
    return stream->contact.repeats >= stream->contact.rail_samples && !ecg_stream_has_ended(stream);
}

static int may_be_asystole(const ecg_stream *stream, const ecg_outage *outage)
{
    const ecg_silence *silence = &stream->silence;
    int after_beats = silence->last_beat >= 0 && outage->start - silence->last_beat < samples_in(stream, ASYSTOLE_ONSET_S);
    return outage->level && (after_beats || stream->episode.uncertain);
}

/* `stir` is the tallest wave between beats, as a share of the QRS. */
static ecg_interval interval_of(float stir, int rough)
{
    return stir > NOISY_STIR || rough ? ECG_NOISY : stir > RIPPLED_STIR ? ECG_RIPPLED : ECG_QUIET;
}

/* Classify the signal since the last beat, while tracking. */
static ecg_interval interval_so_far(const ecg_stream *stream)
{
    const ecg_detector *detector = &stream->detector;
    return interval_of(detector->clutter_now[ECG_FAST] / detector->level[ECG_FAST], is_rough(stream));
}

/* Changes of state */

static void start_search(ecg_stream *stream, ecg_tick from)
{
    stream->state = ECG_SEARCHING;
    stream->detector.has_last = 0;
    stream->quiet_since = from;
}

static void start_episode(ecg_stream *stream, ecg_state state, int64_t start)
{
    stream->state = state;
    stream->episode.start = start;
    ecg_silence_lose(&stream->silence, &stream->queue, start);
    if (state == ECG_IN_VF || !ecg_stream_has_ended(stream))
        ecg_queue_push(&stream->queue, state == ECG_IN_VF ? ECG_VF : ECG_NOISE, start, -1, stream->episode.uncertain);
}

static void end_episode(ecg_stream *stream, int64_t end)
{
    ecg_episode *episode = &stream->episode;
    end = ECG_MAX(end, episode->start);
    ecg_queue_push(&stream->queue, stream->state == ECG_IN_VF ? ECG_VF : ECG_NOISE, episode->start, end, episode->uncertain);
    ecg_silence_regain(&stream->silence, end);
    episode->uncertain = stream->state == ECG_IN_VF; /* VF can fade into asystole */
    stream->state = ECG_SEARCHING;
}

/* VF is backdated to the start of the evidence for it, but never to before what has already been reported. */
static ecg_step start_vf(ecg_stream *stream)
{
    int64_t start = sample_at(stream, stream->signal.now - ECG_FLUTTER_WINDOW_TICKS - ECG_FLUTTER_STEP_TICKS);
    start = ECG_MAX(start, stream->silence.since + 1);
    if (stream->state == ECG_IN_NOISE) {
        start = ECG_MAX(start, stream->episode.start);
        end_episode(stream, start);
    }
    ecg_silence_disturb(&stream->silence, ECG_NOISY);
    stream->episode.uncertain = doubts_vf(stream);
    start_episode(stream, ECG_IN_VF, ECG_MIN(start, stream->contact.samples));
    return ECG_AGAIN;
}

/* Look for a heart among the peaks since `quiet_since`, and start to track it. Returns 1 if it did. */
static int search(ecg_stream *stream)
{
    int tracking = stream->state == ECG_TRACKING;
    ecg_tick from = stream->quiet_since + (tracking ? ECG_REFRACTORY_TICKS : 0), now = present(stream);
    ecg_heartbeat heart;
    stream->schedule.searched = 1;
    if (now <= from ||
        !ecg_quality_find_heart(&stream->quality, &stream->signal, &stream->peaks, from, now, stream->contact.quantum, &heart))
        return 0;
    if (is_p_wave(stream, &heart.example)) return 0;
    /* After a pause, there is no need to restart the detector if the beats found are still waiting to be judged. */
    if (tracking && heart.first > stream->detector.judged) return 0;

    /* Start one interval before the first repeat, to include a beat of another shape there, except after noise. */
    ecg_tick reach = stream->state == ECG_IN_NOISE ? 1 : (int32_t)(LONG_INTERVAL * heart.rr_s * ECG_TICK_HZ);
    from = ECG_MAX(from, heart.first - reach);
    if (stream->state == ECG_IN_NOISE) end_episode(stream, sample_at(stream, from - EDGE_TICKS));
    /* Beats of the new size or shape may have been missed. */
    ecg_silence_blind(&stream->silence, stream->silence.last_beat, sample_at(stream, heart.first));
    ecg_detector_start(&stream->detector, &heart.example, heart.rr_s, from);
    if (stream->silence.last_beat < 0) stream->schedule.hold = from + stream->warm_up;
    stream->state = ECG_TRACKING;
    stream->relearned = 1;
    stream->roughness.cells = 0;
    stream->quiet_since = heart.example.tick;
    return 1;
}

/* Outages */

/* Any outage invalidates the current RR interval. One that could hide a QRS also makes a pause uncertain. */
static void note_outage(ecg_stream *stream, const ecg_outage *outage)
{
    if (outage->end <= stream->silence.last_beat) return;
    stream->detector.has_last = 0;
    if (outage->blind_until > outage->start) ecg_silence_blind(&stream->silence, outage->start, outage->blind_until);
}

static void note_outages_before(ecg_stream *stream, const ecg_burst *peak)
{
    for (int i = 0; i < stream->contact.count; i++)
        if (stream->contact.outages[i].start <= sample_at(stream, peak->tick)) note_outage(stream, &stream->contact.outages[i]);
}

/* After a long outage the electrodes may have moved, so restart the search for a heart. */
static void lose_contact(ecg_stream *stream, ecg_outage *outage)
{
    ecg_tick clear = tick_at(stream, outage->blind_until) + EDGE_TICKS;
    if (!outage->accounts) {
        if (stream->state == ECG_TRACKING) ecg_silence_disturb(&stream->silence, interval_so_far(stream));
        if (stream->silence.state == ECG_IN_PAUSE) stream->episode.uncertain = 1;
        if (stream->state == ECG_IN_NOISE) end_episode(stream, outage->start);
        ecg_silence_lose(&stream->silence, &stream->queue, outage->start);
        outage->accounts = 1;
    }
    if (clear <= stream->quiet_since || stream->state == ECG_IN_VF) return;
    if (stream->state == ECG_IN_NOISE) end_episode(stream, outage->blind_until);
    start_search(stream, clear);
    stream->quality.suspicion = 0.0f;
    stream->detector.level[ECG_FAST] = 0.0f;
    if (ecg_stream_is_drained(stream)) stream->schedule.searched = 0;
}

/* Report the oldest outage, once the beats before it have been. Returns 1 if it did. */
static int report_outage(ecg_stream *stream)
{
    ecg_contact *contact = &stream->contact;
    ecg_outage *outage = contact->outages;
    if (!contact->count) return 0;
    int open = ecg_contact_is_open(contact) && !ecg_stream_has_ended(stream);
    int lasting = ecg_contact_is_lasting(contact, outage);
    if (lasting) lose_contact(stream, outage);
    else if (outage->blind_until > outage->start && stream->state == ECG_TRACKING)
        stream->quiet_since = ECG_MAX(stream->quiet_since, tick_at(stream, outage->blind_until));

    if (!outage->announced && open && outage->end - outage->start >= contact->lasting_samples) {
        outage->announced = 1;
        ecg_queue_push(&stream->queue, outage->kind, outage->start, -1, may_be_asystole(stream, outage));
        return 1;
    }
    /* A short one has to stay listed until the peaks around it have been judged. */
    ecg_tick wait = stream->state == ECG_TRACKING || outage->announced ? ECG_DECISION_TICKS + EDGE_TICKS : ECG_PEAK_LIFE_TICKS;
    int needed = !lasting && stream->signal.now < tick_at(stream, outage->end) + wait && !ecg_stream_is_drained(stream);
    if (open || needed) return 0;
    note_outage(stream, outage);
    ecg_queue_push(&stream->queue, outage->kind, outage->start, outage->end, may_be_asystole(stream, outage));
    if (outage->accounts) ecg_silence_regain(&stream->silence, outage->end);
    ecg_contact_drop_oldest(contact);
    return 1;
}

/* Beats */

/* The index of the oldest peak after `tick`, or the number of peaks. */
static int first_after(const ecg_peaks *peaks, ecg_tick tick)
{
    int index = peaks->count;
    while (index > 0 && ecg_peaks_at(peaks, index - 1)->tick > tick) index--;
    return index;
}

static void report_beat(ecg_stream *stream, int rough, ecg_item *item)
{
    const ecg_qrs *qrs = &stream->qrs;
    ecg_silence *silence = &stream->silence;
    int64_t sample = ecg_signal_sample_at(&stream->signal, qrs->peak.tick, qrs->peak.fraction);
    ecg_silence_disturb(silence, interval_of(ECG_MAX(qrs->stir, qrs->clutter), rough));

    memset(item, 0, sizeof *item);
    item->kind = ECG_BEAT;
    item->start = stream->unsettled = ECG_MIN(sample, stream->contact.samples - 1);
    item->known_at = stream->contact.samples;
    item->end = item->previous = qrs->rr_s > 0.0f && !silence->broken ? silence->last_beat : -1;
    item->interval = item->uncertain = (int16_t)silence->interval;
    stream->roughness.cells = stream->episode.uncertain = 0;
    stream->quiet_since = ECG_MAX(stream->quiet_since, qrs->peak.tick);
}

/* Judge the peaks whose decision delay has elapsed, up to the first that is a beat. */
static ecg_step judge_peaks(ecg_stream *stream, ecg_item *item)
{
    ecg_detector *detector = &stream->detector;
    ecg_tick now = stream->signal.now, horizon = ECG_MIN(present(stream), now - ECG_PEAK_DELAY_TICKS);
    for (int i = first_after(&stream->peaks, detector->judged); i < stream->peaks.count; i++) {
        const ecg_burst *peak = ecg_peaks_at(&stream->peaks, i);
        if (now < peak->tick + ECG_DECISION_TICKS) {
            stream->schedule.due = peak->tick + ECG_DECISION_TICKS;
            break;
        }
        note_outages_before(stream, peak);
        if (is_hidden(stream, peak) || is_edge(stream, peak)) {
            detector->judged = peak->tick;
            continue;
        }
        int rough = is_rough(stream);
        if (!ecg_detector_judge(detector, &stream->signal, &stream->peaks, i, horizon, &stream->qrs)) continue;
        if (!ecg_quality_accept(&stream->quality, &stream->qrs)) {
            ecg_silence_disturb(&stream->silence, ECG_NOISY);
            start_search(stream, peak->tick - EDGE_TICKS);
            return ECG_AGAIN;
        }
        report_beat(stream, rough, item);
        return ECG_FOUND_BEAT;
    }
    return ECG_WAIT;
}

/* The states */

static int found_heart(ecg_stream *stream)
{
    int enough = stream->signal.now - stream->quiet_since > LEARNING_TICKS || ecg_stream_is_drained(stream);
    return enough && !stream->schedule.searched && search(stream);
}

static ecg_step while_searching(ecg_stream *stream)
{
    if (found_heart(stream) || report_outage(stream)) return ECG_AGAIN;
    ecg_tick patience = ecg_stream_is_drained(stream) ? OVERDUE_TICKS : ECG_PEAK_LIFE_TICKS;
    if (present(stream) - stream->quiet_since <= patience || may_be_lead_off(stream)) return ECG_WAIT;
    start_episode(stream, ECG_IN_NOISE, sample_at(stream, stream->quiet_since));
    return ECG_AGAIN;
}

static ecg_step while_in_noise(ecg_stream *stream)
{
    return found_heart(stream) || report_outage(stream) ? ECG_AGAIN : ECG_WAIT;
}

/* No beat has come for as long as peaks are kept. Either the heart has paused, or it is lost in noise. */
static ecg_step give_up_or_wait(ecg_stream *stream, ecg_tick quiet)
{
    int silent = is_silent(stream);
    if (silent && quiet < LONGEST_PAUSE_TICKS && !is_rough(stream)) return ECG_WAIT;
    int paused = stream->silence.state == ECG_IN_PAUSE;
    stream->episode.uncertain |= silent || paused;
    ecg_silence_disturb(&stream->silence, silent ? interval_so_far(stream) : ECG_NOISY);
    start_search(stream, paused ? stream->signal.now - ECG_PEAK_DELAY_TICKS : stream->quiet_since + ECG_REFRACTORY_TICKS);
    start_episode(stream, ECG_IN_NOISE, sample_at(stream, stream->quiet_since));
    return ECG_AGAIN;
}

static ecg_step while_tracking(ecg_stream *stream, ecg_item *item)
{
    ecg_tick now = stream->signal.now;
    if (is_warming_up(stream)) return ECG_WAIT;
    int overdue = now - stream->quiet_since > OVERDUE_TICKS + ECG_DECISION_TICKS;
    if (overdue && !stream->schedule.searched) search(stream);

    stream->schedule.due = now + IDLE_TICKS;
    ecg_step step = judge_peaks(stream, item);
    if (step != ECG_WAIT) return step;
    if (report_outage(stream) || stream->state != ECG_TRACKING) return ECG_AGAIN;
    if (now - stream->detector.last.tick < OVERDUE_TICKS || may_be_lead_off(stream)) return ECG_WAIT;

    ecg_tick quiet = present(stream) - stream->quiet_since;
    if (quiet >= ECG_PEAK_LIFE_TICKS && give_up_or_wait(stream, quiet) == ECG_AGAIN) return ECG_AGAIN;
    if (interval_so_far(stream) != ECG_NOISY && !ecg_stream_has_ended(stream) && !ecg_contact_is_blind(&stream->contact))
        ecg_silence_wait(&stream->silence, &stream->queue, sample_at(stream, now));
    return ECG_WAIT;
}

/* Detecting the end of VF takes about as long as detecting its start, so the end is backdated too. */
static ecg_step while_in_vf(ecg_stream *stream)
{
    int ended = ecg_stream_has_ended(stream);
    if (stream->flutter.active && !ended) return report_outage(stream) ? ECG_AGAIN : ECG_WAIT;
    ecg_tick end = ended ? stream->schedule.end + EDGE_TICKS : stream->signal.now - ECG_FLUTTER_WINDOW_TICKS;
    end = ECG_MAX(end, tick_at(stream, stream->episode.start) + ECG_FLUTTER_STEP_TICKS);
    end_episode(stream, sample_at(stream, end));
    start_search(stream, ECG_MAX(end, tick_at(stream, stream->silence.since)) + EDGE_TICKS);
    stream->flutter.active = stream->schedule.searched = 0;
    stream->detector.level[ECG_FAST] = 0.0f; /* it has adapted to the VF waves */
    return ECG_AGAIN;
}

static void close_stream(ecg_stream *stream)
{
    if (stream->state == ECG_IN_NOISE) end_episode(stream, stream->contact.samples);
    if (stream->state == ECG_TRACKING) ecg_silence_disturb(&stream->silence, interval_so_far(stream));
    ecg_silence_finish(&stream->silence, &stream->queue, stream->contact.samples);
    stream->state = ECG_OVER;
}

ecg_step ecg_states_decide(ecg_stream *stream, ecg_item *item)
{
    ecg_step step = ECG_WAIT;
    if (stream->flutter.active && stream->state != ECG_IN_VF) return start_vf(stream);
    stream->schedule.due = 0;
    switch (stream->state) {
    case ECG_SEARCHING: step = while_searching(stream); break;
    case ECG_TRACKING: step = while_tracking(stream, item); break;
    case ECG_IN_NOISE: step = while_in_noise(stream); break;
    case ECG_IN_VF: step = while_in_vf(stream); break;
    case ECG_OVER: return ECG_WAIT;
    }
    if (step == ECG_WAIT && ecg_stream_is_drained(stream)) close_stream(stream);
    return step;
}

void ecg_states_watch_for_vf(ecg_stream *stream)
{
    ecg_flutter *flutter = &stream->flutter;
    const ecg_quality *quality = &stream->quality;
    if (stream->signal.now < ECG_FLUTTER_WINDOW_TICKS || ecg_stream_has_ended(stream)) return;
    float level = quality->has_known ? quality->known.height[ECG_FAST] : 0.0f;
    ecg_flutter_step(flutter, &stream->signal, &stream->peaks, level, stream->contact.deviation);
    if (!flutter->active && ecg_contact_is_blind(&stream->contact)) flutter->evidence = 0.0f;
    if (stream->state == ECG_IN_VF && flutter->active && !doubts_vf(stream)) stream->episode.uncertain = 0;
    if (stream->state == ECG_IN_NOISE && flutter->odds > 0.0f) stream->episode.uncertain = 1;
    if (flutter->active) stream->schedule.due = 0;
}
