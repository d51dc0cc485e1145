/* Tells a stopped heart from a loose electrode.
 *
 * A loose electrode often picks up hum and nothing else, which the filters turn into a silence. So
 * once a beat is late, each cell of the raw signal is checked for hum, wander and ripple. */
#ifndef ECG_ROUGHNESS_H
#define ECG_ROUGHNESS_H

#include "ecg_contact.h"
#include "ecg_detector.h"

/* One interval at 50 beats a minute. */
#define ECG_LATE_TICKS ECG_TICKS(1.2)

typedef struct {
    float hum_share;    /* of a QRS: the step between two samples that counts as hum, at this rate */
    float largest_step; /* between two samples of this cell */
    int cells;          /* rough ones since the last beat */
} ecg_roughness;

void ecg_roughness_init(ecg_roughness *roughness, float rate_hz);

/* Whether the cell that holds `now` is late enough after the last beat to be watched. */
static inline int ecg_roughness_is_watched(const ecg_detector *detector, ecg_tick now)
{
    return now > ((detector->last.tick + ECG_LATE_TICKS) | (ECG_CELL_TICKS - 1));
}

/* Take samples of a watched cell, and the one `before` them. */
void ecg_roughness_take(ecg_roughness *roughness, float before, const float *samples, int count);

/* Call as a watched cell ends, at `now`. */
void ecg_roughness_end_cell(ecg_roughness *roughness, const ecg_contact *contact, const ecg_peaks *peaks,
                            const ecg_detector *detector, ecg_tick now);

/* Whether much of the time since the last beat has been rough. */
int ecg_roughness_is_high(const ecg_roughness *roughness, const ecg_detector *detector, ecg_tick now);

#endif
