/* The figures and the verdict of a recording. docs/reports.md defines them. */
#ifndef ECG_SUMMARY_H
#define ECG_SUMMARY_H

#include <stdint.h>

/* The gravest first. */
typedef enum {
    ECG_VERDICT_VF,
    ECG_VERDICT_VT,
    ECG_VERDICT_AF,
    ECG_VERDICT_FINDINGS,
    ECG_VERDICT_REGULAR,
    ECG_VERDICT_UNCLEAR
} ecg_recording_verdict;

/* Each is the number of a bit in `findings`. The gravest come first. */
typedef enum {
    ECG_FINDING_VF,
    ECG_FINDING_VT,
    ECG_FINDING_PAUSE,
    ECG_FINDING_AV_BLOCK,
    ECG_FINDING_AF,
    ECG_FINDING_FLUTTER,
    ECG_FINDING_BRADYCARDIA,
    ECG_FINDING_TACHYCARDIA,
    ECG_FINDING_DROPPED_BEAT,
    ECG_FINDING_PVC,
    ECG_FINDING_PAC,
    ECG_FINDING_PACED,
    ECG_FINDING_FUSION,
    ECG_FINDING_WIDE_QRS,
    ECG_FINDING_UNUSUAL,
    ECG_FINDING_COUNT
} ecg_finding;

/* How much of the recording could be read, or why too little could. */
typedef enum {
    ECG_MOSTLY_READ,
    ECG_PARTLY_READ, /* enough for a finding, but not for `regular` */
    ECG_TOO_SHORT,
    ECG_TOO_LITTLE_SIGNAL,
    ECG_TOO_NOISY
} ecg_reading;

/* Why there is no heart rate variability. */
typedef enum { ECG_HRV_GIVEN, ECG_HRV_IN_AF, ECG_HRV_UNCLEAR, ECG_HRV_TOO_FEW } ecg_hrv_status;

/* The events of one kind. `sure` counts those that were not uncertain. */
typedef struct {
    int32_t count, sure;
    float total_s, longest_s;
} ecg_episodes;

/* A figure that cannot be had is 0. */
typedef struct {
    double duration;              /* in seconds, gaps included */
    float usable;                 /* the share of that which could be read */
    int32_t beats, N, S, V, F, Q; /* all beats, and those of each class */
    float mean_bpm, sdnn_ms, rmssd_ms;
    int32_t verdict;   /* an ecg_recording_verdict */
    uint32_t findings; /* a bit for each ecg_finding */
    uint32_t mentions; /* the same, for what was there but is no finding */

    /* What the findings rest on. */
    int32_t reading;              /* an ecg_reading */
    int32_t hrv;                  /* an ecg_hrv_status */
    float unread_s, unrecorded_s; /* the time that was not usable: while recording, and between sittings */
    int32_t intervals, nn_intervals, dropped_beats;
    uint32_t kinds; /* a bit for each ecg_kind of which there was a sure event, clear of noise */
    ecg_episodes vf, vt, pauses, af, slow, fast; /* AF that is uncertain has no length */
    int32_t vt_beats;                            /* of the longest VT, if they could be told apart */
    float vt_bpm;
    float silent_s; /* the longest time with no beats in which the heart may have stopped */
} ecg_summary;

/* Such as "regular" and "pvc", or NULL for a number that is none. */
const char *ecg_verdict_name(int verdict);
const char *ecg_finding_name(int finding);

#endif
