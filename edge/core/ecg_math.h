/* Arithmetic shared by the core.
 *
 * Only operations that IEEE 754 rounds exactly are used (+, -, *, /, sqrt), so with
 * -ffp-contract=off a microcontroller and a PC compute the same bits. */
#ifndef ECG_MATH_H
#define ECG_MATH_H

#include <math.h>
#include <stdint.h>

/* Keeps ratios finite on a flat signal; far below the smallest supported ECG. */
#define ECG_TINY 1e-18f

#define ECG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ECG_MAX(a, b) ((a) > (b) ? (a) : (b))

float ecg_clamp(float x, float low, float high);

/* The least whole number that is not under `x`, which is from 0 to 2e9. */
int32_t ecg_round_up(float x);

/* a / b for magnitudes. Zero counts as ECG_TINY. */
float ecg_ratio(float a, float b);

/* Move the running share of times that something `happened` on by the fraction `weight`. */
float ecg_follow_share(float share, int happened, float weight);

/* log(a / b) for magnitudes, to within 1e-4. Zero counts as ECG_TINY. */
float ecg_log_ratio(float a, float b);

float ecg_dot(const float *a, const float *b, int count);

/* Cosine of the angle between two vectors: 1 for the same shape, at any size. */
float ecg_likeness(const float *a, const float *b, int count);

/* Move `average` towards `latest` by the fraction `weight`. */
void ecg_blend(float *average, const float *latest, int count, float weight);

/* Insertion sort, ascending: the core's lists are a few dozen values at most. */
void ecg_sort(float *values, int count);

/* Put `value` at the front of a newest-first list, dropping its oldest. */
void ecg_remember(float *list, int count, float value);

/* One level of the db2 approximation, as pywt.dwt(x, "db2")[0]: (count + 3) / 2 values. */
void ecg_db2(const float *x, int count, float *approximation);

#endif
