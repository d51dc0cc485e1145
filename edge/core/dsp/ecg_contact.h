/* Detects outages in the raw input: missing samples, saturation at a rail, held values and flat lines. It holds the
 * last value through an outage and removes the step at its end, so that the time base stays uniform and the filters do
 * not ring when the signal returns. It also holds it through a "glitch": one sample far beyond the rest, as when the
 * digits of two numbers run together. */
#ifndef ECG_CONTACT_H
#define ECG_CONTACT_H

#include <stdint.h>

/* Why there is no signal. */
typedef enum { ECG_SAMPLES_MISSING = 1, ECG_ELECTRODE_OFF } ecg_cause;

/* Larger magnitudes would overflow once squared. They count as missing, as NaN does. */
#define ECG_MAX_MAGNITUDE 1e15f

/* Outages less than 0.25 s apart are merged, so this many span the time for which a peak is kept. */
#define ECG_MAX_OUTAGES 20

/* A loss shorter than this leaves enough of a QRS to detect it. */
#define ECG_BLIND_S 0.04f
/* An outage is announced once it has lasted this long, and a longer one starts a new search. */
#define ECG_LASTING_S 1.0f

/* A stretch with no signal. Positions are in input samples. */
typedef struct {
    int64_t start, end;
    uint32_t tail; /* the samples since the last loss long enough to hide a QRS, or since `start` if there was none */
    uint8_t kind, announced;
    uint8_t accounts; /* it lasted, and the timeline has begun an episode for it */
    uint8_t level;    /* the line went flat at the baseline, as it would if the heart had stopped */
} ecg_outage;

/* The end of the last loss long enough to hide a QRS, else `start`. */
static inline int64_t ecg_outage_blind_until(const ecg_outage *outage)
{
    return outage->end - outage->tail;
}

/* Whether it was long enough to hide a QRS. */
static inline int ecg_outage_is_blind(const ecg_outage *outage)
{
    return ecg_outage_blind_until(outage) > outage->start;
}

/* A "still" is a run of equal samples that lasts at least RAIL_S. `entry` and `exit` are the sizes of the steps into it
 * and out of it. */
typedef struct {
    int64_t start, end;
    float entry, exit;
} ecg_still;

typedef struct {
    int64_t samples; /* the number read so far */
    float rate_hz;
    float raw, offset, held;  /* `raw` is the last finite sample, and `held` is `raw` minus `offset` */
    float mean, deviation;    /* mean and mean absolute deviation of `held`, over about 2 s */
    float quantum;            /* the ADC step, estimated as the smallest change between samples */
    float rails[2];           /* the raw values of the lower and upper rails, once each has been hit */
    int32_t repeats, missing; /* how many samples in a row were equal, or were lost */
    int32_t rail_samples, flat_samples, blind_samples, join_samples, lasting_samples;
    float step_from; /* the last sample that differed from `raw` */
    ecg_still still;
    int64_t lively_from; /* a still from here on is lost samples */
    int32_t watched_run; /* `repeats` at the last ecg_contact_watch_runs */
    float maturity;      /* how far `deviation` has risen from its start at 0: from 0 to 1 */
    float glitch;        /* a step between two samples that is larger than this cannot be the heart's */
    int glitched;        /* the last sample was replaced */
    int rebase, flat;
    int displaced; /* `held` has been left at an arbitrary level by an outage: see ecg_contact_recentre */
    int count;
    ecg_outage outages[ECG_MAX_OUTAGES]; /* oldest first */
} ecg_contact;

void ecg_contact_init(ecg_contact *contact, double rate_hz);

/* Write `count` finite, continuous samples to `out`. `count` is at most one cell (20 ms). With `samples` NULL, they are
 * all missing for the given reason. */
void ecg_contact_take(ecg_contact *contact, const float *samples, int count, ecg_cause reason, float *out);

/* Whether ecg_contact_take_lively may be given several cells at once. */
int ecg_contact_is_settled(const ecg_contact *contact);

/* The same as ecg_contact_take, with no branch for each sample, if the block is "lively": it has no missing sample or
 * glitch, and no run of equal samples can reach a rail's length. The `largest` ecg_magnitude in `out` must also be
 * under `bound`. Otherwise it changes nothing, and returns 0. `count` is at least 1. */
int ecg_contact_take_lively(ecg_contact *contact, const float *samples, int count, uint32_t bound, float *out,
                            uint32_t *largest);

/* Call for every 20 ms of signal, with the last value that was written for it. */
void ecg_contact_track_baseline(ecg_contact *contact, float held);

/* Call every 80 ms, so that it learns whether equal samples are usual. */
void ecg_contact_watch_runs(ecg_contact *contact);

/* Reset `held` to 0. Otherwise each saturation could add a rail's height to it, until it lost precision. Returns the
 * shift that this applies to later samples. */
float ecg_contact_recentre(ecg_contact *contact);

/* Whether an outage hides a beat at `sample`, if the filters spread an edge over `edge` samples. */
int ecg_contact_hides(const ecg_contact *contact, int64_t sample, int32_t edge);

/* Whether there has been a long run of equal samples (an ecg_still) in the last 5 s. */
int ecg_contact_was_still(const ecg_contact *contact);

/* Whether a peak at `sample`, of amplitude `swing`, is a "brink": only the step into or out of an ecg_still. */
int ecg_contact_is_brink(const ecg_contact *contact, int64_t sample, int32_t edge, float swing);

/* Whether there is no signal now, and has been none for long enough to hide a QRS. */
static inline int ecg_contact_is_lost(const ecg_contact *contact)
{
    return contact->flat || contact->missing > contact->blind_samples;
}

/* Whether the line is flat at the baseline now. */
static inline int ecg_contact_is_level(const ecg_contact *contact)
{
    return contact->flat && contact->count && contact->outages[contact->count - 1].level;
}

/* Whether the samples have been equal for so long that they may turn out to be lost. */
static inline int ecg_contact_may_be_held(const ecg_contact *contact)
{
    return contact->repeats >= contact->rail_samples && !contact->flat && contact->still.start >= contact->lively_from;
}

/* Whether a loss that could hide a QRS reaches beyond `sample`. */
static inline int ecg_contact_was_blind_after(const ecg_contact *contact, int64_t sample)
{
    if (!contact->count) return 0;
    const ecg_outage *newest = &contact->outages[contact->count - 1];
    return ecg_outage_is_blind(newest) && ecg_outage_blind_until(newest) >= sample;
}

/* Whether any listed outage is long enough to hide a QRS. */
int ecg_contact_is_blind(const ecg_contact *contact);

/* Whether the signal was gone for so long that the electrodes may have moved. */
int ecg_contact_is_lasting(const ecg_contact *contact, const ecg_outage *outage);

/* Whether the oldest outage can still be extended. */
int ecg_contact_is_open(const ecg_contact *contact);

void ecg_contact_drop_oldest(ecg_contact *contact);

#endif
