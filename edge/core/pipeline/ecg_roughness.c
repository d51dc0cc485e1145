#include "ecg_roughness.h"

#include "ecg_math.h"

/* More rough cells than the next beat itself can cause, even if it is wide. */
#define ROUGH_CELLS 45
/* Thresholds for hum (as a step between samples at 250 Hz), baseline wander and ripple, as fractions of the QRS. A
 * well-connected wearer at rest stays below them. */
#define HUM_SHARE 0.15f
#define HUM_RATE_HZ 250.0f
#define WANDER_SHARE 0.3f
#define RIPPLE_SHARE 0.06f
/* A narrow QRS has at least this ratio of fast-band to slow-band height. A wide QRS is raised to that level. */
#define NARROW_SHARE 0.6f
/* An amplifier's own noise leaves a ripple of over this fraction of the QRS. */
#define LIFELESS_SHARE 0.002f
#define LIFELESS_CELLS 20

void ecg_roughness_init(ecg_roughness *roughness, float rate_hz)
{
    *roughness = (ecg_roughness){.hum_share = HUM_SHARE / sqrtf(rate_hz / HUM_RATE_HZ)};
}

void ecg_roughness_take(ecg_roughness *roughness, float before, const float *samples, int count)
{
    float largest = roughness->largest_step;
    for (int i = 0; i < count; before = samples[i++]) largest = ecg_larger(largest, fabsf(samples[i] - before));
    roughness->largest_step = largest;
}

void ecg_roughness_end_cell(ecg_roughness *roughness, const ecg_contact *contact, const ecg_peaks *peaks,
                            const ecg_detector *detector, ecg_tick now)
{
    float swing = roughness->hum_only ? roughness->swing : detector->last.swing;
    float ripple = peaks->envelope[ECG_FAST][((uint32_t)now / ECG_CELL_TICKS - 1) % ECG_ENVELOPE_CELLS];
    float level = ecg_larger(detector->level[ECG_FAST], NARROW_SHARE * detector->level[ECG_SLOW]);
    int moves = ecg_exceeds(contact->deviation, WANDER_SHARE * swing) || ecg_exceeds(ripple, RIPPLE_SHARE * level);
    int hums = ecg_exceeds(roughness->largest_step, roughness->hum_share * swing);
    if (roughness->watched_cells < INT16_MAX) {
        roughness->watched_cells++;
        if (hums || (moves && !roughness->hum_only)) roughness->cells++;
    }
    if (roughness->lifeless_cells < LIFELESS_CELLS && ecg_exceeds(LIFELESS_SHARE * level, ripple))
        roughness->lifeless_cells++;
    roughness->largest_step = 0.0f;
}

int ecg_roughness_was_lifeless(const ecg_roughness *roughness)
{
    return roughness->lifeless_cells == LIFELESS_CELLS;
}

int ecg_roughness_is_high(const ecg_roughness *roughness, const ecg_detector *detector, ecg_tick now)
{
    ecg_tick watched = now - detector->last.tick - ECG_LATE_TICKS, rough = (ecg_tick)ECG_CELL_TICKS * roughness->cells;
    /* With a stream network, tracking may start with no beat for the detector to count from. */
    if (roughness->hum_only) watched = (ecg_tick)ECG_CELL_TICKS * roughness->watched_cells;
    return roughness->cells > ROUGH_CELLS && 5 * rough > 2 * watched; /* over two fifths */
}
