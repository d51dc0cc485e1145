/* Ventricular tachycardia. An episode is one run of V beats, and any other beat ends it.
 *
 * It starts when enough beats of the run come at over 100 a minute. Where beats are hard to tell apart, the stream
 * network or a person "states" the rhythm instead, and it starts once that has lasted as long as such a run does.
 * Either way, its count and its rate are those of the beats in it. Positions are input samples. */
#ifndef ECG_VT_H
#define ECG_VT_H

#include "ecg_queue.h"

typedef struct {
    int64_t start, end; /* of the open episode, so far; or of the last one */
    int64_t earliest;   /* the next cannot start before this */
    int64_t stated_from, stated_until;

    /* The V beats of the episode, or those that may start one. Slow ones at its end are not `counted` yet. */
    int64_t first_v, previous_v, last_v, last_counted;
    int32_t beats, counted;

    uint8_t is_open, is_stated, was_fast;
    uint8_t is_sure, is_stated_surely;
    int32_t fewest_beats, shortest;
    float samples_a_minute;
} ecg_vt;

/* The rate of `beats` beats, of which the first and the last are `span` samples apart. */
float ecg_bpm(int32_t beats, int64_t span, float samples_a_minute);

void ecg_vt_set_threshold(ecg_vt *vt, float rate_hz, int32_t run_beats);

/* The rhythm is stated to be VT from `start` until at least `until`. Call it again as that grows. */
void ecg_vt_state(ecg_vt *vt, int64_t start, int64_t until, int uncertain);

/* All beats before `now` are known. Returns where a stated episode that is now due starts, or -1 if none is. */
int64_t ecg_vt_due(const ecg_vt *vt, int64_t now);
void ecg_vt_open(ecg_vt *vt, ecg_queue *queue, int64_t start);

/* What was stated ends at `end`. The episode goes on if its run does. */
void ecg_vt_unstate(ecg_vt *vt, ecg_queue *queue, int64_t end);

void ecg_vt_take_v(ecg_vt *vt, ecg_queue *queue, int64_t sample, int in_noise);

/* The run is over before `sample`. */
void ecg_vt_end_run(ecg_vt *vt, ecg_queue *queue, int64_t sample);

#endif
