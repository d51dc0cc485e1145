/* Measures that tell a ventricular beat from motion.
 *
 * Motion may distort a usual QRS, whose sharp parts are then still there. Or it may pass for a beat
 * itself, and then the next usual QRS comes on time, as it does not after most ventricular beats. */
#ifndef ECG_MOTION_H
#define ECG_MOTION_H

#include "ecg_shape.h"

/* Call after ecg_shape_measure. `sinus` is the log of the sinus interval in seconds. */
void ecg_motion_measure(const ecg_shape *shape, const ecg_comparison *comparison, const ecg_signal *signal,
                        const ecg_qrs *qrs, float sinus, ecg_measures *out);

#endif
