/* The timing of a beat against the beats before it. */
#ifndef ECG_TIMING_H
#define ECG_TIMING_H

#include "ecg_detector.h"

#define ECG_TIMING_FEATURES 24
#define ECG_TIMING_BEATS 24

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
    float onset;         /* the jump that began the current run of early beats */
    float early_share;
    int run;             /* early beats in a row */
    int usual_run;       /* beats of the usual shape in a row */
    int beats;
} ecg_timing;

/* Write the features, then take the beat in. Returns the log of its interval over the one before. */
float ecg_timing_describe(ecg_timing *timing, const ecg_qrs *qrs, int usual_shape, float *features);

#endif
