/* Watches the raw input for stretches with no signal in them, and hides their edges from the
 * filters, so that time runs on evenly and nothing rings when the signal comes back. */
#ifndef ECG_CONTACT_H
#define ECG_CONTACT_H

#include "ecg_item.h"

/* Larger magnitudes would overflow once squared. They count as missing, as NaN does. */
#define ECG_MAX_MAGNITUDE 1e15f

/* Outages closer than 0.25 s are joined, so this many cover the time that a peak is kept. */
#define ECG_MAX_OUTAGES 20

/* All in input samples. */
typedef struct {
    int64_t start, end;
    int64_t blind_until; /* the end of the last loss long enough to hide a QRS, else `start` */
    uint8_t kind, announced;
    uint8_t accounts; /* it has taken over the account of the silence: see ecg_silence_lose */
    uint8_t level; /* the line went flat at the baseline, as it would if the heart had stopped */
} ecg_outage;

/* The last run of equal samples that was as long as a visit to a rail, and the steps into and out of it. */
typedef struct {
    int64_t start, end;
    float entry, exit;
} ecg_still;

typedef struct {
    int64_t samples; /* taken so far */
    float rate_hz;
    float raw, offset, held; /* the last finite sample; `held` is `raw` less `offset` */
    float mean, deviation;   /* of `held`, over about 2 s */
    float quantum;           /* the smallest change seen from one sample to the next */
    float rails[2];          /* the raw values of the lower and the upper one, once visited */
    int32_t repeats, missing; /* how many samples in a row were equal, or were lost */
    int32_t rail_samples, flat_samples, blind_samples, join_samples, lasting_samples;
    float change;    /* the last step between two samples that differed */
    ecg_still still;
    int rebase, flat;
    int displaced; /* an outage has left `held` wherever the signal was when it began */
    int count;
    ecg_outage outages[ECG_MAX_OUTAGES]; /* oldest first */
} ecg_contact;

void ecg_contact_init(ecg_contact *contact, double rate_hz);

/* Write `count` finite, continuous samples to `out`, a cell's at most. With `samples` NULL, they are all
 * missing for the given reason. */
void ecg_contact_take(ecg_contact *contact, const float *samples, int count, ecg_kind reason, float *out);

/* Call every 20 ms of signal. */
void ecg_contact_track_baseline(ecg_contact *contact);

/* Bring `held` back to 0, or it would drift by a rail's height at each visit until it lost its
 * precision. Returns how much the samples to come are shifted by. */
float ecg_contact_recentre(ecg_contact *contact);

/* Whether an outage hides a beat at `sample`, if the filters spread an edge over `edge` samples. */
int ecg_contact_hides(const ecg_contact *contact, int64_t sample, int32_t edge);

/* Whether the signal has stood still within the last few seconds. */
int ecg_contact_was_still(const ecg_contact *contact);

/* Whether a peak at `sample`, of height `swing`, is only the leap into or out of standing still. */
int ecg_contact_is_brink(const ecg_contact *contact, int64_t sample, int32_t edge, float swing);

/* Whether any listed outage is long enough to hide a QRS. */
int ecg_contact_is_blind(const ecg_contact *contact);

/* Whether the signal was gone for so long that the electrodes may have moved. */
int ecg_contact_is_lasting(const ecg_contact *contact, const ecg_outage *outage);

/* Whether the oldest outage can still grow. */
int ecg_contact_is_open(const ecg_contact *contact);

void ecg_contact_drop_oldest(ecg_contact *contact);

#endif
