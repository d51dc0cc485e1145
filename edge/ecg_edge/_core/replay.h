/* Stored labels, as replay.py hands them to replay.c. */
#ifndef ECG_BIND_REPLAY_H
#define ECG_BIND_REPLAY_H

#include "ecg_item.h"
#include "ecg_thresholds.h"

/* What is given of the time up to a beat, as bits. replay.py has the same numbers. With neither of the first two,
 * whether its interval is known follows from the episodes. */
enum { TIMED = 1, UNTIMED = 2, UNREADABLE = 4 };

/* Beats as columns, and the edges of events in order of time. An edge comes before the beat whose row it has. It is an
 * event's beginning if its `end` is -1, and `known_at` then says where it will end. */
typedef struct {
    const int64_t *samples;
    const uint8_t *roles, *intervals;
    const float *confidences, *offsets;
    const ecg_item *edges;
    const int64_t *edge_rows;
    int64_t beats, edge_count, length;
    const ecg_thresholds *thresholds;
    float rate_hz;
} ecg_bind_labels;

#endif
