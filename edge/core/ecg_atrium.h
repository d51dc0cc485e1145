/* The P wave, measured by its slopes, which a wandering baseline hardly changes.
 *
 * An early beat from the sinus node has the usual P wave. One from elsewhere in the atria has
 * another, a ventricular beat has none, and in AF no two beats have the same. */
#ifndef ECG_ATRIUM_H
#define ECG_ATRIUM_H

#include "ecg_shape.h"

typedef struct {
    ecg_p_wave previous; /* the slopes before the last beat of the usual shape */
    /* Means over beats of the usual shape. */
    float likeness, repeat, residue;
    int count;
} ecg_atrium;

/* Writes this beat's `slopes`. `rr_s` is 0 if unknown, and `usual_rr_s` is the interval that the usual beat has. */
void ecg_atrium_measure(const ecg_atrium *atrium, const ecg_comparison *comparison, float rr_s, float usual_rr_s,
                        ecg_p_wave *slopes, ecg_measures *out);

/* Take in a beat of the usual shape. */
void ecg_atrium_learn(ecg_atrium *atrium, const ecg_p_wave *slopes, const ecg_measures *measures);

#endif
