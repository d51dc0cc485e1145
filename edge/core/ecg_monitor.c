#include "ecg_monitor.h"

#include <string.h>

#include "ecg_math.h"

/* A model with the context front end has the classes N, S, V, F and Q, and has learned to call the
 * detector's false beats Q. So in noise, a new shape that it is sure is Q is dropped, unless the
 * wearer is paced. */
enum { LABEL_N = 0, LABEL_S = 1, LABEL_Q = 4 };
#define SURE_Q 0.7f
/* AF starts and ends when the log odds of its beats have summed to this, one way or the other. */
#define AF_EVIDENCE 30.0f
/* In AF no beat is early. Of those that the model still calls S, cross-validation finds this share N. */
#define N_IN_AF 0.85f

int ecg_front_end_size(int front_end)
{
    return front_end == ECG_FRONT_WINDOW ? ECG_WINDOW_VALUES : front_end == ECG_FRONT_CONTEXT ? ECG_CONTEXT_VALUES : 0;
}

ecg_status ecg_monitor_init(ecg_monitor *monitor, double rate_hz, int front_end, const ecg_net *net, int8_t *arena)
{
    if (net) {
        int32_t size = 0;
        for (int i = 0; i < net->input_count; i++) size += net->inputs[i].size;
        if (!arena || size != ecg_front_end_size(front_end)) return ECG_BAD_MODEL;
    }
    memset(monitor, 0, sizeof *monitor);
    monitor->front_end = front_end;
    monitor->net = net;
    monitor->kernels = ecg_kernels_at(0);
    monitor->arena = arena;
    return ecg_stream_init(&monitor->stream, rate_hz);
}

static void label(const ecg_monitor *monitor, ecg_item *item)
{
    const ecg_tensor *output = &monitor->net->output;
    ecg_net_load(monitor->net, monitor->values, monitor->arena);
    ecg_net_run(monitor->net, monitor->kernels, monitor->arena);
    const int8_t *scores = monitor->arena + output->offset;
    for (int32_t i = 1; i < output->size; i++)
        if (scores[i] > scores[item->label]) item->label = (int16_t)i;
    item->confidence = output->scale * (float)(scores[item->label] - output->zero_point);
}

void ecg_monitor_describe(ecg_monitor *monitor, ecg_item *item)
{
    ecg_stream *stream = &monitor->stream;
    if (stream->relearned) ecg_templates_doubt(&monitor->context.templates);
    stream->relearned = 0;
    /* The context is kept whatever the model, because AF is judged by it. */
    ecg_context_describe(&monitor->context, &stream->signal, &stream->qrs, monitor->values);
    item->standing = stream->qrs.familiarity > 0.97f ? ECG_REPEAT : stream->qrs.clutter > 0.05f ? ECG_SUSPECT : ECG_NOVEL;
    item->fibrillation = ecg_context_fibrillation(&monitor->context);
    if (monitor->front_end == ECG_FRONT_WINDOW) ecg_window_describe(&stream->signal, &stream->qrs, monitor->values);
}

static int is_artefact(ecg_monitor *monitor, ecg_item *item)
{
    int suspect = item->standing == ECG_SUSPECT, is_q = item->label == LABEL_Q;
    if (item->standing == ECG_REPEAT) monitor->paced += 0.02f * ((float)is_q - monitor->paced + 1e-9f);
    if (monitor->dropped && item->end >= 0) {
        item->end = monitor->previous;
        item->uncertain = ECG_NOISY;
    }
    monitor->previous = item->end;
    monitor->dropped = suspect && is_q && item->confidence > SURE_Q && monitor->paced < 0.1f;
    return monitor->dropped;
}

int ecg_monitor_screen(ecg_monitor *monitor, ecg_item *item)
{
    int in_context = monitor->front_end == ECG_FRONT_CONTEXT;
    if (item->kind != ECG_BEAT) return 1;
    if (in_context && is_artefact(monitor, item)) return 0;
    float evidence = ecg_clamp(monitor->af_evidence + item->fibrillation / AF_EVIDENCE, 0.0f, 1.0f);
    item->fibrillation = monitor->af_evidence = evidence;
    monitor->in_af = evidence >= 1.0f || (monitor->in_af && evidence > 0.0f);
    if (in_context && monitor->in_af && item->label == LABEL_S) {
        item->label = LABEL_N;
        item->confidence = N_IN_AF;
    }
    return 1;
}

int ecg_monitor_next(ecg_monitor *monitor, ecg_input *input, ecg_item *item)
{
    while (ecg_stream_next(&monitor->stream, input, item)) {
        if (item->kind != ECG_BEAT) return 1;
        ecg_monitor_describe(monitor, item);
        if (!monitor->net) return 1;
        label(monitor, item);
        if (ecg_monitor_screen(monitor, item)) return 1;
    }
    return 0;
}

void ecg_monitor_finish(ecg_monitor *monitor)
{
    ecg_stream_finish(&monitor->stream);
}
