/* Detects ventricular fibrillation (VF) and flutter.
 *
 * Both are a continuous oscillation at 3 to 8 Hz with no sharp complexes. Electrode motion can look the same, so a
 * small neural network tells them apart, from features of the last few seconds. */
#ifndef ECG_FLUTTER_H
#define ECG_FLUTTER_H

#include "ecg_peaks.h"

/* The detector runs every 0.64 s (one step), on a window of the last 3.84 s. */
#define ECG_FLUTTER_STEP_TICKS 128
#define ECG_FLUTTER_WINDOW_TICKS 768

#define ECG_FLUTTER_SURE_ODDS 4.0f

#define ECG_FLUTTER_FEATURES 16
#define ECG_FLUTTER_UNITS 12
/* For each hidden unit its weights, its bias and its weight in the output; then the output's bias. */
#define ECG_FLUTTER_WEIGHTS (ECG_FLUTTER_UNITS * (ECG_FLUTTER_FEATURES + 2) + 1)

extern const float ecg_flutter_weights[ECG_FLUTTER_WEIGHTS];

typedef struct {
    const float *weights;
    float features[ECG_FLUTTER_FEATURES]; /* of the latest step, or all 0 if it was plainly not VF */
    float odds;                           /* the log odds of VF at the latest step */
    float evidence;                       /* cumulative sum of the steps' log odds, clamped */
    int active;
} ecg_flutter;

/* Call at the end of each step. `level` is the fast-band height of the wearer's QRS, or 0 if unknown. `swing` is the
 * mean absolute deviation of the unfiltered signal. */
void ecg_flutter_step(ecg_flutter *flutter, const ecg_signal *signal, const ecg_peaks *peaks, float level, float swing);

/* Whether the latest step's log odds are too low to be sure of VF. */
static inline int ecg_flutter_is_doubtful(const ecg_flutter *flutter)
{
    return flutter->odds < ECG_FLUTTER_SURE_ODDS;
}

#endif
