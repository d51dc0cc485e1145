/* Bursts of curvature in the trace: every QRS is one, and so are some P waves, T waves and noise. */
#ifndef ECG_PEAKS_H
#define ECG_PEAKS_H

#include "ecg_signal.h"

/* The envelopes advance in cells of 20 ms. */
#define ECG_CELL_TICKS 4
#define ECG_ENVELOPE_CELLS 128

/* A peak is listed this long after it happened, at the latest. */
#define ECG_PEAK_DELAY_TICKS ECG_TICKS(0.22)
/* Peaks are kept for as long as the trace still holds the whole beat around them. */
#define ECG_PEAK_LIFE_TICKS ECG_TICKS(4.2)
/* Peaks are at least 120 ms apart, so this many cover that time. */
#define ECG_MAX_PEAKS 36

/* A shape spans 240 ms, which holds the widest QRS. */
#define ECG_SHAPE_POINTS 24

/* Narrow complexes stand out near 22 Hz, above electrode motion. Wide ones stand out near 10 Hz,
 * below muscle noise. */
enum { ECG_FAST, ECG_SLOW, ECG_BANDS };

typedef struct {
    ecg_tick tick;  /* the tip of the main deflection */
    float fraction; /* of a tick, from a parabola through the tip */
    float height[ECG_BANDS];
    float swing;    /* from its lowest point to its highest */
    float step;     /* shift of the baseline across the peak, as a share of its whole swing */
    float hump;     /* how far its broadest wave stands out from the trace on both sides */
    float balance;  /* from -1, all downward, to 1, all upward */
    float shape[ECG_SHAPE_POINTS]; /* curvature, scaled to unit length */
} ecg_peak;

typedef struct {
    float cells[ECG_BANDS][5]; /* newest first */
    float envelope[ECG_BANDS][ECG_ENVELOPE_CELLS];
    int count;
    ecg_peak list[ECG_MAX_PEAKS]; /* a ring; ecg_peaks_at gives them oldest first */
    int oldest;
} ecg_peaks;

/* Extend the envelopes by the cell that just ended. Returns 1 if that added a peak.
 * `polarity` is the usual beat's balance: it keeps a biphasic QRS marked on the same tip. */
int ecg_peaks_advance(ecg_peaks *peaks, const ecg_signal *signal, float polarity);

const ecg_peak *ecg_peaks_at(const ecg_peaks *peaks, int index);

/* The level of a band between its peaks, over the last `cells` (a multiple of 8) before `now`. */
float ecg_peaks_floor(const ecg_peaks *peaks, int band, ecg_tick now, int cells);

/* Slow height over fast height: about 1.3 for a narrow QRS and over 3 for a T wave. */
float ecg_peak_bluntness(const ecg_peak *peak);

float ecg_shape_likeness(const float *a, const float *b);

#endif
