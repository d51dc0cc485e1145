#include "ecg_contact.h"

#include <string.h>

#include "ecg_math.h"
#include "ecg_signal.h"

/* No wave of the ECG holds one value, far from the baseline, for this long. */
#define RAIL_S 0.3f
#define RAIL_DEVIATIONS 3.0f
#define RAIL_ENTRY_QUANTA 8.0f
/* Longer than the baseline between beats at 25 bpm, which a low-resolution ADC may show as flat. */
#define FLAT_S 2.5f
/* A coarse converter repeats its value on any quiet baseline, and so often has runs of this part of RAIL_S. Where there
 * has been none for LIVELY_S, or since a start FIRST_LIVELY_S ago, a longer run is a sensor that held its value. */
#define COARSE_DIVISOR 6
#define LIVELY_S 10.0f
#define FIRST_LIVELY_S 3.0f
/* Less signal than this between two outages holds no whole beat. */
#define JOIN_S 0.25f
/* A real wave leaves and rejoins a flat baseline in steps smaller than this fraction of its amplitude. */
#define LEAP_SHARE 0.25f
/* The weight of each 20 ms cell in the mean and the deviation. */
#define BASELINE_WEIGHT 0.01f
/* A QRS rises by under 30 deviations from one sample to the next. A step of this many is a glitch. */
#define GLITCH_DEVIATIONS 100.0f
/* The deviation is known well enough for that after 0.1 s, and has settled after 9 s. */
#define LEAST_MATURITY 0.05f
#define FULL_MATURITY 0.99f
/* The sum of two values under this is under ECG_MAX_MAGNITUDE. */
#define SAFE_MAGNITUDE (0.4f * ECG_MAX_MAGNITUDE)

void ecg_contact_init(ecg_contact *contact, double rate_hz)
{
    memset(contact, 0, sizeof *contact);
    contact->rate_hz = (float)rate_hz;
    contact->rail_samples = (int32_t)(RAIL_S * contact->rate_hz);
    contact->flat_samples = (int32_t)(FLAT_S * contact->rate_hz);
    contact->blind_samples = (int32_t)(ECG_BLIND_S * contact->rate_hz);
    contact->join_samples = (int32_t)(JOIN_S * contact->rate_hz);
    contact->lasting_samples = (int32_t)(ECG_LASTING_S * contact->rate_hz);
    contact->lively_from = (int32_t)(FIRST_LIVELY_S * contact->rate_hz);
    contact->rebase = 1;
    contact->quantum = contact->glitch = contact->rails[0] = contact->rails[1] = INFINITY;
}

static float finer(float quantum, float change)
{
    change = fabsf(change);
    return change < quantum && change > 0.0f ? change : quantum;
}

/* The size of the last step between two samples that differed. */
static float last_change(const ecg_contact *contact)
{
    return fabsf(contact->raw - contact->step_from);
}

/* Record that the `length` samples before `end` held no signal. */
static void lose(ecg_contact *contact, ecg_cause kind, int64_t end, int32_t length)
{
    int64_t start = end - length;
    ecg_outage *outage = contact->count ? &contact->outages[contact->count - 1] : NULL;
    int joins = outage && start - outage->end < contact->join_samples &&
                (outage->kind == kind || end - outage->start < contact->join_samples);
    if (!joins && contact->count < ECG_MAX_OUTAGES) {
        if (outage) start = ECG_MAX(start, outage->end);
        outage = &contact->outages[contact->count++];
        outage->start = outage->end = start;
        outage->tail = 0;
        outage->kind = (uint8_t)kind;
        outage->announced = outage->accounts = 0;
        outage->level = length == contact->flat_samples;
    } else if (joins) {
        outage->kind = (uint8_t)kind;
    }
    /* This wraps after 24 days or more of unbroken drop-outs, which then count as blind. */
    outage->tail += (uint32_t)(end - outage->end);
    outage->end = end;
    if (length > contact->blind_samples) {
        outage->tail = 0;
        contact->rebase = 1;
    }
}

/* Call once a value has been constant for RAIL_S. It is a rail if it is far from the mean. Frequent saturation pulls
 * the mean towards the rail, so a known rail value also counts, unless the signal reached it in small steps, as on a
 * quiet baseline. */
static int is_rail(ecg_contact *contact)
{
    if (fabsf(contact->held - contact->mean) > RAIL_DEVIATIONS * contact->deviation) {
        contact->rails[contact->held > contact->mean] = contact->raw;
        return 1;
    }
    return (contact->raw == contact->rails[0] || contact->raw == contact->rails[1]) &&
           last_change(contact) > RAIL_ENTRY_QUANTA * contact->quantum;
}

static void take_repeat(ecg_contact *contact)
{
    if (contact->repeats < contact->flat_samples) contact->repeats++;
    if (contact->repeats == contact->rail_samples)
        contact->still = (ecg_still){contact->samples + 1 - contact->repeats, 0, last_change(contact), 0.0f};
    if (contact->repeats >= contact->rail_samples) contact->still.end = contact->samples + 1;
    if (contact->repeats == contact->flat_samples || (contact->repeats == contact->rail_samples && is_rail(contact)))
        contact->flat = 1;
    if (contact->flat) lose(contact, ECG_ELECTRODE_OFF, contact->samples + 1, contact->repeats);
}

static void note_coarse_run(ecg_contact *contact)
{
    contact->lively_from = contact->samples + (int32_t)(LIVELY_S * contact->rate_hz);
}

/* Call at the first sample after a still that was too short to be a flat line. */
static void end_still(ecg_contact *contact)
{
    if (contact->still.start < contact->lively_from) note_coarse_run(contact);
    else lose(contact, ECG_SAMPLES_MISSING, contact->samples, contact->repeats - 1);
}

void ecg_contact_watch_runs(ecg_contact *contact)
{
    int has_ended =
        contact->repeats < contact->watched_run && contact->watched_run > contact->rail_samples / COARSE_DIVISOR;
    if (has_ended && contact->samples - contact->still.end > contact->join_samples) note_coarse_run(contact);
    contact->watched_run = contact->repeats;
}

int ecg_contact_is_settled(const ecg_contact *contact)
{
    return !ecg_exceeds(FULL_MATURITY, contact->maturity) && !contact->count && !contact->displaced;
}

/* The largest and the smallest of a block, as magnitudes. These are signed, which every vector unit can compare. */
typedef struct {
    int32_t largest, steepest, finest;
} extremes;

static inline float take_one(extremes *found, float sample, float before, float offset)
{
    int32_t step = (int32_t)ecg_magnitude(ecg_minus(sample, before));
    float held = ecg_minus(sample, offset);
    found->largest = ECG_MAX(found->largest, (int32_t)ecg_magnitude(held));
    found->steepest = ECG_MAX(found->steepest, step);
    /* Subtracting 1 wraps a step of 0 to INT32_MAX, so the minimum ignores it. */
    found->finest = ECG_MIN(found->finest, (step - 1) & INT32_MAX);
    return held;
}

int ecg_contact_take_lively(ecg_contact *contact, const float *restrict samples, int count, uint32_t bound,
                            float *restrict out, uint32_t *largest)
{
    if (contact->rebase || contact->glitched || !contact->repeats || contact->repeats + count >= contact->rail_samples)
        return 0;
    extremes found = {0, 0, (int32_t)ecg_magnitude(contact->quantum) - 1};
    float offset = contact->offset;
    out[0] = take_one(&found, samples[0], contact->raw, offset);
    for (int i = 1; i < count; i++) out[i] = take_one(&found, samples[i], samples[i - 1], offset);
    *largest = (uint32_t)found.largest;
    if (*largest >= bound || ECG_MAX(*largest, ecg_magnitude(offset)) >= ecg_magnitude(SAFE_MAGNITUDE)) return 0;
    /* The limit for a glitch moves from cell to cell, but it cannot halve within a block. */
    if ((uint32_t)found.steepest + ECG_BITS_OF_DOUBLING > ecg_magnitude(contact->glitch)) return 0;

    int first_repeat = count - 1;
    while (first_repeat > 0 && !ecg_differ(samples[first_repeat], samples[first_repeat - 1])) first_repeat--;
    float before = first_repeat ? samples[first_repeat - 1] : contact->raw;
    if (ecg_differ(samples[first_repeat], before)) {
        contact->step_from = before;
        contact->repeats = 0;
    }
    contact->repeats += count - first_repeat;
    contact->quantum = ecg_from_bits((uint32_t)found.finest + 1u);
    contact->raw = samples[count - 1];
    contact->held = out[count - 1];
    contact->samples += count;
    return 1;
}

void ecg_contact_take(ecg_contact *contact, const float *samples, int count, ecg_cause reason, float *out)
{
    for (int i = 0; i < count; i++, contact->samples++) {
        int is_missing = !samples || !(fabsf(samples[i]) < ECG_MAX_MAGNITUDE);
        /* Only one sample is ever replaced, so a real step comes through a sample late. */
        contact->glitched =
            !is_missing && !contact->glitched && !contact->rebase && fabsf(samples[i] - contact->raw) > contact->glitch;
        if (is_missing) {
            if (contact->missing <= contact->blind_samples) contact->missing++;
            contact->repeats = contact->flat = 0;
            lose(contact, samples ? ECG_SAMPLES_MISSING : reason, contact->samples + 1, contact->missing);
        } else if ((samples[i] == contact->raw || contact->glitched) && contact->repeats) {
            take_repeat(contact);
        } else {
            if (contact->repeats >= contact->rail_samples && !contact->flat) end_still(contact);
            if (!contact->rebase) contact->quantum = finer(contact->quantum, samples[i] - contact->raw);
            contact->step_from = contact->rebase ? samples[i] : contact->raw;
            contact->raw = samples[i];
            if (contact->repeats >= contact->rail_samples) contact->still.exit = last_change(contact);
            if (contact->rebase) contact->offset = contact->raw - contact->held;
            contact->displaced |= contact->rebase;
            contact->held = contact->raw - contact->offset;
            contact->rebase = contact->flat = contact->missing = 0;
            contact->repeats = 1;
        }
        out[i] = contact->held;
    }
}

void ecg_contact_track_baseline(ecg_contact *contact, float held)
{
    float distance = ecg_minus(held, contact->mean);
    contact->mean = ecg_plus(contact->mean, ecg_times(BASELINE_WEIGHT, distance));
    contact->deviation = ecg_towards(contact->deviation, ecg_plus(fabsf(distance), ECG_TINY), BASELINE_WEIGHT);
    if (ecg_exceeds(FULL_MATURITY, contact->maturity)) {
        contact->maturity = ecg_towards(contact->maturity, 1.0f, BASELINE_WEIGHT);
        if (contact->maturity > LEAST_MATURITY)
            contact->glitch = GLITCH_DEVIATIONS * contact->deviation / contact->maturity;
    } else {
        contact->glitch = ecg_times(GLITCH_DEVIATIONS, contact->deviation);
    }
}

float ecg_contact_recentre(ecg_contact *contact)
{
    float shift = -contact->held;
    contact->offset = contact->raw;
    contact->held = 0.0f;
    contact->mean += shift;
    contact->displaced = 0;
    return shift;
}

int ecg_contact_hides(const ecg_contact *contact, int64_t sample, int32_t edge)
{
    for (const ecg_outage *outage = contact->outages; outage < contact->outages + contact->count; outage++) {
        /* The signal ramps towards a rail before it saturates, so a lead-off has a wider margin before it. */
        int64_t start = outage->start - (outage->kind == ECG_ELECTRODE_OFF ? 2 * edge : edge / 3);
        if (ecg_outage_is_blind(outage) && sample >= start && sample < ecg_outage_blind_until(outage) + edge / 3)
            return 1;
    }
    return 0;
}

int ecg_contact_was_still(const ecg_contact *contact)
{
    return contact->still.end > 0 && contact->samples - contact->still.end < 2 * contact->flat_samples;
}

int ecg_contact_is_brink(const ecg_contact *contact, int64_t sample, int32_t edge, float swing)
{
    const ecg_still *still = &contact->still;
    int at_start = sample > still->start - edge && sample < still->start + edge;
    int at_end = sample > still->end - edge && sample < still->end + edge;
    return (at_start && still->entry > LEAP_SHARE * swing) || (at_end && still->exit > LEAP_SHARE * swing);
}

int ecg_contact_is_blind(const ecg_contact *contact)
{
    for (int i = 0; i < contact->count; i++)
        if (ecg_outage_is_blind(&contact->outages[i])) return 1;
    return 0;
}

int ecg_contact_is_lasting(const ecg_contact *contact, const ecg_outage *outage)
{
    return ecg_outage_blind_until(outage) - outage->start >= contact->lasting_samples;
}

int ecg_contact_is_open(const ecg_contact *contact)
{
    return contact->count == 1 && contact->samples - contact->outages[0].end <= contact->join_samples;
}

void ecg_contact_drop_oldest(ecg_contact *contact)
{
    contact->count--;
    for (int i = 0; i < contact->count; i++) contact->outages[i] = contact->outages[i + 1];
}
