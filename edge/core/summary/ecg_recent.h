/* The latest beats. They give the heart rate, and wait here until any event that is dated back over them has come. */
#ifndef ECG_RECENT_H
#define ECG_RECENT_H

#include "ecg_item.h"

/* Noise is seldom dated back over more beats than this. */
#define ECG_RECENT_BEATS 16

enum {
    ECG_IS_TIMED = 1,      /* the interval up to the beat is known */
    ECG_IS_NORMAL = 2,     /* it is labelled N */
    ECG_IS_SURE = 4,       /* with confidence */
    ECG_IS_DISTURBED = 8,  /* that interval touches an event that makes it no NN interval */
    ECG_IS_NEAR_NOISE = 16 /* a beat that it lost was probably missed, and not dropped */
};

typedef struct {
    uint32_t stamp; /* the low bits of its sample */
    int16_t offset; /* as in ecg_item, in units of 1 / ECG_OFFSET_UNITS */
    uint8_t flags;
} ecg_recent_beat;

#define ECG_OFFSET_UNITS 4096.0f

typedef struct {
    ecg_recent_beat beats[ECG_RECENT_BEATS]; /* newest first */
    int64_t last_beat;
    int count;
} ecg_recent;

/* There must be room. */
void ecg_recent_add(ecg_recent *recent, const ecg_item *beat, int flags);

/* The samples from the beat before it to the beat at `index`, or 0 if that is unknown. */
int32_t ecg_recent_interval(const ecg_recent *recent, int index);

/* Set a flag on the intervals that overlap the time from `start` to `end`. */
void ecg_recent_flag(ecg_recent *recent, uint8_t flag, int64_t start, int64_t end);

/* The heart rate a minute, or 0 if there are too few intervals. */
float ecg_recent_bpm(const ecg_recent *recent, float rate_hz);

/* ECG_TACHYCARDIA or ECG_BRADYCARDIA if the rate has just changed that way more abruptly than the sinus node does, and
 * otherwise 0. */
int ecg_recent_jump(const ecg_recent *recent);

#endif
