/* Decides which peaks are heartbeats.
 *
 * Each peak gets a score, its "evidence", from its shape and from its size relative to the wearer's usual QRS and to
 * the noise. Each RR interval has a cost, from the refractory period, the T wave and the rhythm. A peak is a beat if it
 * is in the best-scoring sequence through the peaks seen so far. In a clean signal the evidence dominates, and in noise
 * the rhythm decides. */
#ifndef ECG_DETECTOR_H
#define ECG_DETECTOR_H

#include "ecg_peaks.h"

/* A peak is judged this long after it occurred, which is as late as the 0.9 s latency budget safely allows. */
#define ECG_DECISION_TICKS ECG_TICKS(0.78)
/* Outside the fastest tachycardias, ventricular muscle cannot fire again within 200 ms. */
#define ECG_REFRACTORY_TICKS ECG_TICKS(0.2)
/* The interval at 400 beats a minute. */
#define ECG_FASTEST_RR_TICKS ECG_TICKS(0.15)

#define ECG_LEVEL_BEATS 7

/* An accepted beat, with the detector's measurements of it. */
typedef struct {
    ecg_peak peak;
    float rr_s;      /* since the previous beat; 0 when no interval can be measured */
    float next_rr_s; /* to the likely next beat; 0 when none has come yet */
    float usual_rr_s;
    float polarity; /* 1 or -1: the sign that turns the usual beat upright */
    float floor[ECG_BANDS];
    float evidence;
    float margin;      /* the best sequence's score with this beat, minus the best without it */
    float typicality;  /* cosine similarity to the usual beat */
    float familiarity; /* the higher of that and the similarity to any recent beat */
    float clutter;     /* the typical height of the non-beat peaks between beats, relative to the QRS */
    float stir;        /* the tallest of those since the previous beat, excluding its T wave */
    ecg_mark mark;
    float odds; /* the log odds of a beat. Only with a stream network can they be negative */
} ecg_qrs;

/* A heart that a search has found. */
typedef struct {
    ecg_peak example; /* one of its complexes */
    ecg_tick first;   /* the earliest of them */
    float rr_s;
    int found;
} ecg_heartbeat;

typedef struct {
    ecg_tick judged; /* peaks up to here have been decided */
    ecg_peak last;
    int has_last; /* whether `last` is the previous beat of an unbroken stretch */

    float heights[ECG_BANDS][ECG_LEVEL_BEATS], level[ECG_BANDS];
    /* The tallest non-beat peak between two beats: its running mean, and its value in the current interval. */
    float clutter[ECG_BANDS], clutter_now[ECG_BANDS];
    float t_wave, t_wave_now; /* the same for T waves, in the fast band */
    float intervals_s[ECG_LEVEL_BEATS], usual_rr_s, irregularity;
    float polarity; /* the running mean of the beats' balance */
    float side;     /* the last `polarity` that was clearly up or down, which picks the tip of a QRS */
    float hump;     /* the usual beat's ecg_burst.hump */
    /* The tallest hump between a T wave and the next beat: a decaying maximum, and its value in this interval. */
    float stray_hump, stray_hump_now;
    int32_t mean_shape[ECG_SHAPE_POINTS];
    ecg_curve usual_shape; /* `mean_shape` as a curve */
    ecg_curve recent_shapes[ECG_LEVEL_BEATS];
    int next_shape;
} ecg_detector;

/* Whether `b` comes too soon after `a` for both to be beats, at any heart rate. */
int ecg_detector_too_close(const ecg_peak *a, const ecg_peak *b);

/* Restart from one peak that is known to be a QRS, and judge the peaks after `from`. */
void ecg_detector_start(ecg_detector *detector, const ecg_peak *example, float rr_s, ecg_tick from);

/* Judge the peak at `index`, the oldest undecided one. `horizon` is the tick up to which the list
 * of peaks is complete. Returns 1 if it is a beat, and only then is `qrs` complete. */
int ecg_detector_judge(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                       ecg_tick horizon, ecg_qrs *qrs);

/* The three steps of ecg_detector_judge: read the peak; fill in the rest of `qrs`; and learn from the decision. */
void ecg_detector_meet(ecg_detector *detector, const ecg_signal *signal, const ecg_burst *burst, ecg_qrs *qrs);
void ecg_detector_weigh(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                        ecg_tick horizon, ecg_qrs *qrs);
void ecg_detector_learn(ecg_detector *detector, const ecg_qrs *qrs, int is_beat);

/* The part of weighing that needs no later peak. It leaves `margin` and `next_rr_s` unset. */
void ecg_detector_appraise(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks,
                           ecg_qrs *qrs);

#endif
