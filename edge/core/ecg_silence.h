/* Accounts for the time between beats. Every pause is decided here.
 *
 * The stream says when a beat comes, and when the signal is lost to an event of its own (an outage,
 * noise or VF) and regained. Whatever else of a long silence remains is reported from here: as a
 * pause if it followed a beat and was quiet, and otherwise as noise. So no silence goes unreported,
 * whatever interrupts it. All positions are input samples. */
#ifndef ECG_SILENCE_H
#define ECG_SILENCE_H

#include "ecg_item.h"

/* What the time since `since` follows. */
typedef enum { ECG_AFTER_START, ECG_AFTER_BEAT, ECG_IN_PAUSE, ECG_AFTER_LOSS } ecg_silence_state;

typedef struct {
    ecg_silence_state state;
    int losses;        /* events that are going on, and that account for the time meanwhile */
    int64_t since;     /* the time up to here is accounted for */
    int64_t last_beat; /* or -1 */

    /* What has happened since the last beat. */
    ecg_interval interval;
    int broken;            /* a beat could have been missed */
    int64_t watched_since; /* the signal has been unbroken from here on */
    int64_t longest_watch; /* and the longest such stretch before that */

    int32_t pause, certain, announced, fringe, sliver; /* lengths: see ecg_silence_set_threshold */
} ecg_silence;

void ecg_silence_init(ecg_silence *silence, float rate_hz, float pause_s);
void ecg_silence_set_threshold(ecg_silence *silence, float rate_hz, float pause_s);

/* There were waves or noise of this kind since the last beat. */
void ecg_silence_disturb(ecg_silence *silence, ecg_interval interval);

/* A beat between `start` and `end` would have been missed. Saying so twice does no harm. */
void ecg_silence_blind(ecg_silence *silence, int64_t start, int64_t end);

/* The signal is quiet, and no beat has been found up to `now`. A long pause is announced. */
void ecg_silence_wait(ecg_silence *silence, ecg_queue *queue, int64_t now);

void ecg_silence_beat(ecg_silence *silence, ecg_queue *queue, int64_t sample);

/* Another event accounts for the time from `start`, until the matching ecg_silence_regain. */
void ecg_silence_lose(ecg_silence *silence, ecg_queue *queue, int64_t start);
void ecg_silence_regain(ecg_silence *silence, int64_t end);

/* The input has ended at `end`. */
void ecg_silence_finish(ecg_silence *silence, ecg_queue *queue, int64_t end);

#endif
