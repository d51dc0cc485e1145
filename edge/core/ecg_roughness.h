/* Tells a stopped heart from a loose electrode.
 *
 * A loose electrode often picks up hum and nothing else, which the filters turn into a silence. So
 * once a beat is late, each cell of the raw signal is checked for hum, wander and ripple. */
#ifndef ECG_ROUGHNESS_H
#define ECG_ROUGHNESS_H

#include "ecg_contact.h"
#include "ecg_detector.h"

typedef struct {
    float before;       /* the last sample */
    float largest_step; /* between two samples of this cell */
    int cells;          /* rough ones since the last beat */
} ecg_roughness;

/* Whether the cell that holds `now` is late enough after the last beat to be watched. */
int ecg_roughness_is_watched(const ecg_detector *detector, ecg_tick now);

void ecg_roughness_take(ecg_roughness *roughness, const float *samples, int count, int watched);

/* Call as a watched cell ends, at `now`. */
void ecg_roughness_end_cell(ecg_roughness *roughness, const ecg_contact *contact, const ecg_peaks *peaks,
                            const ecg_detector *detector, ecg_tick now);

/* Whether much of the time since the last beat has been rough. */
int ecg_roughness_is_high(const ecg_roughness *roughness, const ecg_detector *detector, ecg_tick now);

#endif
