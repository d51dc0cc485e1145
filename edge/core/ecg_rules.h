/* What the monitor shares with the rules that turn each kind of model's scores into a verdict. It is private. */
#ifndef ECG_RULES_H
#define ECG_RULES_H

#include "ecg_monitor.h"

/* A model with the context front end has these classes. */
enum { ECG_LABEL_N, ECG_LABEL_S, ECG_LABEL_V, ECG_LABEL_F, ECG_LABEL_Q, ECG_AAMI_CLASSES };

/* An int8 score has steps of 1/256, so a score of 0 may stand for up to this probability. */
#define ECG_LEAST_SCORE 0.004f

/* Check the model, and set up all of the monitor but its stream and its rules. */
ecg_status ecg_monitor_prepare(ecg_monitor *monitor, const ecg_model *model, int8_t *arena);

/* Call once the stream has been started, with the status of that. */
ecg_status ecg_monitor_launch(ecg_monitor *monitor, ecg_status status);

/* The beat's log odds of AF, from a model of revision 2 or 3. */
float ecg_monitor_af_odds(const ecg_monitor *monitor, const float *scores);

/* Tell the stream the verdict, and if it is a beat, add it to the evidence of AF. Returns 1 if it is. */
int ecg_monitor_settle(ecg_monitor *monitor, ecg_item *item, ecg_verdict verdict);

#endif
