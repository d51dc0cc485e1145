#include "ecg_stream.h"

#include <string.h>

#include "ecg_math.h"
#include "ecg_states.h"
#include "ecg_thresholds.h"

/* One cell at the highest rate, and the interpolator's head start. */
#define MAX_CELL_SAMPLES (ECG_CELL_TICKS * ECG_MAX_RATE_HZ / ECG_TICK_HZ + 4)
/* From an R peak to the end of its T wave. */
#define T_END_TICKS ECG_TICKS(0.42)

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz)
{
    if (!(rate_hz >= ECG_MIN_RATE_HZ && rate_hz <= ECG_MAX_RATE_HZ)) return ECG_BAD_RATE;
    memset(stream, 0, sizeof *stream);
    ecg_contact_init(&stream->contact, rate_hz);
    ecg_signal_init(&stream->signal, rate_hz);
    ecg_silence_init(&stream->silence, (float)rate_hz, ecg_usual_thresholds.pause_s);
    stream->flutter.weights = ecg_flutter_weights;
    stream->schedule.end = stream->unsettled = -1;
    return ECG_OK;
}

void ecg_stream_finish(ecg_stream *stream)
{
    if (!ecg_stream_has_ended(stream)) stream->schedule.end = stream->signal.now;
}

/* Get up to `wanted` finite samples. After the end, the last one is held. Returns how many. */
static int take_samples(ecg_stream *stream, ecg_input *input, int wanted, float *samples)
{
    if (ecg_stream_has_ended(stream)) {
        for (int i = 0; i < wanted; i++) samples[i] = stream->contact.held;
        return wanted;
    }
    int count = ECG_MIN(wanted, ECG_MAX(input->count, 0));
    ecg_kind reason = input->reason == ECG_LEAD_OFF ? ECG_LEAD_OFF : ECG_GAP;
    ecg_contact_take(&stream->contact, input->samples, count, reason, samples);
    if (input->samples) input->samples += count;
    input->count -= count;
    return count;
}

static void end_cell(ecg_stream *stream)
{
    ecg_signal *signal = &stream->signal;
    ecg_schedule *schedule = &stream->schedule;
    ecg_contact_track_baseline(&stream->contact);
    if (stream->contact.displaced) {
        float shift = ecg_contact_recentre(&stream->contact);
        ecg_signal_shift(signal, shift);
        stream->roughness.before += shift;
    }
    int new_peak = ecg_peaks_advance(&stream->peaks, signal, stream->detector.polarity);
    if (new_peak || ecg_stream_is_drained(stream)) schedule->searched = 0;
    if (signal->now % ECG_FLUTTER_STEP_TICKS == 0) ecg_states_watch_for_vf(stream);
    schedule->deciding = signal->now >= schedule->due || stream->contact.count || ecg_stream_has_ended(stream);
}

/* Run the input up to the end of the current cell. Returns 0 if there is too little of it. */
static int advance(ecg_stream *stream, ecg_input *input)
{
    ecg_signal *signal = &stream->signal;
    if (ecg_stream_is_drained(stream)) return 0;
    ecg_tick until = (signal->now | (ECG_CELL_TICKS - 1)) + 1;
    int wanted = (int)((signal->phase + (until - signal->now - 1) * signal->step) >> 32);
    int watched = stream->state == ECG_TRACKING && ecg_roughness_is_watched(&stream->detector, signal->now);

    float samples[MAX_CELL_SAMPLES];
    int count = take_samples(stream, input, wanted, samples);
    ecg_signal_push(signal, samples, count, until);
    ecg_roughness_take(&stream->roughness, samples, count, watched);
    if (signal->now < until) return 0;
    if (watched) ecg_roughness_end_cell(&stream->roughness, &stream->contact, &stream->peaks, &stream->detector, until);
    end_cell(stream);
    return 1;
}

void ecg_stream_settle(ecg_stream *stream, ecg_verdict verdict)
{
    ecg_silence *silence = &stream->silence;
    ecg_interval doubt = verdict == ECG_ARTEFACT ? ECG_NOISY : verdict == ECG_DOUBTFUL_BEAT ? ECG_RIPPLED : ECG_QUIET;
    if (stream->unsettled < 0) return;
    ecg_silence_disturb(silence, doubt);
    if (verdict != ECG_ARTEFACT) ecg_silence_beat(silence, &stream->queue, stream->unsettled);
    ecg_silence_disturb(silence, doubt);
    stream->unsettled = -1;
}

int ecg_stream_preview(const ecg_stream *stream, ecg_detector *detector, ecg_qrs *qrs)
{
    ecg_tick now = stream->signal.now, last = (ecg_stream_has_ended(stream) ? stream->schedule.end : now) - T_END_TICKS;
    for (int i = 0; i < stream->peaks.count; i++) {
        ecg_tick tick = ecg_peaks_at(&stream->peaks, i)->tick;
        if (tick > last) break;
        if (tick > detector->judged && ecg_detector_judge(detector, &stream->peaks, i, now, now - ECG_PEAK_DELAY_TICKS, qrs)) return 1;
    }
    return 0;
}

int ecg_stream_next(ecg_stream *stream, ecg_input *input, ecg_item *item)
{
    ecg_stream_settle(stream, ECG_SURE_BEAT);
    while (!ecg_queue_pop(&stream->queue, stream->contact.samples, item)) {
        /* Decisions are made only as a cell ends, wherever the blocks of input may end. */
        while (!stream->schedule.deciding)
            if (!advance(stream, input)) return 0;
        ecg_step step = ecg_states_decide(stream, item);
        if (step == ECG_FOUND_BEAT) return 1;
        stream->schedule.deciding = step == ECG_AGAIN;
    }
    return 1;
}
