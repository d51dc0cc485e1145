/* What the pipeline shares with the rules that turn each kind of model's scores into a ruling. It is private. */
#ifndef ECG_RULES_H
#define ECG_RULES_H

#include "ecg_pipeline.h"

/* An int8 score has steps of 1/256, so a score of 0 may stand for up to this probability. */
#define ECG_LEAST_SCORE 0.004f

/* Check the model, and set up all of the pipeline but its tracker and its rules. */
ecg_status ecg_pipeline_prepare(ecg_pipeline *pipeline, const ecg_model *model, int8_t *arena);

/* Have it describe beats for a model that reads their waves. */
void ecg_pipeline_describe_waves(ecg_pipeline *pipeline);

/* Call once the tracker has been started, with the status of that. */
ecg_status ecg_pipeline_launch(ecg_pipeline *pipeline, ecg_status status);

/* The beat's log odds of AF, from a model of revision 2 or 3. */
float ecg_pipeline_af_odds(const ecg_pipeline *pipeline, const float *scores);

/* Tell the tracker the ruling, and if it is a beat, add it to the evidence of AF. Returns 1 if it is. */
int ecg_pipeline_settle(ecg_pipeline *pipeline, ecg_item *item, ecg_ruling ruling);

#endif
