/* The signal path of models with no stream network: `paper`, the other recipes, and revisions 1 and 2 of the context
 * front end. It is frozen, so that stored models are fed what they were trained on. */
#ifndef ECG_LEGACY_H
#define ECG_LEGACY_H

#include "ecg_pipeline.h"

ecg_status ecg_legacy_tracker_start(ecg_tracker *tracker, double rate_hz);

/* As ecg_pipeline_start, for such a model. */
ecg_status ecg_legacy_start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model, int8_t *arena);

/* The step after labelling. It updates the AF evidence, and relabels S as N during AF. Returns 0 for a beat that is an
 * artefact, and otherwise 1. */
int ecg_legacy_sift(ecg_pipeline *pipeline, ecg_item *item);

#endif
