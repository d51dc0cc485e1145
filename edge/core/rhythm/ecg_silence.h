/* Says what each long stretch with no beats was: a pause if it was quiet, and otherwise noise.
 *
 * Some time is "covered": an episode, such as a gap or VF, already says what was there. All other time between beats is
 * judged here, so no silence goes unreported, whatever interrupts it. Positions are in input samples. */
#ifndef ECG_SILENCE_H
#define ECG_SILENCE_H

#include "ecg_queue.h"
#include "ecg_stillness.h"

typedef struct {
    ecg_stillness stillness; /* whoever sees the signal keeps this up to date */
    int64_t since;           /* the time up to here is accounted for, by beats or events */
    int64_t last_beat;       /* or -1 */
    int covers;              /* how many episodes cover the present */
    int announced; /* ECG_PAUSE or ECG_NOISE if the stretch from `since` has been announced, and otherwise 0 */

    /* What has happened since the last beat. */
    ecg_interval interval;
    uint8_t follows_beat;  /* nothing has been covered */
    uint8_t broken;        /* a beat could have been missed */
    uint8_t has_warned;    /* an event has said that the heart may have stopped */
    int64_t watched_since; /* the signal has been unbroken from here on */
    int64_t longest_watch; /* the longest unbroken stretch before that */

    int32_t pause, certain, overdue, fringe, sliver; /* lengths: see ecg_silence_set_threshold */
} ecg_silence;

/* `silence` has been zeroed. */
void ecg_silence_init(ecg_silence *silence, float rate_hz);
void ecg_silence_set_threshold(ecg_silence *silence, float rate_hz, float pause_s);

/* Record that there were waves or noise of this kind since the last beat. */
void ecg_silence_disturb(ecg_silence *silence, ecg_interval interval);

/* Record that a beat between `start` and `end` would have been missed. Repeating the call is harmless. */
void ecg_silence_blind(ecg_silence *silence, int64_t start, int64_t end);

/* No beat has been found up to `now`. A long silence is announced, and again whenever its kind changes. */
void ecg_silence_wait(ecg_silence *silence, ecg_queue *queue, int64_t now);

void ecg_silence_beat(ecg_silence *silence, ecg_queue *queue, int64_t sample);

/* An episode covers the time from `start` until the matching ecg_silence_uncover. */
void ecg_silence_cover(ecg_silence *silence, ecg_queue *queue, int64_t start);

/* `after` is how the signal is taken to be from `end` on, until more is known. */
void ecg_silence_uncover(ecg_silence *silence, int64_t end, ecg_interval after);

/* Returns 1 if the heart may have stopped, since the last beat and before `end`. The caller has to report that. */
int ecg_silence_warn(ecg_silence *silence, int64_t end);

/* The input has ended at `end`. */
void ecg_silence_finish(ecg_silence *silence, ecg_queue *queue, int64_t end);

#endif
