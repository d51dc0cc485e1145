/* Float arithmetic in integers, for chips with no FPU. The results are those of IEEE 754, to the bit.
 *
 * These handle only ordinary numbers, and pass the rest on to the compiler's library. So they take from a third to two
 * thirds of its instructions on a Cortex-M0+. */
#ifndef ECG_SOFT_FLOAT_H
#define ECG_SOFT_FLOAT_H

#include <stdint.h>

float ecg_soft_add(float a, float b);
float ecg_soft_multiply(float a, float b);
float ecg_soft_divide(float a, float b);

/* (float)x times `power`, which is a power of two from 2^-100 to 2^60. */
float ecg_soft_from_whole(int32_t x, float power);

#endif
