/* What the tracker's two state machines share: ecg_machine.c, for a model with a stream network, and
 * ecg_legacy_machine.c, for other models. They run at the end of a cell. All of this is private to the tracker. */
#ifndef ECG_STATES_H
#define ECG_STATES_H

#include "ecg_tracker.h"

/* Just over one interval at 25 bpm. */
#define ECG_OVERDUE_TICKS ECG_TICKS(2.5)
/* After a clean silence of this length, the heart is searched for afresh. */
#define ECG_LONGEST_PAUSE_TICKS ECG_TICKS(30.0)
/* While tracking with no peak waiting to be judged, the state machine runs at least this often. */
#define ECG_IDLE_TICKS ECG_TICKS(0.4)
/* The filters spread an edge of the signal this far. */
#define ECG_EDGE_S 0.06f
#define ECG_EDGE_TICKS ECG_TICKS(ECG_EDGE_S)

/* A state machine. The tracker reaches it only through these pointers, so that the linker can drop the other. */
struct ecg_method {
    /* Called every ECG_STEP_TICKS. */
    void (*watch)(ecg_tracker *tracker);
    /* Take one step. Events go in the tracker's queue, which must be empty. */
    ecg_step (*decide)(ecg_tracker *tracker, ecg_item *item);
    /* Such as ecg_detector_judge. */
    int (*judge)(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index, ecg_tick horizon,
                 ecg_qrs *qrs);
    /* Called with each beat that `judge` finds. Returns 0 if the heart has been lost instead. */
    int (*take_beat)(ecg_tracker *tracker);
    /* Called while a long outage lasts. The signal is good again from the tick `clear`. */
    void (*lose_contact)(ecg_tracker *tracker, const ecg_outage *outage, ecg_tick clear);
};

/* Clear the tracker, and set up all that does not depend on the method. */
ecg_status ecg_tracker_prepare(ecg_tracker *tracker, double rate_hz, const struct ecg_method *method);

static inline int ecg_tracker_has_ended(const ecg_tracker *tracker)
{
    return tracker->schedule.end >= 0;
}

/* Whether the input has ended, and the filters have been run on for long enough to judge its last peak. */
static inline int ecg_tracker_is_drained(const ecg_tracker *tracker)
{
    return ecg_tracker_has_ended(tracker) &&
           tracker->signal.now > tracker->schedule.end + ECG_DECISION_TICKS + 2 * ECG_CELL_TICKS;
}

int64_t ecg_states_sample_at(const ecg_tracker *tracker, ecg_tick tick);
ecg_tick ecg_states_tick_at(const ecg_tracker *tracker, int64_t sample);

/* The newest tick of real signal. */
ecg_tick ecg_states_present(const ecg_tracker *tracker);

/* The first beats are held back for the warm-up. An outage or the end of the input releases them, so none is lost. */
int ecg_states_is_warming_up(const ecg_tracker *tracker);

/* The signal is constant, but not yet for long enough to say whether a lead is off. */
int ecg_states_may_be_lead_off(const ecg_tracker *tracker);

void ecg_states_start_search(ecg_tracker *tracker, ecg_tick from);

/* Follow `heart`, judging the peaks after `from`. */
void ecg_states_start_tracking(ecg_tracker *tracker, const ecg_heartbeat *heart, ecg_tick from);

/* Tell the timeline that no beat has come, unless an outage or the end of the input is about to say why. */
void ecg_states_wait(ecg_tracker *tracker);

/* The input has ended, and all is decided. */
void ecg_states_close(ecg_tracker *tracker);

/* Report the oldest outage, once the beats before it have been. Returns 1 if it did. */
int ecg_states_report_outage(ecg_tracker *tracker);

/* Judge the peaks whose decision delay has elapsed, up to the first that is a beat. */
ecg_step ecg_states_judge_peaks(ecg_tracker *tracker, ecg_item *item);

#endif
