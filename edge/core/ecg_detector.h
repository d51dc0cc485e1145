/* Decides which peaks are heartbeats.
 *
 * Each peak earns evidence from its size against the wearer's usual QRS and the noise, and from
 * its shape. Each interval between beats has a cost, from the refractory period, the T wave and
 * the rhythm. A peak is a beat if the best sequence through the peaks seen since includes it.
 * In a clean signal the evidence outweighs any rhythm; in noise the rhythm settles it. */
#ifndef ECG_DETECTOR_H
#define ECG_DETECTOR_H

#include "ecg_peaks.h"

/* A peak is judged this long after it happened: as late as a 0.9 s budget safely allows. */
#define ECG_DECISION_TICKS ECG_TICKS(0.78)
/* Outside the fastest tachycardias, ventricular muscle cannot fire again within 200 ms. */
#define ECG_REFRACTORY_TICKS ECG_TICKS(0.2)

#define ECG_LEVEL_BEATS 7

/* An accepted beat, with what the detector knew about it. */
typedef struct {
    ecg_peak peak;
    float rr_s;       /* since the previous beat; 0 when no interval can be measured */
    float next_rr_s;  /* to the likely next beat; 0 when none has come yet */
    float usual_rr_s;
    float polarity;   /* 1 or -1: the sign that turns the usual beat upright */
    float floor[ECG_BANDS];
    float evidence;
    float margin;     /* by how much the best sequence with this beat beat the best without it */
    float typicality;  /* likeness to the usual beat */
    float familiarity; /* likeness to that or the closest recent one */
    float clutter;    /* the usual height of the peaks between beats, over that of a QRS */
    float stir;       /* the same for the tallest peak since the previous beat, T wave apart */
} ecg_qrs;

typedef struct {
    ecg_tick judged; /* peaks up to here have been decided */
    ecg_peak last;
    int has_last;    /* whether `last` is the previous beat of an unbroken stretch */

    float heights[ECG_BANDS][ECG_LEVEL_BEATS], level[ECG_BANDS];
    float clutter[ECG_BANDS], clutter_now[ECG_BANDS]; /* the tallest non-beat between two beats */
    float t_wave, t_wave_now;                         /* the same for T waves, in the fast band */
    float intervals_s[ECG_LEVEL_BEATS], usual_rr_s, irregularity;
    float polarity;
    float hump;                       /* of the usual beat */
    float stray_hump, stray_hump_now; /* the tallest of late between a T wave and the next beat */
    int32_t mean_shape[ECG_SHAPE_POINTS];
    ecg_curve usual_shape; /* of that mean */
    ecg_curve recent_shapes[ECG_LEVEL_BEATS];
    int next_shape;
} ecg_detector;

/* Whether `b` comes too soon after `a` for both to be beats, at any heart rate. */
int ecg_detector_too_close(const ecg_peak *a, const ecg_peak *b);

/* Start afresh from one peak that is known to be a QRS, and judge the peaks after `from`. */
void ecg_detector_start(ecg_detector *detector, const ecg_peak *example, float rr_s, ecg_tick from);

/* Judge the peak at `index`, the oldest undecided one. `horizon` is the tick up to which the list
 * of peaks is complete. Returns 1 if it is a beat, and only then is `qrs` complete. */
int ecg_detector_judge(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                       ecg_tick horizon, ecg_qrs *qrs);

#endif
