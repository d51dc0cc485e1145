/* Decides whether the signal contains an ECG at all.
 *
 * QRS complexes rise above the noise floor and resemble each other. Noise may do either briefly, but not both for long.
 * The longer the noise has lasted, the more evidence is required, unless the complexes match those of the heart that
 * was tracked before.
 *
 * There are three tests. (1) Repetition: the fine shape of a sharp QRS repeats within seconds. (2) Echo: a wide,
 * notched or paced QRS has no stable fiducial point, but its coarse outline matches from beat to beat. (3) Recurrence:
 * a slow rhythm in noise shows as one tall complex that recurs over a longer time. */
#ifndef ECG_QUALITY_H
#define ECG_QUALITY_H

#include "ecg_detector.h"

typedef struct {
    float trust;     /* rises with familiar beats above the noise, and falls with others; tracking stops at 0 */
    float suspicion; /* from 0 to 1: grows while no heart is found, and raises the evidence required */
    ecg_peak known;  /* a typical complex from the last time that trust exceeded PROVEN_TRUST */
    int has_known;
    ecg_peak candidate; /* the complex that has recurred most while no heart was found */
    float recurrences, candidate_rr_s;
    ecg_tick counted; /* the newest peak that has been compared with it */
    float echoes;     /* the echo test's cumulative score: it rises when an outline repeats, and otherwise falls */
    ecg_tick weighed; /* the newest peak in that sum */
    int echoed;       /* the echo test passed in the latest search */
} ecg_quality;

/* Look for a repeating complex among the peaks after `from`. Returns 1 if there is one. `quantum` is the ADC step, by
 * which even a flat line flickers. */
int ecg_quality_find_heart(ecg_quality *quality, const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from,
                           ecg_tick now, float quantum, ecg_heartbeat *best);

/* Update the trust with a beat. Returns 0 if the detections no longer look like heartbeats. */
int ecg_quality_accept(ecg_quality *quality, const ecg_qrs *qrs);

#endif
