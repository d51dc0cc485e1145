/* The signal path: samples go in; beats, pauses and signal-quality events come out.
 *
 * There is no heap, and trackers share no state. What comes out, and in what order, does not depend on
 * how the samples are cut into blocks. docs/design.md has a diagram of the states. */
#ifndef ECG_TRACKER_H
#define ECG_TRACKER_H

#include "ecg_input.h"
#include "ecg_listener.h"
#include "ecg_roughness.h"
#include "ecg_silence.h"
#if ECG_HAS_LEGACY
#include "ecg_flutter.h"
#include "ecg_quality.h"
#endif

typedef enum {
    ECG_SEARCHING, /* looking for a repeating QRS */
    ECG_TRACKING,  /* detecting beats */
    ECG_IN_NOISE,  /* the search has gone on for so long that noise has been announced */
    ECG_IN_VF,
    ECG_OVER /* the input has ended, and all is decided */
} ecg_state;

/* When the tracker has work to do. */
typedef struct {
    ecg_tick due;  /* nothing needs deciding before this tick */
    ecg_tick end;  /* where the input ended, or -1 */
    ecg_tick hold; /* no peak is judged before this tick */
    int deciding;  /* a cell has ended, and there may be more to decide before the next */
    int searched;  /* the peaks at hand have been searched for a heart */
} ecg_schedule;

/* The current episode of noise, VT or VF, or the one that will start if the search fails. */
typedef struct {
    int64_t start;
    int uncertain; /* for noise, it may hide asystole or VF; for VT and VF, the evidence is weak */
    int kind;      /* an ecg_kind, or 0 if there is no episode now */
} ecg_episode;

/* Buffers the first samples of a cell until the rest arrive, because a whole cell is cheaper to process than its parts.
 * It holds a cell at up to 400 Hz. */
#define ECG_BACKLOG_SAMPLES 8

typedef struct {
    int count;
    int wanted; /* how many more samples the cell needs */
    float samples[ECG_BACKLOG_SAMPLES];
} ecg_backlog;

struct ecg_method;

typedef struct {
    const struct ecg_method *method;
    ecg_state state;
    int steady_tips; /* mark a QRS by the detector's `side`. Models with no stream network were trained without that */
    int has_fresh_beat; /* the gate has admitted a beat that is still to be judged, so none is overdue */
    int watched;        /* the current cell is checked for roughness */
    ecg_schedule schedule;
    ecg_backlog backlog;
    ecg_episode episode;
    ecg_tick quiet_since; /* the later of the last beat, the last outage and the start of a search */

    ecg_queue queue;   /* events that have been decided, and not yet returned */
    ecg_qrs qrs;       /* the latest beat */
    int64_t unsettled; /* its R peak, until ecg_tracker_settle has been called; then -1 */
    int32_t warm_up;   /* the caller may set this, at the start, to hold the first beats back by that many ticks */
    int likely_only;   /* the caller may set this to be spared the detections that are probably no beats */
    int relearned;     /* set when the detector was restarted by a search; the caller may clear it */

    /* The large members come last, because small offsets take fewer instructions on a microcontroller. */
    ecg_roughness roughness;
    ecg_silence silence;
    ecg_contact contact;
    union {
        ecg_listener listener;
#if ECG_HAS_LEGACY
        struct {
            ecg_flutter flutter;
            ecg_quality quality;
        } legacy;
#endif
    } own; /* the state of the method */
    ecg_detector detector;
    ecg_signal signal;
    ecg_peaks peaks;
} ecg_tracker;

/* Start with a stream network. `history` has ECG_STREAM_NET_HISTORY_BYTES. The offsets are added to the network's log
 * odds of VT and of VF. It also returns detections that are probably no beats, for the caller to settle. */
ecg_status ecg_tracker_start(ecg_tracker *tracker, double rate_hz, const ecg_stream_net *net, int8_t *history,
                             float vt_offset, float vf_offset);

/* Let the network sleep, unless the tracker has its own doubts. Its gate must have a run of beats. */
void ecg_tracker_sleep(ecg_tracker *tracker);

/* Bring that network up to the present. It marks the recent peaks as if it had not slept. */
void ecg_tracker_wake(ecg_tracker *tracker);

/* While it sleeps, ecg_tracker_next only offers a beat: its item is `gated` and otherwise unset, and `qrs` has just the
 * peak and the mark. The caller either accepts it here, which fills the item in, or wakes the network, and then the
 * peak is judged like any other. */
void ecg_tracker_accept_offer(ecg_tracker *tracker, ecg_item *item);

/* Read input until there is something to report. Returns 1 with `item` filled in, or 0 once the
 * input is used up. After a beat, `tracker->qrs` describes it until the next call. */
int ecg_tracker_next(ecg_tracker *tracker, ecg_input *input, ecg_item *item);

typedef enum { ECG_SURE_BEAT, ECG_DOUBTFUL_BEAT, ECG_ARTEFACT, ECG_NO_BEAT } ecg_ruling;

/* Give the classifier's ruling on the beat just returned. A pause next to a doubtful beat is uncertain. An artefact
 * ends no pause and starts no RR interval, but shows noise. "No beat" may be a P wave, so it only makes a pause
 * uncertain. Without this call, the beat counts as sure. */
void ecg_tracker_settle(ecg_tracker *tracker, ecg_ruling ruling);

/* Find the beat after those that `detector`, a copy of the tracker's own, has judged. It looks only at
 * the peaks that have the whole of their T wave in the trace. Returns 0 if there is none. */
int ecg_tracker_preview(const ecg_tracker *tracker, ecg_detector *detector, ecg_qrs *qrs);

/* End the input. Call ecg_tracker_next with an empty input until it returns 0 to get the last beats. */
void ecg_tracker_finish(ecg_tracker *tracker);

#endif
