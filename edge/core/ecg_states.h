/* The stream's state machine, which runs at the end of a cell. It is private to the stream. */
#ifndef ECG_STATES_H
#define ECG_STATES_H

#include "ecg_stream.h"

typedef enum {
    ECG_WAIT,      /* nothing more can be decided without more signal */
    ECG_AGAIN,     /* something has changed, so there may be more to decide */
    ECG_FOUND_BEAT /* the item has been filled in */
} ecg_step;

/* Take one step. Events go in the stream's queue, which must be empty. */
ecg_step ecg_states_decide(ecg_stream *stream, ecg_item *item);

/* Call at the end of each step of the VF detector. */
void ecg_states_watch_for_vf(ecg_stream *stream);

static inline int ecg_stream_has_ended(const ecg_stream *stream)
{
    return stream->schedule.end >= 0;
}

/* Whether the input has ended, and the filters have been run on for long enough to judge its last peak. */
static inline int ecg_stream_is_drained(const ecg_stream *stream)
{
    return ecg_stream_has_ended(stream) &&
           stream->signal.now > stream->schedule.end + ECG_DECISION_TICKS + 2 * ECG_CELL_TICKS;
}

#endif
