/* Reports "silences", which are long stretches with no beats. Every pause is decided here.
 *
 * The stream reports each beat, and the start and end of each "loss": a stretch that has its own event (an outage,
 * noise or VF). Any part of a long silence that no loss covers is reported from here: as a pause if it followed a beat
 * and was quiet, and otherwise as noise. So no silence goes unreported, whatever interrupts it. All positions are in
 * input samples. */
#ifndef ECG_SILENCE_H
#define ECG_SILENCE_H

#include "ecg_queue.h"

/* What came just before the stretch that starts at `since`. */
typedef enum { ECG_AFTER_START, ECG_AFTER_BEAT, ECG_IN_PAUSE, ECG_AFTER_LOSS, ECG_AFTER_EPISODE } ecg_silence_state;

typedef struct {
    ecg_silence_state state;
    int losses;        /* the number of ongoing losses, whose own events cover the time */
    int64_t since;     /* the time up to here is covered by beats or events */
    int64_t last_beat; /* or -1 */

    /* What has happened since the last beat. */
    ecg_interval interval;
    int broken;            /* a beat could have been missed */
    int64_t watched_since; /* the signal has been unbroken from here on */
    int64_t longest_watch; /* the longest unbroken stretch before that */

    int32_t pause, certain, announced, fringe, sliver; /* lengths: see ecg_silence_set_threshold */
} ecg_silence;

void ecg_silence_init(ecg_silence *silence, float rate_hz, float pause_s);
void ecg_silence_set_threshold(ecg_silence *silence, float rate_hz, float pause_s);

/* Record that there were waves or noise of this kind since the last beat. */
void ecg_silence_disturb(ecg_silence *silence, ecg_interval interval);

/* Record that a beat between `start` and `end` would have been missed. Repeating the call is harmless. */
void ecg_silence_blind(ecg_silence *silence, int64_t start, int64_t end);

/* The signal is quiet, and no beat has been found up to `now`. A long pause is announced. */
void ecg_silence_wait(ecg_silence *silence, ecg_queue *queue, int64_t now);

void ecg_silence_beat(ecg_silence *silence, ecg_queue *queue, int64_t sample);

/* Start a loss: another event covers the time from `start` until the matching ecg_silence_regain. */
void ecg_silence_lose(ecg_silence *silence, ecg_queue *queue, int64_t start);
void ecg_silence_regain(ecg_silence *silence, int64_t end);

/* As ecg_silence_regain, where the signal is known to be good again, so that a silence from `end` on is a pause. */
void ecg_silence_resume(ecg_silence *silence, int64_t end);

/* The input has ended at `end`. */
void ecg_silence_finish(ecg_silence *silence, ecg_queue *queue, int64_t end);

#endif
