/* Follows the intervals between normal beats, for heart rate variability and for dropped beats. */
#ifndef ECG_SINUS_H
#define ECG_SINUS_H

#include "ecg_recent.h"

/* Sums of intervals are whole numbers of this many to a second, so they stay exact for years. */
#define ECG_UNITS_A_SECOND 100000

/* Sums over the NN intervals, and over the differences between neighbouring ones. They hold at any sample rate. */
typedef struct {
    int64_t sum, squares, squared_changes;
    int32_t intervals, changes;
    int32_t dropped_beats;
    int32_t has_block; /* two beats were dropped close together */
} ecg_sinus_totals;

/* Intervals are in samples, and ages in beats. A zeroed state is ready. */
typedef struct {
    int32_t usual, latest;           /* the running mean of the intervals that lost no beat, and the last of them */
    int32_t age;                     /* of that */
    int32_t long_interval, long_run; /* the last interval that did lose one, and how many in a row have */
    int32_t previous_nn;             /* in units, or 0 if the last interval was no NN interval */
    uint32_t last_drop;              /* the stamp of the last beat that followed a dropped one */
    int has_dropped;
} ecg_sinus;

/* Judge the oldest interval of `recent`, and remove the beat that starts it. Returns 1 if it is an NN interval. */
int ecg_sinus_take(ecg_sinus *sinus, ecg_recent *recent, float rate_hz, ecg_sinus_totals *totals);

#endif
