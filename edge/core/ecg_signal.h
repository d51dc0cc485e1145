/* Samples at any rate become a filtered trace at ECG_TICK_HZ, kept in a ring buffer. */
#ifndef ECG_SIGNAL_H
#define ECG_SIGNAL_H

#include <stdint.h>

#define ECG_MIN_RATE_HZ 50
#define ECG_MAX_RATE_HZ 2000

/* A tick is one sample of the trace. 200 Hz holds the 40 Hz monitoring band with room to spare. */
#define ECG_TICK_HZ 200
#define ECG_TICKS(seconds) ((int)((seconds) * ECG_TICK_HZ + 0.5))

/* 5.12 s: two beats at 25 a minute, and the signal on both sides of them. */
#define ECG_TRACE_TICKS 1024

typedef int64_t ecg_tick;

typedef struct {
    float b0, b1, a1, a2; /* b2 equals b0 in every section used here */
    float z1, z2;
} ecg_biquad;

typedef struct {
    double samples_per_tick;
    float delay_ticks; /* how far a QRS in the trace lags the input */

    int band_limit; /* whether the input is fast enough to need `anti_alias` */
    ecg_biquad anti_alias[2];
    float recent[4];
    int64_t phase, step; /* in input samples, with 32 fractional bits */

    ecg_biquad mains[2];
    float previous, baseline_free;

    ecg_tick now; /* ticks written so far */
    float trace[ECG_TRACE_TICKS];
} ecg_signal;

#define ECG_TRACE(signal, tick) ((signal)->trace[(uint32_t)(tick) % ECG_TRACE_TICKS])

void ecg_signal_init(ecg_signal *signal, double rate_hz);

/* Take finite samples until `now` reaches `until` or they run out. Returns how many it took. */
int ecg_signal_push(ecg_signal *signal, const float *samples, int count, ecg_tick until);

/* The samples to come are all `shift` higher. The filters carry on as if they always had been. */
void ecg_signal_shift(ecg_signal *signal, float shift);

/* Copy `count` ticks of the trace, from `first` on. */
void ecg_signal_read(const ecg_signal *signal, ecg_tick first, int count, float *out);

/* The input sample nearest to a point of the trace. */
int64_t ecg_signal_sample_at(const ecg_signal *signal, ecg_tick tick, float fraction);

#endif
