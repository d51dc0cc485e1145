#include "ecg_tracker.h"

#include <string.h>

#include "ecg_math.h"
#include "ecg_states.h"
#include "ecg_view.h"

/* From an R peak to the end of its T wave. */
#define T_END_TICKS ECG_TICKS(0.42)

ecg_status ecg_tracker_prepare(ecg_tracker *tracker, double rate_hz, const struct ecg_method *method)
{
    if (!(rate_hz >= ECG_MIN_RATE_HZ && rate_hz <= ECG_MAX_RATE_HZ)) return ECG_BAD_RATE;
    memset(tracker, 0, sizeof *tracker);
    ecg_contact_init(&tracker->contact, rate_hz);
    ecg_signal_init(&tracker->signal, rate_hz);
    tracker->backlog.wanted = ecg_signal_wants(&tracker->signal, 1);
    ecg_timeline_init(&tracker->timeline, (float)rate_hz);
    tracker->method = method;
    tracker->schedule.end = tracker->unsettled = -1;
    return ECG_OK;
}

/* Run samples of any kind through the filters, up to the end of a cell. With `samples` NULL, they are missing for
 * `reason`. */
static ECG_APART void run_samples(ecg_tracker *tracker, const float *samples, int count, ecg_cause reason)
{
    float finite[ECG_CELL_SAMPLES];
    if (ecg_tracker_has_ended(tracker))
        for (int i = 0; i < count; i++) finite[i] = tracker->contact.held; /* the last sample is held */
    else ecg_contact_take(&tracker->contact, samples, count, reason, finite);
    ecg_signal_push(&tracker->signal, finite, count);
}

static void run_backlog(ecg_tracker *tracker)
{
    if (tracker->backlog.count)
        run_samples(tracker, tracker->backlog.samples, tracker->backlog.count, ECG_SAMPLES_MISSING);
    tracker->backlog.count = 0;
}

void ecg_tracker_finish(ecg_tracker *tracker)
{
    run_backlog(tracker);
    if (!ecg_tracker_has_ended(tracker)) tracker->schedule.end = tracker->signal.now;
}

/* The work for each cell, whose last sample was `held`. */
static inline void end_cell(ecg_tracker *tracker, float held)
{
    ecg_signal *signal = &tracker->signal;
    ecg_contact_track_baseline(&tracker->contact, held);
    if (tracker->contact.displaced) ecg_signal_shift(signal, ecg_contact_recentre(&tracker->contact));
    if (ecg_peaks_advance(&tracker->peaks, signal,
                          tracker->steady_tips ? tracker->detector.side : tracker->detector.polarity))
        tracker->schedule.searched = 0;
}

/* The work that may follow the last of the cells that were run together. */
static inline void end_stride(ecg_tracker *tracker)
{
    ecg_signal *signal = &tracker->signal;
    ecg_schedule *schedule = &tracker->schedule;
    if (ecg_tracker_is_drained(tracker)) schedule->searched = 0;
    if ((uint32_t)signal->now % ECG_STEP_TICKS == 0) {
        ecg_contact_watch_runs(&tracker->contact);
        ecg_view_step(tracker);
        tracker->method->watch(tracker);
        if ((uint32_t)signal->now % ECG_REVIEW_TICKS == 0) ecg_signal_review_unit(signal);
    }
    schedule->deciding = signal->now >= schedule->due || tracker->contact.count || ecg_tracker_has_ended(tracker);
    tracker->backlog.wanted = ecg_signal_wants(signal, 1);
}

/* The fast path, for lively samples of one cell. Returns 0 if they are not. */
static inline int run_lively_cell(ecg_tracker *tracker, const float *samples, int count)
{
    float finite[ECG_CELL_SAMPLES];
    uint32_t largest;
    if (!count || !ecg_contact_take_lively(&tracker->contact, samples, count, tracker->signal.bound, finite, &largest))
        return 0;
    ecg_signal_push_small(&tracker->signal, finite, count, ecg_signal_ticks_left(&tracker->signal), largest);
    return 1;
}

#ifdef ECG_VECTORS
/* The cells up to the end of the step, or up to the next decision. */
static int cells_in_stride(const ecg_tracker *tracker)
{
    ecg_tick ticks = ECG_STEP_TICKS - (uint32_t)tracker->signal.now % ECG_STEP_TICKS;
    return (int)(ECG_MIN(ticks, tracker->schedule.due - tracker->signal.now + ECG_CELL_TICKS - 1) / ECG_CELL_TICKS);
}

/* A "stride" is several cells with no decision between them. Their samples go through the contact and the filters
 * together, in loops that are long enough to vectorise. Returns 0 if there is no stride to take. */
static inline int run_stride(ecg_tracker *tracker, ecg_input *input)
{
    ecg_signal *signal = &tracker->signal;
    int cells = cells_in_stride(tracker), ends[ECG_STEP_TICKS / ECG_CELL_TICKS];
    if (cells < 2 || !input->samples || ecg_tracker_has_ended(tracker) || !ecg_contact_is_settled(&tracker->contact))
        return 0;
    for (int i = 0; i < cells; i++) ends[i] = ecg_signal_wants(signal, i + 1);
    while (cells > 1 && ends[cells - 1] > ECG_CELL_SAMPLES) cells--;
    int count = ends[cells - 1],
        is_between_cells = (uint32_t)signal->now % ECG_CELL_TICKS == 0 && ends[0] == tracker->backlog.wanted;
    if (!is_between_cells || !ends[0] || count > input->count) return 0;

    float finite[ECG_CELL_SAMPLES];
    uint32_t largest;
    if (!ecg_contact_take_lively(&tracker->contact, input->samples, count, signal->bound, finite, &largest)) return 0;
    input->samples += count;
    input->count -= count;
    ecg_signal_push_small(signal, finite, count, cells * ECG_CELL_TICKS, largest);

    signal->now -= cells * ECG_CELL_TICKS;
    for (int i = 0; i < cells; i++) {
        signal->now += ECG_CELL_TICKS;
        end_cell(tracker, finite[ends[i] - 1]);
    }
    return 1;
}
#endif

/* The slow path of fill_cell, for missing samples and for the end of the input. */
static ECG_APART int fill_cell_without_samples(ecg_tracker *tracker, ecg_input *input)
{
    int count = tracker->backlog.wanted;
    if (ecg_tracker_is_drained(tracker)) return 0;
    if (!ecg_tracker_has_ended(tracker)) {
        if (count && input->count <= 0) return 0;
        count = ECG_MIN(count, ECG_MAX(input->count, 0));
        input->count -= count;
    }
    run_backlog(tracker);
    run_samples(tracker, NULL, count, input->reason == ECG_LEAD_OFF ? ECG_ELECTRODE_OFF : ECG_SAMPLES_MISSING);
    return !(tracker->backlog.wanted -= count);
}

/* Run the input up to the end of the current cell. Returns 0 if there is too little of it. */
static inline int fill_cell(ecg_tracker *tracker, ecg_input *input)
{
    ecg_backlog *backlog = &tracker->backlog;
    const float *samples = input->samples;
    if (!samples || input->count <= 0 || ecg_tracker_has_ended(tracker))
        return fill_cell_without_samples(tracker, input);
    int count = ECG_MIN(backlog->wanted, input->count), waiting = backlog->count, left = backlog->wanted - count;
    input->samples += count;
    input->count -= count;
    backlog->wanted = left;
    if (waiting || (left && left + count <= ECG_BACKLOG_SAMPLES)) {
        for (float *end = backlog->samples + waiting; samples < input->samples;) *end++ = *samples++;
        samples = backlog->samples;
        count += waiting;
        backlog->count = left ? count : 0;
        if (left) return 0;
    }
    if (!run_lively_cell(tracker, samples, count)) run_samples(tracker, samples, count, ECG_SAMPLES_MISSING);
    return !left;
}

/* Run the input up to the end of a cell, or of several. Returns 0 if there is too little of it. */
static inline int run_cells(ecg_tracker *tracker, ecg_input *input)
{
#ifdef ECG_VECTORS
    if (run_stride(tracker, input)) return 1;
#endif
    if (!fill_cell(tracker, input)) return 0;
    end_cell(tracker, tracker->contact.held);
    return 1;
}

void ecg_tracker_settle(ecg_tracker *tracker, ecg_ruling ruling)
{
    ecg_silence *silence = &tracker->timeline.silence;
    ecg_interval doubt = ruling == ECG_ARTEFACT ? ECG_NOISY : ruling == ECG_SURE_BEAT ? ECG_QUIET : ECG_RIPPLED;
    if (tracker->unsettled < 0) return;
    ecg_silence_disturb(silence, doubt);
    if (ruling == ECG_SURE_BEAT || ruling == ECG_DOUBTFUL_BEAT) {
        ecg_timeline_place_beat(&tracker->timeline, tracker->unsettled);
        ecg_view_learn(tracker);
    }
    ecg_silence_disturb(silence, doubt);
    tracker->unsettled = -1;
}

int ecg_tracker_preview(const ecg_tracker *tracker, ecg_detector *detector, ecg_qrs *qrs)
{
    ecg_tick now = tracker->signal.now,
             last = (ecg_tracker_has_ended(tracker) ? tracker->schedule.end : now) - T_END_TICKS;
    for (int i = 0; i < tracker->peaks.count; i++) {
        ecg_tick tick = ecg_peaks_tick(&tracker->peaks, ecg_peaks_at(&tracker->peaks, i));
        if (tick > last) break;
        if (tick <= detector->judged) continue;
        int found =
            tracker->method->judge(detector, &tracker->signal, &tracker->peaks, i, now - ECG_PEAK_DELAY_TICKS, qrs);
        if (found && qrs->odds > 0.0f) return 1;
    }
    return 0;
}

ecg_step ecg_tracker_next(ecg_tracker *tracker, ecg_input *input, ecg_item *item)
{
    if (tracker->unsettled >= 0) ecg_tracker_settle(tracker, ECG_SURE_BEAT);
    while (!tracker->timeline.queue.count) {
        /* Decisions are made only as a cell ends, wherever the blocks of input may end. */
        while (!tracker->schedule.deciding) {
            if (!run_cells(tracker, input)) return ECG_WAIT;
            end_stride(tracker);
        }
        ecg_step step = tracker->method->decide(tracker, item);
        if (step == ECG_FOUND_BEAT) return step;
        tracker->schedule.deciding = step == ECG_AGAIN;
    }
    return ECG_AGAIN;
}
