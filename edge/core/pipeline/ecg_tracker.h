/* The signal path: it finds beats and episodes in the samples, and tells the timeline.
 *
 * There is no heap, and trackers share no state. What comes out, and in what order, does not depend on
 * how the samples are cut into blocks. docs/design.md has a diagram of the states. */
#ifndef ECG_TRACKER_H
#define ECG_TRACKER_H

#include "ecg_input.h"
#include "ecg_listener.h"
#include "ecg_timeline.h"
#if ECG_HAS_LEGACY
#include "ecg_flutter.h"
#include "ecg_quality.h"
#endif

typedef enum {
    ECG_SEARCHING, /* looking for a repeating QRS */
    ECG_TRACKING,  /* detecting beats */
    ECG_LOST,      /* that search has gone on for long */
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

/* The wearer's beats, as the last ones were. The trace is quiet or not beside these. */
typedef struct {
    ecg_tick last_tick;
    float level[ECG_BANDS]; /* the height of a QRS, or 0 before the first */
    float swing;            /* its peak-to-peak size */
    float newest_hums[2];
    float hum, usual_hum; /* while the trace is flat: of late, and at the last few beats */
    int lifeless_steps;   /* since the last beat, those in which the trace was smoother than an amplifier leaves it */
} ecg_heart;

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
    ecg_schedule schedule;
    ecg_backlog backlog;
    ecg_heart heart;
    int episode;          /* ECG_NOISE, ECG_VT or ECG_VF while the timeline has been told of one, and otherwise 0 */
    ecg_tick quiet_since; /* the later of the last beat, the last outage and the start of a search */

    ecg_qrs qrs;       /* the latest beat */
    int64_t unsettled; /* its R peak, until ecg_tracker_settle has been called; then -1 */
    int32_t warm_up;   /* the caller may set this, at the start, to hold the first beats back by that many ticks */
    int likely_only;   /* the caller may set this to be spared the detections that are probably no beats */
    int relearned;     /* set when the detector was restarted by a search; the caller may clear it */

    /* The large members come last, because small offsets take fewer instructions on a microcontroller. */
    ecg_timeline timeline;
    ecg_contact contact;
    union {
        ecg_listener listener;
#if ECG_HAS_LEGACY
        struct {
            ecg_flutter flutter;
            ecg_quality quality;
            int64_t vf_start;
            int doubts_vf;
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

typedef enum {
    ECG_WAIT,      /* nothing more can be decided without more signal */
    ECG_AGAIN,     /* something has changed, so there may be more to decide */
    ECG_FOUND_BEAT /* the item has been filled in */
} ecg_step;

/* Read input until it is used up, or there is a beat, or the timeline's queue has items, for which it returns
 * ECG_AGAIN. After a beat, `tracker->qrs` describes it until the next call. */
ecg_step ecg_tracker_next(ecg_tracker *tracker, ecg_input *input, ecg_item *item);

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
