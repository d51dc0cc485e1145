/* RR interval features: a beat's timing relative to the beats before it. */
#ifndef ECG_TIMING_H
#define ECG_TIMING_H

#include "ecg_detector.h"
#include "ecg_features.h"

#define ECG_TIMING_BEATS 24
/* How many consecutive beats of the usual shape it takes to span one sinus interval, and two. */
enum { ECG_ONE_INTERVAL = 2, ECG_TWO_INTERVALS = 3 };

/* The last ECG_TIMING_BEATS values, newest first, and their indices in ascending order of value. */
typedef struct {
    float recent[ECG_TIMING_BEATS];
    uint8_t order[ECG_TIMING_BEATS];
} ecg_history;

/* Intervals are held as logarithms of seconds, so that a difference is a ratio. */
typedef struct {
    ecg_history intervals;
    ecg_history changes; /* between successive intervals that join beats of the usual shape */
    float sinus;         /* the estimated sinus interval: it tracks gradual changes of rate, but not jumps */
    float slow_mean;
    float last_rr_s;
    float rr;    /* the current beat's interval */
    float alike; /* the log of how many recent intervals match that one */
    float onset; /* the jump that began the current run of early beats */
    float early_share;
    float recurrence;   /* the running mean of `alike`, which is low in AF */
    float disorder;     /* the running mean of the log distance to the nearest of the last three intervals */
    float surprise;     /* the latest interval's own disorder, minus `alike` */
    float compensation; /* the mean for recent early beats: 0 for a full compensatory pause */
    int run;            /* early beats in a row */
    int usual_run;      /* beats of the usual shape in a row */
    int beats;
    /* From revision 3, a doubled interval does not slow the sinus estimate, and a gradual rise of rate cannot leave it
     * behind. */
    int is_supple;
    float last_sinus_rr; /* the previous interval, halved if it was a doubled one */
    float stray_share;   /* the share of recent long intervals that were not twice the one before */
    int rose_gradually;  /* the current run of early beats began with no jump from that */
} ecg_timing;

/* The log ratio of the two intervals around the previous beat to two sinus intervals. A ventricular beat does not reset
 * the sinus node, so its pause is fully compensatory and gives 0. An atrial beat does, and gives less than 0. */
float ecg_timing_compensation(const ecg_timing *timing, const ecg_qrs *qrs);

/* For each beat, call these three in order. The first records its RR interval, and returns the log ratio of that to the
 * previous one. The last adds it to the history that later beats are compared with. */
float ecg_timing_meet(ecg_timing *timing, const ecg_qrs *qrs, int usual_shape);
void ecg_timing_measure(const ecg_timing *timing, const ecg_qrs *qrs, const ecg_wanted *wanted, ecg_measures *out);
void ecg_timing_learn(ecg_timing *timing, const ecg_qrs *qrs);

#endif
