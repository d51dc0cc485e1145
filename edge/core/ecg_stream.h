/* The signal path: samples go in; beats and signal-quality events come out.
 *
 * There is no heap and no global state. What comes out, and in what order, does not depend on
 * how the samples are cut into blocks. */
#ifndef ECG_STREAM_H
#define ECG_STREAM_H

#include "ecg_contact.h"
#include "ecg_flutter.h"
#include "ecg_quality.h"

typedef enum { ECG_OK, ECG_BAD_RATE, ECG_BAD_MODEL } ecg_status;

/* A block of input. The stream moves `samples` and `count` on as it reads. */
typedef struct {
    const float *samples; /* NULL for `count` samples that are missing */
    int32_t count;
    int32_t reason;       /* why they are missing: ECG_GAP or ECG_LEAD_OFF */
} ecg_input;

/* What lay between two beats: nothing, waves that may have been small beats, or noise. */
typedef enum { ECG_QUIET, ECG_RIPPLED, ECG_NOISY } ecg_interval;

/* A beat repeats a recent one closely, or is new in a clean signal, or is new in a noisy one. */
typedef enum { ECG_REPEAT, ECG_NOVEL, ECG_SUSPECT } ecg_standing;

/* A beat or an event. Positions count input samples from the start. */
typedef struct {
    int64_t start;    /* of an event, or the R peak of a beat */
    int64_t end;      /* of an event, or -1 while it lasts. For a beat, the previous R peak or -1 */
    int64_t known_at; /* how many samples had been read when this was decided */
    int16_t kind;     /* an ecg_kind */
    int16_t uncertain; /* of an event, 0 or 1. Of a beat, an ecg_interval for the time before it */
    int16_t standing; /* of a beat: an ecg_standing */
    int16_t label;    /* of a beat, once classified: an index into the model's classes */
    float confidence;
    float fibrillation; /* of a beat: its log odds of AF; once screened, the monitor's `af_evidence` */
} ecg_item;

typedef struct {
    ecg_contact contact;
    ecg_signal signal;
    ecg_peaks peaks;
    ecg_detector detector;
    ecg_quality quality;
    ecg_flutter flutter;
    ecg_qrs qrs; /* the latest beat */

    int tracking;          /* a heart has been found, and its beats are being followed */
    int relearned;         /* set when the heart was found afresh; the caller may clear it */
    ecg_tick quiet_since;  /* the later of the last beat, the last outage and the start of a search */
    ecg_tick due;          /* nothing needs deciding before this tick */
    ecg_tick end;          /* where the input ended, once it has */
    int deciding;          /* a cell has ended, and there may be more to report before the next */
    int ended, searched;
    int64_t last_sample;   /* of the latest beat */
    int64_t noise_start;   /* where the announced noise began, or -1 */
    int64_t vf_start;      /* where the announced VF began, or -1 */
    int vf_doubtful;       /* no step of that episode has been sure */
    int noise_doubtful;    /* the current noise may hide asystole, or has had a look of VF */
    int pause_announced;
    float raw_before, raw_step; /* the last sample, and the largest step between two in this cell */
    int rough_cells;            /* since the last beat: cells with hum or hiss that the filters hide */
    int64_t noise_end;     /* where it ended, until that has been reported, or -1 */
} ecg_stream;

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz);

/* Read input until there is something to report. Returns 1 with `item` filled in, or 0 once the
 * input is used up. After a beat, `stream->qrs` describes it until the next call. */
int ecg_stream_next(ecg_stream *stream, ecg_input *input, ecg_item *item);

/* End the input. Call ecg_stream_next with an empty input until it returns 0 to get the last beats. */
void ecg_stream_finish(ecg_stream *stream);

#endif
