/* A model's metadata, in the form that the core needs. */
#ifndef ECG_MODEL_H
#define ECG_MODEL_H

#include "ecg_net.h"

typedef enum { ECG_FRONT_NONE, ECG_FRONT_WINDOW, ECG_FRONT_CONTEXT } ecg_front_end;

#define ECG_MAX_OUTPUTS 100

/* The settings that turn a context model's scores into labels: X(name, default, meaning). The default applies to a file
 * that omits the setting, so the table is append-only and defaults never change. */
#define ECG_SETTINGS(X) \
    X(sure_q, 0.7f, "In noise, a new shape that is Q with more than this confidence is dropped as an artefact.") \
    X(paced_share, 0.1f, "No Q is dropped while this share of the beats that repeat are Q, as when the wearer is paced.") \
    X(af_evidence, 30.0f, "AF starts and ends when the log odds of its beats have summed to this, one way or the other.") \
    X(n_in_af, 0.85f, "In AF no beat is early, so an S becomes an N with this confidence.") \
    X(sure_artefact, 0.5f, "With an `artefact` output, a beat that repeats no other is dropped if that is over this.") \
    X(likely_artefact, 1.0f, "While many recent beats look like artefacts, it is enough that it is over this.") \
    X(paced_gain, 0.0f, "The score of Q counts for more by this times the share of paced beats.") \
    X(sure_label, 0.0f, "A beat with less confidence than this starts no couplet, run or pattern, and bounds no sure pause.") \
    X(af_offset, 0.0f, "With an `af` output, this is added to each beat's log odds of AF.")

typedef struct {
#define ECG_SETTING_FIELD(name, usual, meaning) float name;
    ECG_SETTINGS(ECG_SETTING_FIELD)
} ecg_settings;

#define ECG_SETTING_VALUE(name, usual, meaning) usual,
#define ECG_FIRST_SETTINGS {ECG_SETTINGS(ECG_SETTING_VALUE)}

/* A context model of revision 2 has these outputs after its five classes. The first shares their
 * softmax, and the other two have one of their own. */
enum { ECG_OUTPUT_ARTEFACT = 5, ECG_OUTPUT_NO_AF, ECG_OUTPUT_AF, ECG_REVISION_2_OUTPUTS };

typedef struct {
    const ecg_net *net;      /* NULL if the caller runs the model, or if there is none */
    const char *roles;       /* for each class its AAMI letter, or any other character if it has none */
    const uint8_t *features; /* of a context model: rows of ECG_FEATURES, or NULL for the first 72 */
    int32_t front_end, classes, feature_count;
    ecg_settings settings;
    int32_t revision; /* of the front end */
} ecg_model;

#endif
