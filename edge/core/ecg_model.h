/* What a model file says about itself, in the form that the core needs. */
#ifndef ECG_MODEL_H
#define ECG_MODEL_H

#include "ecg_net.h"

typedef enum { ECG_FRONT_NONE, ECG_FRONT_WINDOW, ECG_FRONT_CONTEXT } ecg_front_end;

#define ECG_MAX_OUTPUTS 100

/* How a context model's scores become labels: X(name, value for a file that gives none, meaning).
 * The table only grows, and those values never change. */
#define ECG_SETTINGS(X) \
    X(sure_q, 0.7f, "In noise, a new shape that is Q with more than this confidence is dropped as an artefact.") \
    X(paced_share, 0.1f, "No Q is dropped while this share of the beats that repeat are Q, as when the wearer is paced.") \
    X(af_evidence, 30.0f, "AF starts and ends when the log odds of its beats have summed to this, one way or the other.") \
    X(n_in_af, 0.85f, "In AF no beat is early, so an S becomes an N with this confidence.")

typedef struct {
#define ECG_SETTING_FIELD(name, usual, meaning) float name;
    ECG_SETTINGS(ECG_SETTING_FIELD)
} ecg_settings;

#define ECG_SETTING_VALUE(name, usual, meaning) usual,
#define ECG_FIRST_SETTINGS {ECG_SETTINGS(ECG_SETTING_VALUE)}

typedef struct {
    const ecg_net *net;      /* NULL if the caller runs the model, or if there is none */
    const char *roles;       /* for each class its AAMI letter, or any other character if it has none */
    const uint8_t *features; /* of a context model: rows of ECG_FEATURES, or NULL for the first 72 */
    int32_t front_end, classes, feature_count;
    ecg_settings settings;
} ecg_model;

#endif
