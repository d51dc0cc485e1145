/* Watches the raw input for stretches with no signal in them, and hides their edges from the
 * filters, so that time runs on evenly and nothing rings when the signal comes back. */
#ifndef ECG_CONTACT_H
#define ECG_CONTACT_H

#include <stdint.h>

/* Larger magnitudes would overflow once squared. They count as missing, as NaN does. */
#define ECG_MAX_MAGNITUDE 1e15f

typedef enum { ECG_BEAT, ECG_GAP, ECG_LEAD_OFF, ECG_NOISE, ECG_VF, ECG_PAUSE } ecg_kind;

/* Outages closer than 0.25 s are joined, so this many cover the time that a peak is kept. */
#define ECG_MAX_OUTAGES 20

/* All in input samples. */
typedef struct {
    int64_t start, end;
    int64_t blind_until; /* the end of the last loss long enough to hide a QRS, else `start` */
    uint8_t kind, announced;
    uint8_t level; /* the line went flat at the baseline, as it would if the heart had stopped */
} ecg_outage;

typedef struct {
    int64_t samples; /* taken so far */
    float rate_hz;
    float raw, offset, held; /* the last finite sample; `held` is `raw` less `offset` */
    float mean, deviation;   /* of `held`, over about 2 s */
    float quantum;           /* the smallest change seen from one sample to the next */
    int32_t repeats, missing; /* how many samples in a row were equal, or were lost */
    int32_t rail_samples, flat_samples, blind_samples, join_samples;
    int rebase, flat;
    int count;
    ecg_outage outages[ECG_MAX_OUTAGES]; /* oldest first */
} ecg_contact;

void ecg_contact_init(ecg_contact *contact, double rate_hz);

/* Write `count` finite, continuous samples to `out`. With `samples` NULL, they are all missing
 * for the given reason. */
void ecg_contact_take(ecg_contact *contact, const float *samples, int count, ecg_kind reason, float *out);

/* Call every 20 ms of signal. */
void ecg_contact_track_baseline(ecg_contact *contact);

/* Whether the oldest outage can still grow. */
int ecg_contact_is_open(const ecg_contact *contact);

void ecg_contact_drop_oldest(ecg_contact *contact);

#endif
