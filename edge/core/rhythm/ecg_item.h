/* The beats and events that the core reports. */
#ifndef ECG_ITEM_H
#define ECG_ITEM_H

#include "ecg_contact.h"

/* The numbers are part of the serial protocol, so new kinds go at the end. */
typedef enum {
    ECG_BEAT,
    ECG_GAP = ECG_SAMPLES_MISSING,
    ECG_LEAD_OFF = ECG_ELECTRODE_OFF,
    ECG_NOISE,
    ECG_VF,
    ECG_PAUSE,
    ECG_BRADYCARDIA,
    ECG_TACHYCARDIA,
    ECG_COUPLET,
    ECG_V_RUN,
    ECG_S_RUN,
    ECG_BIGEMINY,
    ECG_TRIGEMINY,
    ECG_AF,
    ECG_VT,
    ECG_KIND_COUNT
} ecg_kind;

/* The signal between two beats: quiet, with small waves that may have been beats, or noisy. */
typedef enum { ECG_QUIET, ECG_RIPPLED, ECG_NOISY } ecg_interval;

/* A beat's "standing": it closely matches a recent beat, or has a new shape in a clean signal, or has a new shape in a
 * noisy one. */
typedef enum { ECG_REPEAT, ECG_NOVEL, ECG_SUSPECT } ecg_standing;

/* A beat or an event. Positions count input samples from the start. */
typedef struct {
    int64_t start;     /* of an event, or the R peak of a beat */
    int64_t end;       /* of an event, or -1 while it lasts */
    int64_t known_at;  /* how many samples had been read when this was decided */
    int16_t kind;      /* an ecg_kind */
    int16_t uncertain; /* of an event: 1 if it may be an artefact, or lost signal may be asystole */

    /* The rest describe a beat. */
    int16_t standing;   /* an ecg_standing */
    int16_t label;      /* once classified: an index into the model's classes */
    float confidence;   /* in that label, from 0 to 1 */
    float fibrillation; /* see below */
    int64_t previous;   /* the R peak before it, or -1 where beats may have been lost in between */
    int32_t interval;   /* an ecg_interval for the time since that one */
    int32_t doubtful;   /* 1 if the label is too unsure to start a rhythm event */
    float af_odds;      /* the log odds of AF from this beat */
    float af_evidence;  /* once classified: the running evidence of AF, from 0 to 1 */

    /* These describe a couplet, a run or VT, so far. They are 0 for other events, and where beats cannot be told apart.
     */
    int32_t beats;
    float bpm;

    /* Of a beat: how far its R peak lies after the sample `start`, from -0.5 to 0.5 samples. */
    float offset;
    /* Of a beat: 1 if it was so plainly normal that the networks slept, and it has their word on the beats before. */
    int32_t gated;

    /* For programs that predate `previous` and the four fields after it, a beat repeats `previous` in `end`,
     * `interval` in `uncertain`, and in `fibrillation` its `af_odds` or, once classified, its `af_evidence`. */
} ecg_item;

/* A kind's name, such as "lead_off", or NULL for a number that is no kind. */
const char *ecg_kind_name(int kind);

#endif
