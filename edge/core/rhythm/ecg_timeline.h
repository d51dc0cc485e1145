/* The one account of a recording. For every moment it says what could be seen, and what the rhythm was:
 *
 *   beats                        the beats themselves, with the rhythm events that follow from their labels
 *   a quiet signal with no beats `pause`
 *   an unreadable signal         `noise`
 *   no signal                    `gap` or `lead_off`
 *
 * It is told of beats and of episodes, by the signal path or by a person's labels, and every event comes from here.
 * Take all items from its queue after each call. Positions are input samples. */
#ifndef ECG_TIMELINE_H
#define ECG_TIMELINE_H

#include "ecg_rhythm.h"
#include "ecg_silence.h"

/* An episode that has begun. Beats cannot show these, so the timeline has to be told of them. */
typedef struct {
    int64_t start;
    uint8_t is_open, covers, uncertain;
} ecg_episode;

typedef struct {
    ecg_queue queue;
    ecg_silence silence;
    ecg_rhythm rhythm;
    ecg_episode episodes[ECG_PAUSE]; /* for each kind from ECG_GAP to ECG_PAUSE */
    int vt_covers;
} ecg_timeline;

void ecg_timeline_init(ecg_timeline *timeline, float rate_hz);
void ecg_timeline_set_thresholds(ecg_timeline *timeline, float rate_hz, const ecg_thresholds *thresholds);

/* Begin an episode of a kind from ECG_GAP to ECG_PAUSE, or VT. Beats may still come in noise and in VT.
 * Repeat the call as more becomes known: `until` is how far the episode is known to reach, and the latest word on
 * `uncertain` holds. */
void ecg_timeline_begin(ecg_timeline *timeline, ecg_kind kind, int64_t start, int64_t until, int uncertain);
void ecg_timeline_end(ecg_timeline *timeline, ecg_kind kind, int64_t end);

/* Report lost signal that is too brief, or too patchy, to interrupt anything. With an `end` of -1 it still lasts. */
void ecg_timeline_blink(ecg_timeline *timeline, ecg_kind kind, int64_t start, int64_t end);

/* No beat has been found since the last. The signal has been read until `now`, and judged until `judged`. */
void ecg_timeline_wait(ecg_timeline *timeline, int64_t now, int64_t judged);

/* There is a beat at `sample`. */
void ecg_timeline_place_beat(ecg_timeline *timeline, int64_t sample);

/* The beat that was placed last has a label of the AAMI class `role`. An ECG_BEAT entry in the queue marks its position
 * among the events. */
void ecg_timeline_label_beat(ecg_timeline *timeline, const ecg_item *beat, char role);

/* Whether an event of this kind has been announced and has not ended. It answers for kinds up to ECG_PAUSE. */
int ecg_timeline_is_in(const ecg_timeline *timeline, ecg_kind kind);

/* The input has ended at `end`, and so does every event. Calling this again does nothing. */
void ecg_timeline_finish(ecg_timeline *timeline, int64_t end);

#endif
