#include "ecg_stream.h"

#include <string.h>

#include "ecg_math.h"

/* One cell at the highest rate, and the interpolator's head start. */
#define MAX_CELL_SAMPLES (ECG_CELL_TICKS * ECG_MAX_RATE_HZ / ECG_TICK_HZ + 4)
/* A search looks at this much signal at least: two beats at an ordinary rate. */
#define LEARNING_TICKS ECG_TICKS(2.0)
/* Just over one interval at 25 beats a minute. After that the QRS may have changed size. */
#define OVERDUE_TICKS ECG_TICKS(2.5)
/* A clean silence counts as a pause of the heart up to here, and then as having no signal. */
#define LONGEST_PAUSE_TICKS ECG_TICKS(30.0)
#define LATE_TICKS ECG_TICKS(1.2)
/* More than the next beat's own slopes can account for. */
#define ROUGH_CELLS 25
/* Against the QRS, a P wave is under a sixth, and a beat could hide among peaks half as tall. */
#define RIPPLED_STIR 0.16f
#define NOISY_STIR 0.45f
/* An outage is announced once it has lasted this long, and a longer one starts a new search. */
#define LASTING_S 1.0f
/* The filters spread the edge of an outage this far. */
#define EDGE_S 0.06f

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz)
{
    if (!(rate_hz >= ECG_MIN_RATE_HZ && rate_hz <= ECG_MAX_RATE_HZ)) return ECG_BAD_RATE;
    memset(stream, 0, sizeof *stream);
    ecg_contact_init(&stream->contact, rate_hz);
    ecg_signal_init(&stream->signal, rate_hz);
    stream->flutter.weights = ecg_flutter_weights;
    stream->noise_start = stream->noise_end = stream->vf_start = -1;
    return ECG_OK;
}

void ecg_stream_finish(ecg_stream *stream)
{
    if (!stream->ended) stream->end = stream->signal.now;
    stream->ended = 1;
}

static int64_t sample_at(const ecg_stream *stream, ecg_tick tick)
{
    return ECG_MIN(ecg_signal_sample_at(&stream->signal, tick, 0.0f), stream->contact.samples);
}

static ecg_tick tick_at(const ecg_stream *stream, int64_t sample)
{
    return (ecg_tick)((double)sample / stream->signal.samples_per_tick);
}

static int report(const ecg_stream *stream, ecg_item *item, int kind, int64_t start, int64_t end)
{
    memset(item, 0, sizeof *item);
    item->kind = (int16_t)kind;
    item->start = start;
    item->end = end;
    item->known_at = stream->contact.samples;
    return 1;
}

static int report_event(const ecg_stream *stream, ecg_item *item, int kind, int64_t start, int64_t end, int uncertain)
{
    report(stream, item, kind, start, end);
    item->uncertain = (int16_t)uncertain;
    return 1;
}

/* If no heart has been heard, the electrodes may not be on anyone. */
static int doubts_vf(const ecg_stream *stream)
{
    return !stream->quality.has_known || ecg_flutter_is_doubtful(&stream->flutter);
}

static void watch_for_vf(ecg_stream *stream)
{
    ecg_flutter *flutter = &stream->flutter;
    const ecg_quality *quality = &stream->quality;
    const ecg_contact *contact = &stream->contact;
    if (stream->signal.now < ECG_FLUTTER_WINDOW_TICKS || stream->ended) return;
    float level = quality->has_known ? quality->known.height[ECG_FAST] : 0.0f;
    ecg_flutter_step(flutter, &stream->signal, &stream->peaks, level, contact->deviation);
    for (int i = 0; i < contact->count; i++)
        if (contact->outages[i].blind_until > contact->outages[i].start && !flutter->active) flutter->evidence = 0.0f;
    if (flutter->active && !doubts_vf(stream)) stream->vf_doubtful = 0;
    if (stream->noise_start >= 0 && flutter->odds > 0.0f) stream->noise_doubtful = 1;
    if (flutter->active || stream->vf_start >= 0) stream->due = 0;
}

static int drained(const ecg_stream *stream)
{
    return stream->ended && stream->signal.now > stream->end + ECG_DECISION_TICKS + 2 * ECG_CELL_TICKS;
}

/* A loose electrode often picks up hum and nothing else, which the filters turn into a silence.
 * So once a beat is late, each cell is checked for hum, wander and ripple. */
static void watch_roughness(ecg_stream *stream, const float *samples, int count, int cell_ends)
{
    const ecg_peak *last = &stream->detector.last;
    if (stream->tracking && (stream->signal.now - cell_ends) / ECG_CELL_TICKS > (last->tick + LATE_TICKS) / ECG_CELL_TICKS) {
        for (int i = 0; i < count; i++) {
            float step = fabsf(samples[i] - (i ? samples[i - 1] : stream->raw_before));
            stream->raw_step = ECG_MAX(stream->raw_step, step);
        }
        if (cell_ends) {
            float ripple = stream->peaks.envelope[ECG_FAST][(uint32_t)(stream->signal.now / ECG_CELL_TICKS - 1) % ECG_ENVELOPE_CELLS];
            stream->rough_cells += stream->raw_step * sqrtf(stream->contact.rate_hz / 250.0f) > 0.15f * last->swing ||
                                   stream->contact.deviation > 0.3f * last->swing ||
                                   ripple > 0.06f * stream->detector.level[ECG_FAST];
            stream->raw_step = 0.0f;
        }
    }
    if (count) stream->raw_before = samples[count - 1];
}

static int is_rough(const ecg_stream *stream, ecg_tick last_beat)
{
    return stream->rough_cells > ROUGH_CELLS && 5 * ECG_CELL_TICKS * stream->rough_cells > 2 * (stream->signal.now - last_beat - LATE_TICKS);
}

/* Run the input up to the end of the current cell. Returns 0 if there is too little of it. */
static int advance(ecg_stream *stream, ecg_input *input)
{
    ecg_signal *signal = &stream->signal;
    ecg_tick until = (signal->now | (ECG_CELL_TICKS - 1)) + 1;
    int count = (int)((signal->phase + (until - signal->now - 1) * signal->step) >> 32);
    float samples[MAX_CELL_SAMPLES];
    if (stream->ended) {
        if (drained(stream)) return 0;
        for (int i = 0; i < count; i++) samples[i] = stream->contact.held;
    } else {
        count = ECG_MIN(count, input->count);
        ecg_contact_take(&stream->contact, input->samples, count, (ecg_kind)input->reason, samples);
        if (input->samples) input->samples += count;
        input->count -= count;
    }
    ecg_signal_push(signal, samples, count, until);
    watch_roughness(stream, samples, count, signal->now == until);
    if (signal->now < until) return 0;

    ecg_contact_track_baseline(&stream->contact);
    if (ecg_peaks_advance(&stream->peaks, signal, stream->detector.polarity)) stream->searched = 0;
    if (signal->now % ECG_FLUTTER_STEP_TICKS == 0) watch_for_vf(stream);
    if (stream->contact.count || stream->ended) stream->due = 0;
    return 1;
}

/* The index of the oldest peak after `tick`, or the number of peaks. */
static int first_after(const ecg_peaks *peaks, ecg_tick tick)
{
    int index = peaks->count;
    while (index > 0 && ecg_peaks_at(peaks, index - 1)->tick > tick) index--;
    return index;
}

static void start_search(ecg_stream *stream, ecg_tick from)
{
    stream->tracking = stream->detector.has_last = 0;
    stream->quiet_since = from;
}

/* With no QRS, P waves repeat too. They are much smaller than the QRS was, and blunter. */
static int is_p_wave(const ecg_stream *stream, const ecg_peak *peak)
{
    const float *level = stream->detector.level;
    return stream->signal.now - stream->detector.last.tick < LONGEST_PAUSE_TICKS &&
           peak->height[ECG_FAST] < 0.25f * level[ECG_FAST] &&
           ecg_peak_bluntness(peak) > 1.25f * level[ECG_SLOW] / level[ECG_FAST];
}

static void search(ecg_stream *stream)
{
    ecg_tick from = stream->quiet_since, now = stream->signal.now;
    if (stream->tracking) from += ECG_REFRACTORY_TICKS;
    if (stream->ended) now = stream->end;
    ecg_heartbeat heart;
    stream->searched = 1;
    if (now <= from ||
        !ecg_quality_find_heart(&stream->quality, &stream->signal, &stream->peaks, from, now, stream->contact.quantum, &heart))
        return;
    if (is_p_wave(stream, heart.example)) return;
    /* After a pause, beats that are still waiting to be judged need no fresh start. */
    if (stream->tracking && heart.first > stream->detector.judged) return;

    /* Unless noise came before it, the beat before the first repeat may just have another shape. */
    ecg_tick reach = stream->noise_start < 0 ? (ecg_tick)(int32_t)(1.3f * heart.rr_s * ECG_TICK_HZ) : 1;
    from = ECG_MAX(from, heart.first - reach);
    ecg_detector_start(&stream->detector, heart.example, heart.rr_s, from);
    if (stream->noise_start >= 0) stream->noise_end = sample_at(stream, from - ECG_TICKS(EDGE_S));
    stream->tracking = stream->relearned = 1;
    stream->rough_cells = 0;
    stream->quiet_since = heart.example->tick;
}

/* Whether an outage hides the beat at `sample`. Any outage since the last beat breaks the interval. */
static int hidden(ecg_stream *stream, int64_t sample)
{
    int64_t edge = (int32_t)(EDGE_S * stream->contact.rate_hz);
    for (int i = 0; i < stream->contact.count; i++) {
        const ecg_outage *outage = &stream->contact.outages[i];
        if (outage->start <= sample && outage->end > stream->last_sample) stream->detector.has_last = 0;
        /* The slide onto a rail comes before the rail itself. */
        int64_t start = outage->start - (outage->kind == ECG_LEAD_OFF ? 2 * edge : edge / 3);
        if (outage->blind_until > outage->start && sample >= start && sample < outage->blind_until + edge / 3)
            return 1;
    }
    return 0;
}

/* The input's own start and end jolt the filters. Only a usual beat is believed there. */
static int is_edge(const ecg_stream *stream, const ecg_peak *peak)
{
    if (stream->ended && peak->tick > stream->end + 1) return 1;
    int near = peak->tick < ECG_TICKS(EDGE_S) || (stream->ended && peak->tick > stream->end - ECG_TICKS(EDGE_S));
    return near && ecg_shape_likeness(peak->shape, stream->detector.usual_shape) < 0.8f;
}

static int next_beat(ecg_stream *stream, ecg_item *item)
{
    ecg_detector *detector = &stream->detector;
    ecg_tick now = stream->signal.now;
    ecg_tick horizon = stream->ended ? ECG_MIN(stream->end, now - ECG_PEAK_DELAY_TICKS) : now - ECG_PEAK_DELAY_TICKS;
    for (int i = first_after(&stream->peaks, detector->judged); i < stream->peaks.count; i++) {
        const ecg_peak *peak = ecg_peaks_at(&stream->peaks, i);
        if (now < peak->tick + ECG_DECISION_TICKS) {
            stream->due = peak->tick + ECG_DECISION_TICKS;
            return 0;
        }
        if ((stream->contact.count && hidden(stream, sample_at(stream, peak->tick))) || is_edge(stream, peak)) {
            detector->judged = peak->tick;
            continue;
        }
        int rough = is_rough(stream, detector->last.tick);
        if (!ecg_detector_judge(detector, &stream->peaks, i, now, horizon, &stream->qrs)) continue;

        if (!ecg_quality_accept(&stream->quality, &stream->qrs)) {
            start_search(stream, peak->tick - ECG_TICKS(EDGE_S));
            return 0;
        }
        int64_t sample = ecg_signal_sample_at(&stream->signal, peak->tick, peak->fraction);
        sample = ECG_MIN(sample, stream->contact.samples - 1);
        report(stream, item, ECG_BEAT, sample, stream->qrs.rr_s > 0.0f ? stream->last_sample : -1);
        float stir = ECG_MAX(stream->qrs.stir, stream->qrs.clutter);
        item->uncertain = stir > NOISY_STIR || rough ? ECG_NOISY : stir > RIPPLED_STIR ? ECG_RIPPLED : ECG_QUIET;
        stream->pause_announced = stream->rough_cells = stream->noise_doubtful = 0;
        stream->last_sample = sample;
        stream->quiet_since = ECG_MAX(stream->quiet_since, peak->tick);
        return 1;
    }
    return 0;
}

static int may_be_asystole(const ecg_stream *stream, const ecg_outage *outage)
{
    int64_t since = outage->start - stream->last_sample;
    return outage->level && stream->last_sample > 0 && since < (int32_t)(3.0f * stream->contact.rate_hz);
}

/* Report the oldest outage, once the beats before it have been. */
static int next_outage(ecg_stream *stream, ecg_item *item)
{
    ecg_contact *contact = &stream->contact;
    ecg_outage *outage = contact->outages;
    int open = ecg_contact_is_open(contact) && !stream->ended;
    int32_t lasting = (int32_t)(LASTING_S * contact->rate_hz);

    ecg_tick clear = tick_at(stream, outage->blind_until) + ECG_TICKS(EDGE_S);
    if (outage->blind_until - outage->start >= lasting && clear > stream->quiet_since) {
        if (stream->noise_start >= 0) {
            stream->noise_end = outage->start;
            return 0;
        }
        start_search(stream, clear);
        stream->quality.suspicion = 0.0f;
        stream->detector.level[ECG_FAST] = 0.0f; /* the electrodes may be somewhere else now */
    } else if (outage->blind_until > outage->start && stream->tracking) {
        stream->quiet_since = ECG_MAX(stream->quiet_since, tick_at(stream, outage->blind_until));
    }
    if (!outage->announced && open && outage->end - outage->start >= lasting) {
        outage->announced = 1;
        return report_event(stream, item, outage->kind, outage->start, -1, may_be_asystole(stream, outage));
    }
    /* It has to stay listed until the peaks around it have been judged. */
    ecg_tick wait = stream->tracking || outage->announced ? ECG_DECISION_TICKS + ECG_TICKS(EDGE_S) : ECG_PEAK_LIFE_TICKS;
    if (outage->blind_until - outage->start >= lasting) wait = 0;
    if (open || (stream->signal.now < tick_at(stream, outage->end) + wait && !drained(stream))) return 0;
    if (outage->end > stream->last_sample) stream->detector.has_last = 0;
    report_event(stream, item, outage->kind, outage->start, outage->end, may_be_asystole(stream, outage));
    ecg_contact_drop_oldest(contact);
    return 1;
}

static int noise_is_certain(ecg_stream *stream)
{
    ecg_tick now = stream->ended ? stream->end : stream->signal.now, quiet = now - stream->quiet_since;
    const ecg_contact *contact = &stream->contact;
    if (contact->repeats >= contact->rail_samples && !stream->ended) return 0; /* it may be lead-off */
    if (!stream->tracking) return quiet > (drained(stream) ? OVERDUE_TICKS : ECG_PEAK_LIFE_TICKS);
    if (quiet < ECG_PEAK_LIFE_TICKS) return 0;
    float floor = ecg_peaks_floor(&stream->peaks, ECG_FAST, stream->signal.now, ECG_ENVELOPE_CELLS);
    int silent = floor < 0.2f * stream->detector.level[ECG_FAST];
    if (silent && quiet < LONGEST_PAUSE_TICKS && !is_rough(stream, stream->detector.last.tick)) return 0;
    stream->noise_doubtful |= silent;
    start_search(stream, stream->pause_announced ? now - ECG_PEAK_DELAY_TICKS : stream->quiet_since + ECG_REFRACTORY_TICKS);
    return 1;
}

/* A silence so long is announced before it ends. Until beats return, it may be a loose electrode. */
static int pause_is_due(const ecg_stream *stream)
{
    const ecg_contact *contact = &stream->contact;
    const ecg_detector *detector = &stream->detector;
    if (detector->clutter_now[ECG_FAST] > NOISY_STIR * detector->level[ECG_FAST]) return 0;
    return stream->tracking && stream->detector.has_last && !stream->pause_announced && !stream->ended &&
           stream->signal.now - stream->detector.last.tick >= ECG_PEAK_LIFE_TICKS && !contact->count &&
           contact->repeats < contact->rail_samples;
}

static int end_noise(ecg_stream *stream, ecg_item *item)
{
    int64_t end = ECG_MAX(stream->noise_end, stream->noise_start);
    report_event(stream, item, ECG_NOISE, stream->noise_start, end, stream->noise_doubtful);
    stream->noise_start = stream->noise_end = -1;
    stream->noise_doubtful = stream->pause_announced = 0;
    return 1;
}

/* VF is dated from the start of the evidence for it, but never from before a beat that was reported. */
static int start_vf(ecg_stream *stream, ecg_item *item)
{
    int64_t start = sample_at(stream, stream->signal.now - ECG_FLUTTER_WINDOW_TICKS - ECG_FLUTTER_STEP_TICKS);
    start = ECG_MAX(start, ECG_MAX(stream->last_sample + 1, stream->noise_start));
    if (stream->noise_start >= 0) {
        stream->noise_end = start;
        stream->last_sample = start - 1;
        return end_noise(stream, item);
    }
    stream->vf_start = start;
    stream->vf_doubtful = doubts_vf(stream);
    stream->pause_announced = 0;
    return report_event(stream, item, ECG_VF, start, -1, stream->vf_doubtful);
}

/* It takes about as long to be sure of the end of VF as of its start. */
static int end_vf(ecg_stream *stream, ecg_item *item)
{
    ecg_tick end = stream->ended ? stream->end + ECG_TICKS(EDGE_S) : stream->signal.now - ECG_FLUTTER_WINDOW_TICKS;
    end = ECG_MAX(end, tick_at(stream, stream->vf_start) + ECG_FLUTTER_STEP_TICKS);
    report_event(stream, item, ECG_VF, stream->vf_start, sample_at(stream, end), stream->vf_doubtful);
    start_search(stream, end + ECG_TICKS(EDGE_S));
    stream->last_sample = item->end;
    stream->vf_start = -1;
    stream->noise_doubtful = 1; /* VF can fade into asystole */
    stream->flutter.active = stream->searched = 0;
    stream->detector.level[ECG_FAST] = 0.0f; /* it has followed the waves of VF */
    return 1;
}

static int decide(ecg_stream *stream, ecg_item *item)
{
    if (stream->flutter.active && stream->vf_start < 0) return start_vf(stream, item);
    if (stream->vf_start >= 0) {
        if (!stream->flutter.active || stream->ended) return end_vf(stream, item);
        stream->tracking = 0;
        return stream->contact.count && next_outage(stream, item);
    }
    ecg_tick now = stream->signal.now, quiet = now - stream->quiet_since;
    int waited = stream->tracking ? quiet > OVERDUE_TICKS : quiet > LEARNING_TICKS;
    int all_judged = !stream->tracking || quiet > OVERDUE_TICKS + ECG_DECISION_TICKS;
    if ((waited && all_judged && !stream->searched) || (!stream->tracking && drained(stream))) search(stream);

    if (stream->noise_end >= 0) return end_noise(stream, item);
    stream->due = now + (stream->tracking ? ECG_TICKS(0.4) : 1);
    if (stream->tracking && next_beat(stream, item)) return 1;
    if (stream->contact.count && next_outage(stream, item)) return 1;
    if (stream->noise_end >= 0) return decide(stream, item);
    if (stream->noise_start < 0 && noise_is_certain(stream)) {
        stream->noise_start = sample_at(stream, stream->quiet_since);
        if (!stream->ended) return report_event(stream, item, ECG_NOISE, stream->noise_start, -1, stream->noise_doubtful);
    }
    if (pause_is_due(stream)) {
        stream->pause_announced = 1;
        return report_event(stream, item, ECG_PAUSE, stream->last_sample, -1, 1);
    }
    if (stream->noise_start >= 0 && drained(stream)) {
        stream->noise_end = stream->contact.samples;
        stream->quiet_since = now;
        return decide(stream, item);
    }
    return 0;
}

int ecg_stream_next(ecg_stream *stream, ecg_input *input, ecg_item *item)
{
    /* Decisions are made only as a cell ends, wherever the blocks of input may end. */
    while (!stream->deciding || !decide(stream, item)) {
        stream->deciding = 0;
        if (!advance(stream, input)) return 0;
        stream->deciding = stream->signal.now >= stream->due;
    }
    return 1;
}
