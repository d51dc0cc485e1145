/* The default front end: a beat beside the wearer's usual beat, and the timing that led up to it.
 * Everything is relative to the wearer, so unit, gain and polarity do not matter. */
#ifndef ECG_CONTEXT_H
#define ECG_CONTEXT_H

#include "ecg_templates.h"
#include "ecg_timing.h"

/* At each point: the beat, the usual beat, and with small values magnified to show the P wave,
 * the beat again and its difference from the usual one. */
#define ECG_WAVE_CHANNELS 4
#define ECG_WAVE_VALUES (ECG_WAVE_POINTS * ECG_WAVE_CHANNELS)
#define ECG_SHAPE_FEATURES 44
#define ECG_CONTEXT_FEATURES (ECG_TIMING_FEATURES + ECG_SHAPE_FEATURES)
#define ECG_CONTEXT_VALUES (ECG_WAVE_VALUES + ECG_CONTEXT_FEATURES)

/* From 260 to 60 ms before the R peak. */
#define ECG_P_FIRST 6
#define ECG_P_POINTS 20

typedef struct {
    ecg_templates templates;
    ecg_timing timing;
    ecg_template previous;
    float previous_p[ECG_P_POINTS];
    float previous_distance, previous_p_likeness;
    /* Running means over on-time beats of the usual shape: what is ordinary for this wearer. */
    float usual_distance, usual_p_error, usual_t_error, usual_p_likeness;
    float p_repeat;  /* how alike successive P waves are: near 0 in AF, which has none */
    float latest_p_repeat;
    int odd_run;     /* beats in a row that are unlike the usual one */
    float odd_share; /* of recent beats, those unlike the usual one */
} ecg_context;

/* Write the wave and then the features to `values`, and take the beat in. A zeroed context is ready. */
void ecg_context_describe(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, float *values);

/* The latest beat's evidence of atrial fibrillation, to be summed over beats: an interval that
 * nothing foretold counts for it, and a P wave like the last one against. */
float ecg_context_fibrillation(const ecg_context *context);

#endif
