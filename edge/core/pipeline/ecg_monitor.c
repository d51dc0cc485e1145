#include "ecg_monitor.h"

#include <stddef.h>

#include "ecg_rules.h"

#if ECG_HAS_LEGACY
#include "ecg_legacy.h"

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz)
{
    return ecg_legacy_tracker_start(&stream->tracker, rate_hz);
}

static ecg_status start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model, int8_t *arena)
{
    return ecg_legacy_start(pipeline, rate_hz, model, arena);
}

int ecg_monitor_screen(void *monitor, ecg_item *item)
{
    return ecg_legacy_sift(monitor, item);
}
#else
/* It is in the bundle's ecg_model.c. */
extern const ecg_stream_net ecg_bundled_stream_net;

static ecg_status start_tracker(ecg_tracker *tracker, double rate_hz, int32_t *history)
{
    ecg_status status = ecg_tracker_start(tracker, rate_hz, &ecg_bundled_stream_net, (int8_t *)history, 0.0f, 0.0f);
    tracker->likely_only = 1;
    return status;
}

ecg_status ecg_stream_init(ecg_stream *stream, double rate_hz)
{
    return start_tracker(&stream->tracker, rate_hz, stream->history);
}

int ecg_monitor_screen(void *monitor, ecg_item *item)
{
    return item->kind != ECG_BEAT || ecg_pipeline_settle(monitor, item, ECG_SURE_BEAT);
}

static int keep_every_beat(ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    if (pipeline->model.revision == 2) item->af_odds = ecg_pipeline_af_odds(pipeline, scores);
    return ecg_monitor_screen(pipeline, item);
}

static ecg_status start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model, int8_t *arena)
{
    if (model->revision > 2 || ecg_pipeline_prepare(pipeline, model, arena) != ECG_OK) return ECG_BAD_MODEL;
    ecg_pipeline_describe_waves(pipeline);
    pipeline->rules = keep_every_beat;
    return ecg_pipeline_launch(pipeline, start_tracker(&pipeline->tracker, rate_hz, pipeline->room.history));
}
#endif

int ecg_stream_next(ecg_stream *stream, ecg_input *input, ecg_item *item)
{
    ecg_tracker *tracker = &stream->tracker;
    ecg_step step = ecg_tracker_next(tracker, input, item);
    return step == ECG_FOUND_BEAT || ecg_queue_pop(&tracker->timeline.queue, tracker->contact.samples, item);
}

void ecg_stream_settle(ecg_stream *stream, ecg_ruling ruling)
{
    ecg_tracker_settle(&stream->tracker, ruling);
}

void ecg_stream_finish(ecg_stream *stream)
{
    ecg_tracker_finish(&stream->tracker);
}

ecg_status ecg_monitor_start(ecg_monitor *monitor, double rate_hz, const ecg_model *model, int8_t *arena)
{
    ecg_status status = start(&monitor->pipeline, rate_hz, model, arena);
    monitor->pipeline.values = monitor->values;
    return status;
}

ecg_status ecg_monitor_start_guided(ecg_monitor *monitor, double rate_hz, const ecg_model *model,
                                    const ecg_stream_net *stream_net, int8_t *arena)
{
    return ecg_pipeline_start(&monitor->pipeline, rate_hz, model, stream_net, arena);
}

ecg_status ecg_monitor_init(ecg_monitor *monitor, double rate_hz, int front_end, const ecg_net *net, int8_t *arena)
{
    int32_t classes = net ? net->output.size : ECG_AAMI_CLASSES;
    const char *roles = classes == ECG_AAMI_CLASSES ? ECG_AAMI_ROLES : NULL;
    ecg_model model = {net, roles, NULL, front_end, classes, 0, ECG_FIRST_SETTINGS, 1};
    return ecg_monitor_start(monitor, rate_hz, &model, arena);
}

ecg_status ecg_monitor_set_thresholds(void *monitor, const ecg_thresholds *thresholds)
{
    return ecg_pipeline_set_thresholds(monitor, thresholds);
}

int ecg_monitor_next(void *monitor, ecg_input *input, ecg_item *item)
{
    return ecg_pipeline_next(monitor, input, item);
}

void ecg_monitor_label(void *monitor, ecg_item *item, const float *scores)
{
    ecg_pipeline_label(monitor, item, scores);
}

ecg_grade ecg_monitor_grade(const void *monitor)
{
    return ecg_pipeline_grade(monitor);
}

void ecg_monitor_finish(void *monitor)
{
    ecg_pipeline_finish(monitor);
}
