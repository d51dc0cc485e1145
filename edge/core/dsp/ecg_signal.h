/* Resamples and filters the input into the "trace", a ring buffer at ECG_TICK_HZ.
 *
 * The filters and the trace use block floating point, which is fast on a chip with no FPU: they hold integers, with a
 * shared scale, `unit`. That is a power of two that tracks the input's recent amplitude, and keeps 21 to 24 significant
 * bits whatever unit the input is in. */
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

/* The trace advances in "cells" of 20 ms. A cell needs at most ECG_CELL_SAMPLES input samples, including the
 * interpolator's look-ahead. */
#define ECG_CELL_TICKS 4
#define ECG_CELL_SAMPLES (ECG_CELL_TICKS * ECG_MAX_RATE_HZ / ECG_TICK_HZ + 4)

/* How often to check whether a finer unit can be used. */
#define ECG_REVIEW_TICKS 128

/* A low-pass biquad in Q30: y = b0 (x + x2) + b1 x1 + c1 y1 + c2 y2. The coefficients add up to exactly 1, so its DC
 * gain is exactly 1. */
typedef struct {
    int32_t b0, b1, c1, c2;
} ecg_section;

/* Two cascaded biquads, with the last two values before, between and after them, newest first. */
typedef struct {
    ecg_section first, second;
    int32_t in[2], between[2], out[2];
} ecg_filter;

typedef struct {
    double samples_per_tick;
    int64_t phase, step; /* in input samples, with 32 fractional bits */
    ecg_tick now;        /* ticks written so far */
    float delay_ticks;   /* how far a QRS in the trace lags the input */

    float unit, gain;  /* the value of one LSB of the trace, and its reciprocal */
    uint32_t bound;    /* the ecg_magnitude of the smallest sample that is too large for that unit */
    uint32_t largest;  /* that of the largest sample since the last review */
    int small_reviews; /* consecutive reviews at which a finer unit would have sufficed */

    int band_limit; /* whether the input is fast enough to need `anti_alias` */
    ecg_filter anti_alias, mains;
    int32_t recent[4];
    int32_t trace[ECG_TRACE_TICKS];
} ecg_signal;

#define ECG_TRACE(signal, tick) ((signal)->trace[(uint32_t)(tick) % ECG_TRACE_TICKS])

/* `signal` has been zeroed. */
void ecg_signal_init(ecg_signal *signal, double rate_hz);

/* How many ticks are still needed to complete the current cell. */
static inline int ecg_signal_ticks_left(const ecg_signal *signal)
{
    return ECG_CELL_TICKS - (int)((uint32_t)signal->now % ECG_CELL_TICKS);
}

/* Call between cells. Returns how many input samples the next `cells` need. */
static inline int ecg_signal_wants(const ecg_signal *signal, int cells)
{
    return (int)((signal->phase + (cells * ECG_CELL_TICKS - 1) * signal->step) >> 32);
}

/* Filter finite samples into the trace. `count` must not exceed what the current cell still needs. */
void ecg_signal_push(ecg_signal *signal, const float *samples, int count);

/* The same for samples whose `largest` ecg_magnitude is under `bound`. They may complete several cells, of `ticks` in
 * all, as long as they are no more than ECG_CELL_SAMPLES and stay within one multiple of ECG_MOST_PUSHED_TICKS. */
#define ECG_MOST_PUSHED_TICKS 16
void ecg_signal_push_small(ecg_signal *signal, const float *samples, int count, int ticks, uint32_t largest);

/* Call every ECG_REVIEW_TICKS. Once a large input has left the trace, it goes back to a finer unit. */
void ecg_signal_review_unit(ecg_signal *signal);

/* Later samples will be offset by `shift`. Offset the filters' state to match, so that there is no transient. */
void ecg_signal_shift(ecg_signal *signal, float shift);

/* The size of what the mains filter is removing just now. Where the trace is flat, that is hum. */
float ecg_signal_hum(const ecg_signal *signal);

/* Copy `count` ticks of the trace to `spare`, from `first` on, and return that. */
const int32_t *ecg_signal_unwrap(const ecg_signal *signal, uint32_t first, int count, int32_t *spare);

/* The same ticks as a contiguous array. They are copied to `spare` only if the ring buffer wraps. */
static inline const int32_t *ecg_signal_span(const ecg_signal *signal, ecg_tick first, int count, int32_t *spare)
{
    uint32_t start = (uint32_t)first % ECG_TRACE_TICKS;
    return start + (uint32_t)count <= ECG_TRACE_TICKS ? signal->trace + start
                                                      : ecg_signal_unwrap(signal, start, count, spare);
}

/* The input sample nearest to a point of the trace. `offset`, unless NULL, is told how far after that sample it lies.
 */
int64_t ecg_signal_sample_at(const ecg_signal *signal, ecg_tick tick, float fraction, float *offset);

#endif
