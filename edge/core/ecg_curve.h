/* The shape of a peak: its curvature at evenly spaced points, scaled to one length.
 * The points are whole numbers, which are small to keep and quick to compare without an FPU. */
#ifndef ECG_CURVE_H
#define ECG_CURVE_H

#include <stdint.h>

/* A shape spans 240 ms, which holds the widest QRS. */
#define ECG_SHAPE_POINTS 24
#define ECG_CURVE_LENGTH 32000

/* A zeroed curve has a likeness of 0 to any other. */
typedef struct {
    int16_t points[ECG_SHAPE_POINTS];
    int32_t shortfall; /* half of what rounding took off the square of its length */
} ecg_curve;

/* `points` may be in any unit. */
void ecg_curve_make(ecg_curve *curve, const int32_t *points);

/* The cosine of the angle between two shapes: 1 if they are the same. */
float ecg_curve_likeness(const ecg_curve *a, const ecg_curve *b);

/* The highest of the likenesses to `count` others. */
float ecg_curve_best_likeness(const ecg_curve *curve, const ecg_curve *others, int count);

/* Move a running `mean` towards `latest` by the fraction `weight`, and write its shape to `curve`.
 * The mean is finer than a curve, so that small weights count. A zeroed one starts with a weight of 1. */
void ecg_curve_follow(ecg_curve *curve, int32_t *mean, const ecg_curve *latest, float weight);

#endif
