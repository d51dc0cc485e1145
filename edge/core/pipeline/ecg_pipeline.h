/* Joins the tracker to the model and the tally: samples go in, and labelled beats, events and a summary come out. */
#ifndef ECG_PIPELINE_H
#define ECG_PIPELINE_H

#include "ecg_context.h"
#include "ecg_model.h"
#include "ecg_tracker.h"
#include "ecg_verdict.h"
#include "ecg_window.h"

typedef struct ecg_pipeline {
    ecg_item beat; /* the beat that the timeline's ECG_BEAT entry stands for */
    /* Turns a model's scores into a ruling, and returns 1 for a beat. */
    int (*rules)(struct ecg_pipeline *pipeline, ecg_item *item, const float *scores);
    /* These three belong to ecg_legacy_rules.c. */
    float paced;         /* the running fraction of ECG_REPEAT beats labelled Q */
    float motion;        /* the running mean of the artefact score */
    int follows_suspect; /* the last beat's highest score was `artefact` */
    int is_plain;        /* what ecg_context_measure said of the latest beat */
    ecg_model model;
    const ecg_kernels *kernels;
    int8_t *arena;
    /* A function pointer, so that the linker can drop the window front end when the model does not use it. */
    void (*describe_window)(const ecg_signal *signal, const ecg_qrs *qrs, float *values);
    ecg_thresholds thresholds;
    ecg_tally tally;
    ecg_context context;
    float *values; /* the model's input for the latest beat */
    union {
        float values[ECG_MAX_VALUES];                      /* for a model that reads a beat's wave */
        int32_t history[ECG_STREAM_NET_HISTORY_BYTES / 4]; /* for one with a stream network, which reads none */
    } room;
    ecg_tracker tracker;
} ecg_pipeline;

/* How many values a model is given for each beat, and a revision 1 model with this front end. */
int ecg_model_size(const ecg_model *model);
int ecg_front_end_size(int front_end);

/* Start with a context model of revision 3. The core always runs its stream network. `arena` holds
 * `model->net->arena_size` bytes. With no per-beat net, beats are described but not labelled, and `arena` must be an
 * array of ecg_model_size floats, which becomes `values`. What the model points to must outlast the pipeline. */
ecg_status ecg_pipeline_start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model,
                              const ecg_stream_net *stream_net, int8_t *arena);

/* Call before the first sample. Returns ECG_BAD_THRESHOLDS, and changes nothing, if they are invalid. */
ecg_status ecg_pipeline_set_thresholds(ecg_pipeline *pipeline, const ecg_thresholds *thresholds);

/* Read input until there is something to report. Returns 1 with `item` filled in, or 0 once the
 * input is used up. */
int ecg_pipeline_next(ecg_pipeline *pipeline, ecg_input *input, ecg_item *item);

/* With no net, ecg_pipeline_next returns each beat unlabelled, with its `values` filled in. A caller
 * that runs the model itself hands the beat back here, with the scores, before the next call.
 * Unless it is an artefact, the beat then comes a second time, labelled, among its rhythm events. A beat that is
 * `gated` comes only once, labelled. */
void ecg_pipeline_label(ecg_pipeline *pipeline, ecg_item *item, const float *scores);

/* The step of ecg_pipeline_next between finding a beat and labelling it: it fills in `values`. */
void ecg_pipeline_describe(ecg_pipeline *pipeline, ecg_item *item);

ecg_grade ecg_pipeline_grade(const ecg_pipeline *pipeline);

/* A minute, or 0 if it is unknown. */
float ecg_pipeline_heart_rate(const ecg_pipeline *pipeline);

/* Of all so far, as if the input ended here. `opinion` may be NULL. */
void ecg_pipeline_summarise(const ecg_pipeline *pipeline, const ecg_second_opinion *opinion, ecg_summary *summary);

/* End the input. Call ecg_pipeline_next with an empty input until it returns 0 to get the last beats. */
void ecg_pipeline_finish(ecg_pipeline *pipeline);

#endif
