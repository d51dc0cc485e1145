/* A model's metadata, in the form that the core needs. */
#ifndef ECG_MODEL_H
#define ECG_MODEL_H

#include "ecg_stream_net.h"

typedef enum { ECG_FRONT_NONE, ECG_FRONT_WINDOW, ECG_FRONT_CONTEXT } ecg_front_end;

#define ECG_MAX_OUTPUTS 100

/* The settings that turn a context model's scores into labels: X(name, default, meaning). The default applies to a file
 * that omits the setting, so the table is append-only and defaults never change. */
#define ECG_SETTINGS(X) \
    X(sure_q, 0.7f, \
      "In revision 1, a new shape in noise that is labelled Q with more than this confidence is dropped.") \
    X(paced_share, 0.1f, "`sure_q` drops nothing once this fraction of repeating beats are Q, as in a paced rhythm.") \
    X(af_evidence, 30.0f, \
      "AF starts when the cumulative log odds have risen by this much, and ends when they have fallen by it.") \
    X(n_in_af, 0.85f, "Before revision 3, an S in AF is relabelled N with this confidence.") \
    X(sure_artefact, 0.5f, \
      "A detection is dropped if its `artefact` score is over this. In revision 2 it must also match no recent beat.") \
    X(likely_artefact, 1.0f, "In revision 2, the threshold while the recent beats' mean `artefact` score is high.") \
    X(paced_gain, 0.0f, \
      "In revision 2, the Q score is multiplied by 1 plus this times the fraction of recent beats that were paced.") \
    X(sure_label, 0.0f, \
      "A beat with lower confidence cannot start a couplet, run or pattern, and makes an adjacent pause uncertain.") \
    X(af_offset, 0.0f, "With an `af` output, this is added to each beat's log odds of AF.") \
    X(vt_offset, 0.0f, "This is added to the stream network's log odds of VT.") \
    X(vf_offset, 0.0f, "This is added to the stream network's log odds of VF.") \
    X(gate_beats, 8.0f, \
      "In revision 3, the networks sleep through plain rhythm after this many normal beats. With 0 they never do.")

typedef struct {
#define ECG_SETTING_FIELD(name, usual, meaning) float name;
    ECG_SETTINGS(ECG_SETTING_FIELD)
} ecg_settings;

#define ECG_SETTING_VALUE(name, usual, meaning) usual,
#define ECG_FIRST_SETTINGS {ECG_SETTINGS(ECG_SETTING_VALUE)}

/* A context model of revision 2 or 3 has these outputs after its five classes. The first shares their softmax,
 * and the other two have one of their own. */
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
