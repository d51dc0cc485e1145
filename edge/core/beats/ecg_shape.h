/* Morphology features: a beat compared with the usual template, with the template that it matches, and with the
 * previous beat. */
#ifndef ECG_SHAPE_H
#define ECG_SHAPE_H

#include "ecg_detector.h"
#include "ecg_features.h"

/* From 260 to 60 ms before the R peak. */
#define ECG_P_FIRST 6
#define ECG_P_POINTS 20
/* The end of the wave. The T wave starts no sooner than 120 ms after the R peak. */
#define ECG_T_POINTS 28

typedef struct {
    float points[ECG_P_POINTS];
    float length;
} ecg_p_wave;

/* The morphology state that is carried between beats, besides the templates. */
typedef struct {
    ecg_complex previous;
    ecg_p_wave previous_p;
    float previous_distance, previous_p_likeness;
    /* Running means over beats of the usual shape, mainly on-time ones: this wearer's normal variation. */
    float usual_distance, usual_p_error, usual_t_error, usual_p_likeness;
    float p_repeat; /* how alike successive P waves are: near 0 in AF, which has none */
    float latest_p_repeat;
    int odd_run;     /* beats in a row that are unlike the usual one */
    float odd_share; /* of recent beats, those unlike the usual one */
} ecg_shape;

/* A beat and its templates. Its `kin` is the template that it matched, or the beat itself if its shape is new. */
typedef struct {
    const ecg_template *beat, *usual, *kin;
    int is_usual;
    /* Filled in by ecg_shape_compare. The waves are detrended. */
    ecg_p_wave p;
    float t[ECG_T_POINTS], usual_t[ECG_T_POINTS];
    float usual_p_length, p_error, t_error;
    float size; /* of the usual QRS */
} ecg_comparison;

/* Cut the beat at `peak` out of the trace. */
void ecg_shape_cut(ecg_template *beat, const ecg_signal *signal, const ecg_peak *peak);

/* Start from the wearer's first beat. */
void ecg_shape_start(ecg_shape *shape, const ecg_template *beat);

/* Fill in the rest of `comparison`, and the measures that ecg_shape_learn needs. */
void ecg_shape_compare(const ecg_shape *shape, ecg_comparison *comparison, ecg_measures *out);

/* Fill in the other measures. */
void ecg_shape_measure(const ecg_shape *shape, const ecg_comparison *comparison, const ecg_qrs *qrs,
                       const ecg_wanted *wanted, ecg_measures *out);

/* Update the state with the beat that was just compared. */
void ecg_shape_learn(ecg_shape *shape, const ecg_comparison *comparison, const ecg_measures *measures, int early);

#endif
