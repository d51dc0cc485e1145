/* What a program gives to the core, and what it is told of that. */
#ifndef ECG_INPUT_H
#define ECG_INPUT_H

#include <stdint.h>

typedef enum { ECG_OK, ECG_BAD_RATE, ECG_BAD_MODEL, ECG_BAD_THRESHOLDS } ecg_status;

/* A block of input. The core moves `samples` and `count` on as it reads. */
typedef struct {
    const float *samples; /* NULL for `count` samples that are missing */
    int32_t count;
    int32_t reason; /* why they are missing: ECG_LEAD_OFF, or anything else for a gap */
} ecg_input;

/* The quality of the signal now. At ECG_POOR, labels cannot be trusted, and a `noise` event is open. */
typedef enum { ECG_NO_SIGNAL, ECG_POOR, ECG_FAIR, ECG_GOOD } ecg_grade;

#endif
