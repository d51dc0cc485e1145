/* Sums each beat's log odds of atrial fibrillation into episodes. Positions are input samples. */
#ifndef ECG_AF_H
#define ECG_AF_H

#include "ecg_item.h"

typedef struct {
    float evidence; /* a cumulative sum, held between 0 and 1 */
    int active;     /* it has been 1 since it was last 0 */
    int following, announced;
    int64_t start, end; /* where the evidence left 0, and where it last stood at 1 */

    /* The recording as a whole, until an episode is announced. */
    float total; /* of the weighted log odds */
    int32_t beats;
    int64_t first_beat;
    int interrupted, reported;

    int32_t shortest, briefest, fringe; /* lengths: see ecg_af_set_threshold */
} ecg_af;

void ecg_af_set_threshold(ecg_af *af, float rate_hz, float af_s);

/* Add one beat's log odds, as a share of what it takes to start or end an episode. */
void ecg_af_weigh(ecg_af *af, float share);

/* Announce or end an episode, after the beat has been weighed. */
void ecg_af_follow(ecg_af *af, ecg_queue *queue, const ecg_item *beat);

/* End any episode at `end`, because the signal is lost. */
void ecg_af_cut_short(ecg_af *af, ecg_queue *queue, int64_t end);

/* The input has ended. A recording too short or too broken for an episode is judged as a whole. */
void ecg_af_finish(ecg_af *af, ecg_queue *queue, int64_t last_beat, int64_t end);

#endif
