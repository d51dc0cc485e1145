/* Ventricular tachycardia: three or more V beats in a row at over 100 a minute, or the rhythm itself as the stream
 * network tells it. An episode lasts while either holds. Positions are input samples. */
#ifndef ECG_VT_H
#define ECG_VT_H

#include "ecg_queue.h"

typedef struct {
    int64_t start, end;      /* of the open episode, so far; or of the last one */
    int64_t first_v, last_v; /* of the V beats in it, or of those that may start one */
    int64_t previous_v;      /* the one before `last_v` */
    int32_t beats;           /* from `first_v` to `last_v` */
    uint8_t in_a_row;        /* V beats, up to three */
    uint8_t by_beats, by_rhythm, is_open;
    uint8_t uncertain;
    float samples_a_minute;
} ecg_vt;

/* The rate of `beats` beats, of which the first and the last are `span` samples apart. */
float ecg_bpm(int32_t beats, int64_t span, float samples_a_minute);

void ecg_vt_follow_beat(ecg_vt *vt, ecg_queue *queue, int64_t sample, int is_v, int in_noise);

/* `event` is the start or the end of VT as a rhythm. */
void ecg_vt_follow_rhythm(ecg_vt *vt, ecg_queue *queue, const ecg_item *event);

#endif
