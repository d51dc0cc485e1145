/* Makes the stream network's input: the db2 approximation of the trace, at 100 Hz, as int8.
 *
 * It is divided by the signal's running size, turned so that the usual QRS points up, and compressed, so that a huge V
 * beat and a small N both keep their shape. The gain of each step is stored for as long as its trace is, so a step's
 * input can be made again later, with the same bytes. */
#ifndef ECG_GAIN_H
#define ECG_GAIN_H

#include "ecg_signal.h"

/* The stream network advances in "steps" of 80 ms. */
#define ECG_STEP_TICKS 16
#define ECG_STEP_VALUES (ECG_STEP_TICKS / 2)
#define ECG_TRACE_STEPS (ECG_TRACE_TICKS / ECG_STEP_TICKS)

/* A zeroed state needs no other initialisation. */
typedef struct {
    float size;      /* the running mean of the trace's magnitude, over about 2 s */
    float held_size; /* follows `size` slowly, so that a silence stays small */
    float up, down;  /* the running mean cube of the sharp waves that point each way, relative to `size` */
    int inverted;
    int steps;                       /* since the start or the last long loss, up to a limit */
    int lost_steps;                  /* in a row */
    uint16_t gains[ECG_TRACE_STEPS]; /* the top half of each step's gain, as a float */
} ecg_gain;

/* Call as each step ends. `lost` says that there is no signal now. */
void ecg_gain_advance(ecg_gain *state, const ecg_signal *signal, int lost);

/* Write the ECG_STEP_VALUES inputs of the step that ended at `end`. */
void ecg_gain_read(const ecg_gain *state, const ecg_signal *signal, ecg_tick end, int8_t *values);

#endif
