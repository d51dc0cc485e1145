/* Distinguishes asystole from a loose electrode.
 *
 * A loose electrode often picks up only mains hum, which the filters turn into a flat trace. So once a beat is overdue,
 * each cell is checked. It is "rough" if it has hum or baseline wander in the raw signal, or ripple in the fast
 * band. It is "lifeless" if the trace is smoother than any amplifier leaves it, as where a logger filled a loss with
 * zeros or a straight line. */
#ifndef ECG_ROUGHNESS_H
#define ECG_ROUGHNESS_H

#include "ecg_contact.h"
#include "ecg_detector.h"

/* One interval at 50 beats a minute. */
#define ECG_LATE_TICKS ECG_TICKS(1.2)

typedef struct {
    float hum_share;    /* the step between samples that counts as hum at this sample rate, relative to the QRS */
    float largest_step; /* between two samples of this cell */
    float swing;        /* of the last detection that stood as a beat, and so was no P wave or pacing spike */
    /* Since the last beat, the number of cells that were checked, that were rough, and that were lifeless. */
    int16_t watched_cells, cells;
    int8_t lifeless_cells;
    int8_t hum_only; /* set if a stream network judges wander and ripple */
} ecg_roughness;

void ecg_roughness_init(ecg_roughness *roughness, float rate_hz);

/* Whether the cell that holds `now` is long enough after the last beat to be checked. */
static inline int ecg_roughness_is_watched(const ecg_detector *detector, ecg_tick now)
{
    return now > ((detector->last.tick + ECG_LATE_TICKS) | (ECG_CELL_TICKS - 1));
}

/* Process samples of a cell that is being checked. `before` is the sample that precedes them. */
void ecg_roughness_take(ecg_roughness *roughness, float before, const float *samples, int count);

/* Call as a watched cell ends, at `now`. */
void ecg_roughness_end_cell(ecg_roughness *roughness, const ecg_contact *contact, const ecg_peaks *peaks,
                            const ecg_detector *detector, ecg_tick now);

/* Start counting again, after a beat. */
static inline void ecg_roughness_clear(ecg_roughness *roughness)
{
    roughness->watched_cells = roughness->cells = 0;
    roughness->lifeless_cells = 0;
}

/* Whether the trace has been lifeless, since the last beat, for long enough to hide one. */
int ecg_roughness_was_lifeless(const ecg_roughness *roughness);

/* Whether much of the time since the last beat has been rough. */
int ecg_roughness_is_high(const ecg_roughness *roughness, const ecg_detector *detector, ecg_tick now);

#endif
