/* The default front end. It compares a beat with the wearer's usual beat, and describes the RR intervals before it.
 * Everything is relative to the wearer, so unit, gain and polarity do not matter. */
#ifndef ECG_CONTEXT_H
#define ECG_CONTEXT_H

#include "ecg_atrium.h"
#include "ecg_opinion.h"
#include "ecg_variation.h"

typedef struct {
    ecg_templates templates;
    ecg_timing timing;
    ecg_shape shape;
    ecg_variation variation;
    ecg_atrium atrium;
    ecg_opinion opinion;
    int has_stream_net; /* revision 3: there is a stream network, and no wave */
    ecg_wanted wanted;  /* the measures that the model reads */
    /* ecg_encode_wave, or NULL. It is a pointer so that the linker can drop it. */
    void (*encode_wave)(const ecg_template *beat, const ecg_template *usual, float *out);
} ecg_context;

/* Fill in a beat's `measures`, and its `wave` if the model has one. Update the context with the beat, unless its `odds`
 * are against it. In revision 3, it returns 1 if the beat is "plain": on time, with the usual P wave, QRS and T wave.
 * A zeroed context is ready once the three members above are set. */
int ecg_context_measure(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, ecg_measures *measures,
                        float *wave);

/* If the beat is plain, update the context just as ecg_context_measure would, and return 1. Otherwise change nothing.
 */
int ecg_context_skim(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs);

/* End the warm-up pass, whose beats will be described again. Keep the usual template and the running statistics, and
 * clear the other templates and the current runs. */
void ecg_context_rewind(ecg_context *context);

/* The latest beat's log odds of atrial fibrillation, for a model with no AF output. An unpredictable RR interval raises
 * them, and a P wave that resembles the previous one lowers them. */
float ecg_context_fibrillation(const ecg_context *context);

#endif
