/* Bursts of curvature in the trace: every QRS is one, and so are some P waves, T waves and noise. */
#ifndef ECG_PEAKS_H
#define ECG_PEAKS_H

#include "ecg_curve.h"
#include "ecg_signal.h"

/* The envelopes have a value for each cell. */
#define ECG_ENVELOPE_CELLS 128

/* A peak is listed this long after it happened, at the latest. */
#define ECG_PEAK_DELAY_TICKS ECG_TICKS(0.22)
/* Peaks are kept for as long as the trace still holds the whole beat around them. */
#define ECG_PEAK_LIFE_TICKS ECG_TICKS(4.2)
/* Peaks are at least 120 ms apart, so this many cover that time. */
#define ECG_MAX_PEAKS 36

/* Narrow complexes stand out near 22 Hz, above electrode motion. Wide ones stand out near 10 Hz,
 * below muscle noise. */
enum { ECG_FAST, ECG_SLOW, ECG_BANDS };

/* What is listed of a peak. */
typedef struct {
    ecg_tick tick;  /* the tip of the main deflection */
    float fraction; /* of a tick, from a parabola through the tip */
    float height[ECG_BANDS];
    float hump;     /* how far its broadest wave stands out from the trace on both sides */
    float balance;  /* from -1, all downward, to 1, all upward */
} ecg_burst;

/* A burst, and what is read from the trace when it is needed, because listing it would take 2 KB. */
typedef struct {
    ecg_tick tick;
    float fraction, height[ECG_BANDS], hump, balance;
    float swing; /* from its lowest point to its highest */
    float step;  /* shift of the baseline across the peak, as a share of its whole swing */
    ecg_curve shape;
} ecg_peak;

/* The latest halved cell of a band, its sum with the one before, and the last two sums of those. */
typedef struct {
    float half, pair, fours[2];
} ecg_taper;

typedef struct {
    int count, oldest;
    ecg_taper tapers[ECG_BANDS];
    ecg_burst list[ECG_MAX_PEAKS]; /* a ring; ecg_peaks_at gives them oldest first */
    float envelope[ECG_BANDS][ECG_ENVELOPE_CELLS];
} ecg_peaks;

/* Extend the envelopes by the cell that just ended. Returns 1 if that added a peak.
 * `polarity` is the usual beat's balance: it keeps a biphasic QRS marked on the same tip. */
int ecg_peaks_advance(ecg_peaks *peaks, const ecg_signal *signal, float polarity);

const ecg_burst *ecg_peaks_at(const ecg_peaks *peaks, int index);

/* Read the whole of a listed peak. */
void ecg_peak_read(ecg_peak *peak, const ecg_burst *burst, const ecg_signal *signal);

/* The level of a band between its peaks, over the last `cells` (a multiple of 8) before `now`. */
float ecg_peaks_floor(const ecg_peaks *peaks, int band, ecg_tick now, int cells);

/* Slow height over fast height: about 1.3 for a narrow QRS and over 3 for a T wave. */
float ecg_bluntness(const float *height);

#endif
