/* The events that have been decided, and not yet returned. */
#ifndef ECG_QUEUE_H
#define ECG_QUEUE_H

#include "ecg_item.h"

/* A queue is emptied before the next beat or event is taken in. A beat adds the most: a stated VT and the silence
 * before it, the ends of a run, VT, a pattern, a rate and AF, the beat itself, and the starts of a run, VT and one more
 * rhythm. */
#define ECG_QUEUE_PLACES 12

typedef struct {
    int64_t start, end;
    uint8_t kind, uncertain;
    uint16_t tenths_bpm;
    int32_t beats;
} ecg_event;

typedef struct {
    ecg_event events[ECG_QUEUE_PLACES]; /* oldest first */
    int count;
} ecg_queue;

void ecg_queue_push(ecg_queue *queue, int kind, int64_t start, int64_t end, int uncertain);

/* Give the newest event its count of beats and their rate. */
void ecg_queue_count_beats(ecg_queue *queue, int32_t beats, float bpm);

/* Fill in `item` from the oldest event, and remove that. Returns 0 if there is none. */
int ecg_queue_pop(ecg_queue *queue, int64_t known_at, ecg_item *item);

#endif
