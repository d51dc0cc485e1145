/* Tells the timeline whether the trace is quiet, beside the wearer's QRS. It does not depend on the tracker's state or
 * on a network, so a heart that has stopped is noticed whatever came before. */
#ifndef ECG_VIEW_H
#define ECG_VIEW_H

#include "ecg_tracker.h"

/* Call as each step ends. */
void ecg_view_step(ecg_tracker *tracker);

/* Whether there is a wave between these two beats that could have been another. */
int ecg_view_has_wave(const ecg_tracker *tracker, ecg_tick beat, ecg_tick next_beat);

/* Call for each detection that stands as a beat. */
void ecg_view_learn(ecg_tracker *tracker);

#endif
