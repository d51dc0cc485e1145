/* The default front end: a beat beside the wearer's usual beat, and the timing that led up to it.
 * Everything is relative to the wearer, so unit, gain and polarity do not matter. */
#ifndef ECG_CONTEXT_H
#define ECG_CONTEXT_H

#include "ecg_atrium.h"
#include "ecg_variation.h"

typedef struct {
    ecg_templates templates;
    ecg_timing timing;
    ecg_shape shape;
    ecg_variation variation;
    ecg_atrium atrium;
    const uint8_t *features; /* the rows of ECG_FEATURES to write, or NULL for those of revision 1 */
    int feature_count;
} ecg_context;

/* Write the wave and then the features to `values`, and take the beat in. A zeroed context is ready. */
void ecg_context_describe(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, float *values);

/* The beats so far were a rehearsal, and will come again. Keep what is usual, and forget the rest. */
void ecg_context_rewind(ecg_context *context);

/* The latest beat's log odds of atrial fibrillation, for a model that gives none: an unpredictable
 * interval counts for it, and a P wave like the last one against. */
float ecg_context_fibrillation(const ecg_context *context);

#endif
