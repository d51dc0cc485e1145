/* Turns labelled beats into rhythm events. docs/events.md gives the definitions and their sources.
 * All positions and intervals are in input samples. */
#ifndef ECG_RHYTHM_H
#define ECG_RHYTHM_H

#include "ecg_af.h"
#include "ecg_queue.h"
#include "ecg_thresholds.h"
#include "ecg_vt.h"

/* The heart rate is the mean over this many intervals. */
#define ECG_RATE_BEATS 8

/* Ectopic beats in a row. */
typedef struct {
    int64_t start;
    int kind; /* ECG_V_RUN, ECG_S_RUN or 0 */
    int32_t beats;
} ecg_run;

/* V beats at a regular spacing, as in bigeminy and trigeminy. */
typedef struct {
    int64_t start, last_v;
    int spacing, since_v; /* in beats; `since_v` is 0 if the last V is too long ago to matter */
    int32_t beats;
} ecg_pattern;

/* An episode of bradycardia or tachycardia. "Pace" means heart rate here, and not a pacemaker. */
typedef struct {
    int64_t start;
    int kind; /* ECG_BRADYCARDIA, ECG_TACHYCARDIA or 0 */
    int announced, count;
    float intervals[ECG_RATE_BEATS]; /* newest first */
} ecg_pace;

typedef struct {
    ecg_run run;
    ecg_pattern pattern;
    ecg_pace pace;
    ecg_af af;
    ecg_vt vt;
    int64_t last_beat;
    int in_noise; /* beats are coming from within a `noise` event, so the runs that they make are uncertain */

    int32_t run_beats, pattern_beats, sustained, bridged, apart;
    float samples_a_minute;
    float slow, fast; /* the intervals at the two rate thresholds */
} ecg_rhythm;

/* A zeroed rhythm is ready once it has its thresholds. */
void ecg_rhythm_set_thresholds(ecg_rhythm *rhythm, float rate_hz, const ecg_thresholds *thresholds);

/* Process a beat whose label is of the AAMI class `role`. An ECG_BEAT entry in the queue marks its position among the
 * events that it triggers. */
void ecg_rhythm_beat(ecg_rhythm *rhythm, ecg_queue *queue, const ecg_item *beat, char role);

/* End every rhythm at the last beat, because the beats can no longer be followed. */
void ecg_rhythm_cut_short(ecg_rhythm *rhythm, ecg_queue *queue);

/* There was no signal from `start` to `end`. */
void ecg_rhythm_lose(ecg_rhythm *rhythm, ecg_queue *queue, int64_t start, int64_t end);

/* The input has ended at `end`. Calling this again does nothing. */
void ecg_rhythm_finish(ecg_rhythm *rhythm, ecg_queue *queue, int64_t end);

#endif
