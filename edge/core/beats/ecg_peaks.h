/* Finds candidate beats, as peaks in the envelope of the trace's curvature (its second difference). Every QRS gives
 * one, and so do some P waves, T waves and noise. */
#ifndef ECG_PEAKS_H
#define ECG_PEAKS_H

#include "ecg_curve.h"
#include "ecg_parts.h"
#include "ecg_signal.h"

/* The length of the envelopes, which have one value per 20 ms cell. The VF detector reads 2.56 s of them, and a stream
 * with a network only half of that. */
#define ECG_ENVELOPE_CELLS (ECG_HAS_LEGACY ? 128 : 64)

/* The longest delay between a peak and its entry in the list. */
#define ECG_PEAK_DELAY_TICKS ECG_TICKS(0.22)
/* Peaks are kept for as long as the trace still holds the whole beat around them. */
#define ECG_PEAK_LIFE_TICKS ECG_TICKS(4.2)
/* Peaks are at least 120 ms apart, so this many cover that time. */
#define ECG_MAX_PEAKS 36

/* The two bands. Narrow complexes stand out in the fast one, near 22 Hz, which is above electrode motion. Wide ones
 * stand out in the slow one, near 10 Hz, which is below muscle noise. */
enum { ECG_FAST, ECG_SLOW, ECG_BANDS };

enum { ECG_NO_MARK, ECG_OWN_MARK, ECG_TWIN_MARK, ECG_GATE_MARK };

/* What the stream network said of a peak: see ecg_stream_net.h. */
typedef struct {
    /* ECG_NO_MARK if it saw no QRS there, ECG_TWIN_MARK if this is what it said of a like peak, or ECG_GATE_MARK if it
     * is asleep and this is what it said of the beats before. */
    int8_t is_set;
    int8_t qrs, v, s, paced, vt, noise, af;
} ecg_mark;

/* The compact form of a peak that is kept in the list. `height` is the envelope in each band. */
typedef struct {
    uint32_t stamp; /* the low bits of the tick of its tip, which is that of the main deflection */
    float fraction; /* the tip's sub-tick offset, by parabolic interpolation */
    float height[ECG_BANDS];
    float hump;    /* the prominence of its broad wave over the trace 100 ms to each side */
    float balance; /* polarity, from -1 (all downward) to 1 (all upward) */
    ecg_mark mark;
} ecg_burst;

/* An ecg_burst plus the fields that are read from the trace on demand, because storing them would take 2 KB. */
typedef struct {
    ecg_tick tick;
    float fraction, height[ECG_BANDS], hump, balance;
    float swing; /* peak-to-peak amplitude */
    float step;  /* baseline shift across the peak, as a fraction of `swing` */
    ecg_curve shape;
} ecg_peak;

/* The state of a band's 100 ms smoothing filter: half the latest cell's value, the sum of the last two halves, and the
 * last two sums of successive pairs. */
typedef struct {
    float half, pair, fours[2];
} ecg_taper;

typedef struct {
    int count, oldest;
    ecg_tick present; /* when a peak was last added, from which a stamp's tick is worked out */
    ecg_taper tapers[ECG_BANDS];
    ecg_burst list[ECG_MAX_PEAKS]; /* a ring buffer; ecg_peaks_at indexes it oldest first */
    float envelope[ECG_BANDS][ECG_ENVELOPE_CELLS];
} ecg_peaks;

/* Extend the envelopes by the cell that just ended. Returns 1 if that added a peak.
 * `polarity` has the sign of the usual beat's balance: it keeps a biphasic QRS marked on the same tip. */
int ecg_peaks_advance(ecg_peaks *peaks, const ecg_signal *signal, float polarity);

/* Put `mark` on the peak at `tick`, which is under 1.2 s ago. If the list has none there, as for a smooth beat or one
 * that a spike overshadows, it gets one in place of any that are too close. Of two marks too close, the surer stays. */
void ecg_peaks_mark(ecg_peaks *peaks, const ecg_signal *signal, uint32_t tick, float polarity, const ecg_mark *mark);

const ecg_burst *ecg_peaks_at(const ecg_peaks *peaks, int index);

/* The same, for changing it. */
ecg_burst *ecg_peaks_place(ecg_peaks *peaks, int index);

ecg_tick ecg_peaks_tick(const ecg_peaks *peaks, const ecg_burst *burst);

/* How many ticks `burst` comes after `tick`, which must be within a few seconds of it. */
static inline int32_t ecg_burst_after(const ecg_burst *burst, uint32_t tick)
{
    return (int32_t)(burst->stamp - tick);
}

/* The index of the oldest peak after `tick`, or the number of peaks. */
int ecg_peaks_first_after(const ecg_peaks *peaks, ecg_tick tick);

/* Fill in `peak` from a listed burst and the trace around it. */
void ecg_peak_read(ecg_peak *peak, const ecg_burst *burst, const ecg_signal *signal);

/* A band's envelope at `tick`, which is from 0.1 to 1.2 s ago. */
float ecg_peaks_envelope(const ecg_peaks *peaks, int band, uint32_t tick);

/* A band's noise floor: its envelope between peaks, over the last `cells` (a multiple of 8) before `now`. */
float ecg_peaks_floor(const ecg_peaks *peaks, int band, ecg_tick now, int cells);

/* "Bluntness" is slow-band height over fast-band height: about 1.3 for a narrow QRS and over 3 for a T wave. */
float ecg_bluntness(const float *height);

#endif
