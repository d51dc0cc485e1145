/* Sums each beat's log odds of atrial fibrillation into episodes. Positions are input samples. */
#ifndef ECG_AF_H
#define ECG_AF_H

#include "ecg_queue.h"

typedef struct {
    float evidence; /* cumulative sum of the scaled log odds, clamped to [0, 1] */
    int active;     /* hysteresis: set when the evidence reaches 1, cleared when it reaches 0 */
    int following, announced;
    int64_t start, end; /* where the evidence rose from 0, and where it was last at 1 */

    /* Totals for judging a short recording as a whole, which are used if no episode is announced. */
    int64_t origin; /* where the recording began */
    float total;    /* sum of the weighted log odds */
    int32_t beats;
    int64_t first_beat;
    int reported;

    int32_t shortest, briefest, longest, fringe; /* `af_s`, BRIEFEST_S, LONGEST_S and FRINGE_S, in samples */
} ecg_af;

void ecg_af_set_threshold(ecg_af *af, float rate_hz, float af_s);

/* Add one beat's log odds, as a fraction of the sum that starts or ends an episode. */
void ecg_af_weigh(ecg_af *af, float share);

/* Announce or end an episode. Call this after ecg_af_weigh for the same beat. */
void ecg_af_follow(ecg_af *af, ecg_queue *queue, const ecg_item *beat);

/* End any episode at `end`. */
void ecg_af_end(ecg_af *af, ecg_queue *queue, int64_t end);

/* Call where a recording ends: at the end of the input, or at a long loss. If it is short and no episode was reported,
 * it is judged as a whole. The next recording starts at `resumed`. */
void ecg_af_finish(ecg_af *af, ecg_queue *queue, int64_t last_beat, int64_t end, int64_t resumed);

#endif
