/* Samples go in; labelled beats and events come out. This is the header that firmware needs. */
#ifndef ECG_MONITOR_H
#define ECG_MONITOR_H

#include "ecg_context.h"
#include "ecg_net.h"
#include "ecg_stream.h"
#include "ecg_window.h"

typedef enum { ECG_FRONT_NONE, ECG_FRONT_WINDOW, ECG_FRONT_CONTEXT } ecg_front_end;

typedef struct {
    ecg_stream stream;
    ecg_context context;
    float values[ECG_CONTEXT_VALUES]; /* what the front end made of the latest beat */
    int front_end;
    float af_evidence; /* a cumulative sum, from 0 to 1 */
    int in_af;         /* it has been 1 since it was last 0 */
    float paced;       /* the share of Q among the beats that repeat */
    int dropped;       /* the beat before was taken for an artefact */
    int64_t previous;  /* then, the `end` that it had */
    const ecg_net *net;
    const ecg_kernels *kernels;
    int8_t *arena;
} ecg_monitor;

/* How many values a front end gives for each beat. */
int ecg_front_end_size(int front_end);

/* `arena` holds `net->arena_size` bytes. With `net` NULL, beats are described but not labelled. */
ecg_status ecg_monitor_init(ecg_monitor *monitor, double rate_hz, int front_end, const ecg_net *net, int8_t *arena);

/* Read input until there is something to report. Returns 1 with `item` filled in, or 0 once the
 * input is used up. */
int ecg_monitor_next(ecg_monitor *monitor, ecg_input *input, ecg_item *item);

/* The step of ecg_monitor_next between finding a beat and labelling it: it fills in `values`. */
void ecg_monitor_describe(ecg_monitor *monitor, ecg_item *item);

/* The step after labelling: it follows AF, in which S becomes N. Returns 0 for a beat that is an
 * artefact, and 1 for all else. */
int ecg_monitor_screen(ecg_monitor *monitor, ecg_item *item);

/* End the input. Call ecg_monitor_next with an empty input until it returns 0 to get the last beats. */
void ecg_monitor_finish(ecg_monitor *monitor);

#endif
