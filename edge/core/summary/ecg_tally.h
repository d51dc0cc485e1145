/* Adds up the timeline's beats and events as they come, in fixed memory. Positions are input samples. */
#ifndef ECG_TALLY_H
#define ECG_TALLY_H

#include "ecg_sinus.h"
#include "ecg_summary.h"

/* The AAMI classes, in the order in which they are counted. */
#define ECG_AAMI_ROLES "NSVFQ"
enum { ECG_LABEL_N, ECG_LABEL_S, ECG_LABEL_V, ECG_LABEL_F, ECG_LABEL_Q, ECG_AAMI_CLASSES };

/* None of this depends on the sample rate, so a recording can carry it from one part to the next. */
typedef struct {
    ecg_sinus_totals sinus;
    double earlier_s;                   /* the time that the present part's samples do not count */
    double lost_s, outage_s, between_s; /* in noise or outages; in outages; and in those between sittings */
    int64_t interval_sum;               /* in units of 1 / ECG_UNITS_A_SECOND */
    int32_t intervals;
    int32_t classes[ECG_AAMI_CLASSES];
    uint32_t kinds;        /* a bit for each kind of which there was a sure event, clear of noise */
    uint32_t unlike_sinus; /* the same for a slow or fast rate that the sinus node does not explain */
    ecg_episodes vf, vt, pauses, af, slow, fast;
    int32_t vt_beats;
    float vt_bpm, silent_s;
    int32_t may_have_stopped; /* there was lost signal that may hide a pause */
} ecg_totals;

/* A zeroed tally is ready once it has its `rate_hz`. */
typedef struct {
    ecg_totals totals;
    ecg_recent recent;
    ecg_sinus sinus;
    float rate_hz;
    float usual_s;                 /* the running mean of the intervals, clear of noise */
    uint32_t open;                 /* a bit for each kind of event that has been announced, and has not ended */
    int64_t noise_start;           /* of the noise that is open */
    int64_t lost_from, lost_until; /* the latest time that was counted as lost */
    int64_t clean_from;            /* some time after the last noise */
    int64_t ventricular_end;       /* of the last VT or VF */
    int64_t disturbed_until;       /* the end of the last event that no NN interval may touch */
    int64_t slower_at, faster_at;  /* the last jump of the rate each way, or 0 */
} ecg_tally;

/* A chip has no instructions for doubles, so each use of them costs flash. This is the one division. */
double ecg_quotient(int64_t count, float divisor);

/* `role` is a beat's AAMI class. Returns 1 if the oldest recent interval was judged, and is an NN interval. */
int ecg_tally_take(ecg_tally *tally, const ecg_item *item, char role);

/* Judge the oldest recent interval, as at the end of a recording. There must be one. Returns as above. */
int ecg_tally_settle(ecg_tally *tally);

/* The outage that lasts now goes on for this much longer than its positions show. */
void ecg_tally_leap(ecg_tally *tally, ecg_kind kind, double seconds);

/* The heart rate at `now`, or 0 if it is unknown or out of date. */
float ecg_tally_heart_rate(const ecg_tally *tally, int64_t now);

#endif
