/* Features from the stream network: what it said of this beat, of the one before, and of the wearer's beats so far. */
#ifndef ECG_OPINION_H
#define ECG_OPINION_H

#include "ecg_stream_net.h"
#include "ecg_shape.h"

typedef struct {
    float previous_v;
    float qrs, paced, af; /* running means */
    int beats;
} ecg_opinion;

void ecg_opinion_measure(const ecg_opinion *opinion, const ecg_comparison *comparison, const ecg_qrs *qrs,
                         ecg_measures *out);

/* Update the state with the beat that was just measured. */
void ecg_opinion_learn(ecg_opinion *opinion, const ecg_measures *measures);

#endif
