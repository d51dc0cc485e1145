/* The timing of a beat against the beats before it. */
#ifndef ECG_TIMING_H
#define ECG_TIMING_H

#include "ecg_detector.h"
#include "ecg_features.h"

#define ECG_TIMING_BEATS 24
/* Beats of the usual shape in a row that make one sinus interval, and two. */
enum { ECG_ONE_INTERVAL = 2, ECG_TWO_INTERVALS = 3 };

/* The last ECG_TIMING_BEATS values, both as they came (newest first) and in ascending order. */
typedef struct {
    float recent[ECG_TIMING_BEATS], sorted[ECG_TIMING_BEATS];
} ecg_history;

/* Intervals are held as logarithms of seconds, so that a difference is a ratio. */
typedef struct {
    ecg_history intervals;
    ecg_history changes; /* between successive intervals that join beats of the usual shape */
    float sinus;         /* follows gradual changes of rate, as the sinus node makes, but not jumps */
    float slow_mean;
    float last_rr_s;
    float rr;            /* of the beat at hand */
    float alike;         /* the log of how many recent intervals are the same as that one */
    float onset;         /* the jump that began the current run of early beats */
    float early_share;
    float recurrence;    /* how often an interval is one that was seen lately: low in AF */
    float disorder;      /* how far an interval is from the nearest of the three before it */
    float surprise;      /* the latest interval's own disorder, less its recurrence */
    float compensation;  /* of the last early beats: 0 if the pause after them made up for it */
    int run;             /* early beats in a row */
    int usual_run;       /* beats of the usual shape in a row */
    int beats;
} ecg_timing;

/* The two intervals around the previous beat against two sinus intervals, as a log ratio. A
 * ventricular beat leaves the sinus node alone, which gives 0. An atrial one resets it: below 0. */
float ecg_timing_compensation(const ecg_timing *timing, const ecg_qrs *qrs);

/* For each beat, call these three in turn. The first notes its interval, and returns the log of that
 * over the one before. The last adds it to the history that later beats are measured against. */
float ecg_timing_meet(ecg_timing *timing, const ecg_qrs *qrs, int usual_shape);
void ecg_timing_measure(const ecg_timing *timing, const ecg_qrs *qrs, ecg_measures *out);
void ecg_timing_learn(ecg_timing *timing, const ecg_qrs *qrs);

#endif
