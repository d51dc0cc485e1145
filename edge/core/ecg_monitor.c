#include "ecg_monitor.h"

#include <stddef.h>
#include <string.h>

#include "ecg_math.h"

/* A model with the context front end has these classes. */
#define AAMI_ROLES "NSVFQ"
enum { LABEL_N, LABEL_S, LABEL_V, LABEL_F, LABEL_Q, AAMI_CLASSES };

/* Beats from one focus have at least this cosine similarity. A clean signal has less than this clutter. */
#define REPEAT_FAMILIARITY 0.97f
#define CLEAN_CLUTTER 0.05f
/* The wearer is moving if the artefact score, as a mean over about 12 beats, is over this. */
#define MOTION_MEMORY 0.08f
#define MOVING 0.15f
/* The first detection is dropped if its artefact score is over this. */
#define FIRST_ARTEFACT 0.3f
/* The weight of each beat in the running fraction of paced beats, which spans about 50 beats. */
#define PACED_MEMORY 0.02f

/* Revision 2 holds the first beats back for as long as their peaks are kept, to learn the usual one. */
#define WARM_UP_TICKS (ECG_PEAK_LIFE_TICKS - ECG_TICKS(0.1))
/* An int8 score has steps of 1/256, so a score of 0 may stand for up to this probability. */
#define LEAST_SCORE 0.004f

static int is_revision_2(const ecg_model *model)
{
    return model->front_end == ECG_FRONT_CONTEXT && model->revision >= 2;
}

int ecg_model_size(const ecg_model *model)
{
    if (model->front_end == ECG_FRONT_CONTEXT && model->features) return ECG_WAVE_VALUES + model->feature_count;
    return ecg_front_end_size(model->front_end);
}

int ecg_front_end_size(int front_end)
{
    return front_end == ECG_FRONT_WINDOW ? ECG_WINDOW_VALUES : front_end == ECG_FRONT_CONTEXT ? ECG_CONTEXT_VALUES : 0;
}

static int is_sound(const ecg_model *model, const int8_t *arena)
{
    if (model->features && (model->feature_count < 1 || model->feature_count > ECG_FEATURE_COUNT)) return 0;
    for (int i = 0; model->features && i < model->feature_count; i++)
        if (model->features[i] >= ECG_FEATURE_COUNT) return 0;
    if (!model->net) return 1;
    int32_t size = 0, outputs = model->net->output.size;
    for (int i = 0; i < model->net->input_count; i++) size += model->net->inputs[i].size;
    if (is_revision_2(model) && outputs != ECG_REVISION_2_OUTPUTS) return 0;
    return arena && size == ecg_model_size(model) && outputs >= model->classes && outputs <= ECG_MAX_OUTPUTS;
}

ecg_status ecg_monitor_start(ecg_monitor *monitor, double rate_hz, const ecg_model *model, int8_t *arena)
{
    if (!is_sound(model, arena)) return ECG_BAD_MODEL;
    memset(monitor, 0, offsetof(ecg_monitor, stream)); /* ecg_stream_init clears `stream` */
    monitor->model = *model;
    monitor->front_end = model->front_end;
    if (model->front_end == ECG_FRONT_WINDOW) monitor->describe_window = ecg_window_describe;
    monitor->net = model->net;
    monitor->context.features = model->features;
    monitor->context.feature_count = model->feature_count;
    monitor->kernels = ecg_kernels_at(0);
    monitor->arena = arena;
    ecg_status status = ecg_stream_init(&monitor->stream, rate_hz);
    if (is_revision_2(model)) monitor->stream.warm_up = WARM_UP_TICKS;
    return status == ECG_OK ? ecg_monitor_set_thresholds(monitor, &ecg_usual_thresholds) : status;
}

ecg_status ecg_monitor_init(ecg_monitor *monitor, double rate_hz, int front_end, const ecg_net *net, int8_t *arena)
{
    int32_t classes = net ? net->output.size : AAMI_CLASSES;
    ecg_model model = {net, classes == AAMI_CLASSES ? AAMI_ROLES : NULL, NULL, front_end, classes, 0, ECG_FIRST_SETTINGS, 1};
    return ecg_monitor_start(monitor, rate_hz, &model, arena);
}

ecg_status ecg_monitor_set_thresholds(ecg_monitor *monitor, const ecg_thresholds *thresholds)
{
    float rate_hz = monitor->stream.contact.rate_hz;
    if (!ecg_thresholds_are_sound(thresholds)) return ECG_BAD_THRESHOLDS;
    ecg_silence_set_threshold(&monitor->stream.silence, rate_hz, thresholds->pause_s);
    ecg_rhythm_set_thresholds(&monitor->rhythm, rate_hz, thresholds);
    return ECG_OK;
}

/* The warm-up pass: run the held-back beats through the context once, so that the first beat is not compared with a
 * template made only of itself. */
static void rehearse(ecg_monitor *monitor)
{
    const ecg_stream *stream = &monitor->stream;
    ecg_detector detector = stream->detector;
    ecg_qrs qrs = stream->qrs;
    do ecg_context_describe(&monitor->context, &stream->signal, &qrs, monitor->values);
    while (ecg_stream_preview(stream, &detector, &qrs));
    ecg_context_rewind(&monitor->context);
}

void ecg_monitor_describe(ecg_monitor *monitor, ecg_item *item)
{
    ecg_stream *stream = &monitor->stream;
    const ecg_qrs *qrs = &stream->qrs;
    if (stream->relearned) ecg_templates_doubt(&monitor->context.templates);
    if (stream->relearned && stream->warm_up && !monitor->context.timing.beats) rehearse(monitor);
    stream->relearned = 0;
    /* The context is updated for every kind of model, because AF detection needs it. */
    ecg_context_describe(&monitor->context, &stream->signal, qrs, monitor->values);
    item->standing = qrs->familiarity > REPEAT_FAMILIARITY ? ECG_REPEAT : qrs->clutter > CLEAN_CLUTTER ? ECG_SUSPECT : ECG_NOVEL;
    item->fibrillation = item->af_odds = ecg_context_fibrillation(&monitor->context);
    if (monitor->describe_window) monitor->describe_window(&stream->signal, qrs, monitor->values);
}

/* A revision 1 model was trained to label false detections as Q. So in noise, a new shape that is confidently Q is
 * dropped, unless the wearer is paced. */
static int is_false_q(const ecg_monitor *monitor, const ecg_item *item)
{
    const ecg_settings *settings = &monitor->model.settings;
    return monitor->front_end == ECG_FRONT_CONTEXT && !is_revision_2(&monitor->model) && item->standing == ECG_SUSPECT &&
           item->label == LABEL_Q && item->confidence > settings->sure_q && monitor->paced < settings->paced_share;
}

static int screen(ecg_monitor *monitor, ecg_item *item, int is_artefact)
{
    const ecg_settings *settings = &monitor->model.settings;
    ecg_af *af = &monitor->rhythm.af;
    if (item->standing == ECG_REPEAT) monitor->paced = ecg_follow_share(monitor->paced, item->label == LABEL_Q, PACED_MEMORY);
    is_artefact |= is_false_q(monitor, item);
    item->doubtful = item->confidence < settings->sure_label;
    if (item->start == monitor->stream.unsettled)
        ecg_stream_settle(&monitor->stream, is_artefact ? ECG_ARTEFACT : item->doubtful ? ECG_DOUBTFUL_BEAT : ECG_SURE_BEAT);
    if (is_artefact) return 0;

    ecg_af_weigh(af, item->af_odds / settings->af_evidence);
    item->fibrillation = item->af_evidence = af->evidence;
    if (monitor->front_end == ECG_FRONT_CONTEXT && af->active && item->label == LABEL_S) {
        item->label = LABEL_N;
        item->confidence = settings->n_in_af;
    }
    return 1;
}

int ecg_monitor_screen(ecg_monitor *monitor, ecg_item *item)
{
    return item->kind != ECG_BEAT || screen(monitor, item, 0);
}

static int is_suspect(const ecg_item *item, const float *scores)
{
    return item->standing != ECG_REPEAT && scores[ECG_OUTPUT_ARTEFACT] > item->confidence;
}

/* Apply revision 2's artefact and AF outputs. Returns 1 if the beat should be dropped as an artefact. Motion artefacts
 * do not repeat closely, so an ECG_REPEAT beat is always kept. Another beat whose highest score is `artefact`, but
 * under the threshold, is kept as a low-confidence N with no RR interval on either side, so that it cannot change the
 * heart rate. */
static int heed_extra_outputs(ecg_monitor *monitor, ecg_item *item, const float *scores)
{
    const ecg_settings *settings = &monitor->model.settings;
    float artefact = scores[ECG_OUTPUT_ARTEFACT];
    item->af_odds = settings->af_offset + ecg_log_ratio(scores[ECG_OUTPUT_AF] + LEAST_SCORE, scores[ECG_OUTPUT_NO_AF] + LEAST_SCORE);
    /* Boost Q in proportion to the fraction of recent beats that were paced. */
    if (scores[LABEL_Q] * (1.0f + settings->paced_gain * monitor->paced) > item->confidence && item->label != LABEL_V) {
        item->label = LABEL_Q;
        item->confidence = scores[LABEL_Q];
    }
    if (is_suspect(item, scores)) {
        item->label = LABEL_N;
        item->confidence = scores[LABEL_N];
        item->end = item->previous = -1;
    }
    item->confidence = ECG_MAX(item->confidence, LEAST_SCORE);
    /* The first detection has no RR interval to support it, and is often the T wave of a beat before the start. */
    if (monitor->stream.silence.last_beat < 0 && item->standing != ECG_REPEAT && artefact > FIRST_ARTEFACT) return 1;
    int moving = monitor->motion > MOVING;
    monitor->motion += MOTION_MEMORY * (artefact + LEAST_SCORE - monitor->motion);
    return item->standing != ECG_REPEAT && (artefact > settings->sure_artefact || (moving && artefact > settings->likely_artefact));
}

void ecg_monitor_label(ecg_monitor *monitor, ecg_item *item, const float *scores)
{
    const ecg_model *model = &monitor->model;
    item->label = 0;
    for (int16_t i = 1; i < model->classes; i++)
        if (scores[i] > scores[item->label]) item->label = i;
    item->confidence = scores[item->label];
    int is_artefact = is_revision_2(model) && heed_extra_outputs(monitor, item, scores);
    if (!screen(monitor, item, is_artefact)) return;

    ecg_item pause; /* a pause that this beat ends */
    while (ecg_queue_pop(&monitor->stream.queue, item->known_at, &pause)) ecg_rhythm_event(&monitor->rhythm, &monitor->queue, &pause);
    if (monitor->follows_suspect) item->end = item->previous = -1;
    monitor->follows_suspect = is_revision_2(model) && is_suspect(item, scores);
    monitor->beat = *item;
    ecg_rhythm_beat(&monitor->rhythm, &monitor->queue, item, model->roles ? model->roles[item->label] : '\0');
}

static void run_net(ecg_monitor *monitor, ecg_item *item)
{
    const ecg_net *net = monitor->net;
    float scores[ECG_MAX_OUTPUTS];
    ecg_net_load(net, monitor->values, monitor->arena);
    ecg_net_run(net, monitor->kernels, monitor->arena);
    for (int32_t i = 0; i < net->output.size; i++)
        scores[i] = net->output.scale * (float)(monitor->arena[net->output.offset + i] - net->output.zero_point);
    ecg_monitor_label(monitor, item, scores);
}

int ecg_monitor_next(ecg_monitor *monitor, ecg_input *input, ecg_item *item)
{
    ecg_stream *stream = &monitor->stream;
    while (!monitor->queue.count) {
        if (!ecg_stream_next(stream, input, item)) {
            if (stream->state == ECG_OVER) ecg_rhythm_finish(&monitor->rhythm, &monitor->queue, stream->contact.samples);
            if (!monitor->queue.count) return 0;
        } else if (item->kind != ECG_BEAT) {
            ecg_rhythm_event(&monitor->rhythm, &monitor->queue, item);
        } else {
            ecg_monitor_describe(monitor, item);
            if (!monitor->net) return 1;
            run_net(monitor, item);
        }
    }
    ecg_queue_pop(&monitor->queue, stream->contact.samples, item);
    if (item->kind == ECG_BEAT) *item = monitor->beat;
    return 1;
}

void ecg_monitor_finish(ecg_monitor *monitor)
{
    ecg_stream_finish(&monitor->stream);
}
