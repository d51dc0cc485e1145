/* Judges whether there is a heart in the signal.
 *
 * A heart repeats itself: its complexes stand clear of the background and look like each other.
 * Noise may do either for a moment, but not both for long. The more noise has gone by, the more
 * proof it takes, unless the complexes are those of the heart that was there before.
 *
 * There are three ways to find one. The fine shape of a sharp QRS repeats within seconds. A wide,
 * notched or paced QRS has no steady tip, but its outline echoes from beat to beat. And a slow heart
 * in noise shows as one tall complex that keeps recurring. */
#ifndef ECG_QUALITY_H
#define ECG_QUALITY_H

#include "ecg_detector.h"

typedef struct {
    float trust;     /* earned by beats that are familiar and clear, and lost by others */
    float suspicion; /* from 0 to 1: grows while no heart is found */
    ecg_peak known;  /* a typical complex of the last heart that earned full trust */
    int has_known;
    ecg_peak candidate; /* the complex that has recurred most while no heart was found */
    float recurrences, candidate_rr_s;
    ecg_tick counted;   /* the newest peak that has been compared with it */
    float echoes;       /* a running sum: up when a complex's outline repeats, down when it does not */
    ecg_tick weighed;   /* the newest peak in that sum */
    int echoed;         /* the sum bore out the heart that was found last */
} ecg_quality;

typedef struct {
    ecg_peak example; /* one of the repeating complexes */
    ecg_tick first;   /* the earliest of them */
    float rr_s;
    int found;
} ecg_heartbeat;

/* Look for a repeating complex among the peaks after `from`. Returns 1 if there is one.
 * `quantum` is the converter's step: a flat line flickers by that much. */
int ecg_quality_find_heart(ecg_quality *quality, const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from,
                           ecg_tick now, float quantum, ecg_heartbeat *best);

/* Take in a beat. Returns 0 if the beats have stopped looking like a heart's. */
int ecg_quality_accept(ecg_quality *quality, const ecg_qrs *qrs);

#endif
