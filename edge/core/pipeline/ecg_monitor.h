/* The lower-level interface of earlier releases, for programs that were written against it. New ones need only the
 * functions of ecg_edge.h.
 *
 * In a bundle with no legacy path, these find beats with that bundle's stream network. */
#ifndef ECG_MONITOR_H
#define ECG_MONITOR_H

#include "ecg_pipeline.h"

typedef ecg_stream_net ecg_scan_net;
typedef ecg_ruling ecg_verdict;

/* Finds beats, and does not label them. */
typedef struct {
    ecg_tracker tracker;
    int32_t history[ECG_STREAM_NET_HISTORY_BYTES / 4];
} ecg_stream;

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz);
int ecg_stream_next(ecg_stream *stream, ecg_input *input, ecg_item *item);
void ecg_stream_settle(ecg_stream *stream, ecg_ruling ruling);
void ecg_stream_finish(ecg_stream *stream);

/* Labels beats with a model of the caller's. */
typedef struct {
    ecg_pipeline pipeline;
    float values[ECG_MAX_VALUES]; /* the model's input for the latest beat */
} ecg_monitor;

/* For a model of revision 1 or 2; of revision 3; and of revision 1 with the classes N, S, V, F and Q. */
ecg_status ecg_monitor_start(ecg_monitor *monitor, double rate_hz, const ecg_model *model, int8_t *arena);
ecg_status ecg_monitor_start_guided(ecg_monitor *monitor, double rate_hz, const ecg_model *model,
                                    const ecg_stream_net *stream_net, int8_t *arena);
ecg_status ecg_monitor_init(ecg_monitor *monitor, double rate_hz, int front_end, const ecg_net *net, int8_t *arena);

/* ecg_pipeline.h describes these. Each takes an ecg_monitor, or the member `monitor` of an ecg_edge. */
ecg_status ecg_monitor_set_thresholds(void *monitor, const ecg_thresholds *thresholds);
int ecg_monitor_next(void *monitor, ecg_input *input, ecg_item *item);
void ecg_monitor_label(void *monitor, ecg_item *item, const float *scores);
ecg_grade ecg_monitor_grade(const void *monitor);
void ecg_monitor_finish(void *monitor);

/* For a beat that the caller has labelled. Returns 0 if it is an artefact, and otherwise 1. */
int ecg_monitor_screen(void *monitor, ecg_item *item);

#endif
