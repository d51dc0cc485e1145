#include "ecg_pipeline.h"

#include <stddef.h>
#include <string.h>

#include "ecg_math.h"
#include "ecg_rules.h"

/* Beats from one focus have at least this cosine similarity. A clean signal has less than this clutter. */
#define REPEAT_FAMILIARITY 0.97f
#define CLEAN_CLUTTER 0.05f
/* With more than this, a wearer should see to the electrodes. */
#define FAIR_CLUTTER 0.2f
/* From revision 2, the first beats are held back for as long as their peaks are kept, to learn the usual one. */
#define WARM_UP_TICKS (ECG_PEAK_LIFE_TICKS - ECG_TICKS(0.1))
/* The networks may sleep only while the per-beat one has this confidence in N, and at most these log odds of AF. */
#define SURELY_NORMAL 0.93f
#define SURELY_NO_AF (-1.5f)
/* In what the stream network takes for VT, a label needs this confidence to stand. */
#define SURE_IN_VT 0.7f
/* A VT of this many beats goes on through any moment whose log odds are over STILL_VT. */
#define SUSTAINED_VT_BEATS 12
#define STILL_VT ECG_ODDS(-3.0f)
#define EVEN_ODDS 0.5f

static int revision_of(const ecg_model *model)
{
    return model->front_end == ECG_FRONT_CONTEXT ? model->revision : 1;
}

int ecg_model_size(const ecg_model *model)
{
    if (revision_of(model) >= 3) return model->feature_count;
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
    if (revision_of(model) >= 2 && outputs != ECG_REVISION_2_OUTPUTS) return 0;
    return arena && size == ecg_model_size(model) && outputs >= model->classes && outputs <= ECG_MAX_OUTPUTS;
}

ecg_status ecg_pipeline_prepare(ecg_pipeline *pipeline, const ecg_model *model, int8_t *arena)
{
    if (!is_sound(model, arena)) return ECG_BAD_MODEL;
    memset(pipeline, 0, offsetof(ecg_pipeline, tracker)); /* starting the tracker clears the rest */
    pipeline->model = *model;
    pipeline->values = pipeline->room.values;
    ecg_want_features(&pipeline->context.wanted, model->features, model->feature_count);
    pipeline->kernels = ecg_kernels_at(0);
    pipeline->arena = arena;
    return ECG_OK;
}

void ecg_pipeline_describe_waves(ecg_pipeline *pipeline)
{
    if (pipeline->model.front_end == ECG_FRONT_WINDOW) pipeline->describe_window = ecg_window_describe;
    pipeline->context.encode_wave = ecg_encode_wave;
}

ecg_status ecg_pipeline_launch(ecg_pipeline *pipeline, ecg_status status)
{
    if (status != ECG_OK) return status;
    pipeline->tally.rate_hz = pipeline->tracker.contact.rate_hz;
    if (revision_of(&pipeline->model) >= 2) pipeline->tracker.warm_up = WARM_UP_TICKS;
    return ecg_pipeline_set_thresholds(pipeline, &ecg_usual_thresholds);
}

/* Count a beat that the networks have labelled towards their sleep, or start the count again. */
static void follow_gate(ecg_pipeline *pipeline, const ecg_item *item)
{
    ecg_tracker *tracker = &pipeline->tracker;
    ecg_gate *gate = &tracker->own.listener.gate;
    int is_normal =
        item->label == ECG_LABEL_N && item->confidence >= SURELY_NORMAL && ecg_gate_trusts(&tracker->qrs.mark);
    int may_be_af = item->af_odds > SURELY_NO_AF || pipeline->tracker.timeline.rhythm.af.evidence > 0.0f;
    if (!is_normal || may_be_af) {
        gate->normal_beats = gate->plain_beats = 0;
        return;
    }
    ecg_gate_count(gate, &tracker->qrs, pipeline->is_plain, item->confidence, item->af_odds);
    if (ecg_gate_is_ready(gate, pipeline->model.settings.gate_beats)) ecg_tracker_sleep(tracker);
}

/* Whether the stream network's VT outweighs the beat's own label. A VT that goes on becomes the wearer's usual beat,
 * and only that network still knows it. A sure S stands, as it shows a wide atrial tachycardia. */
static int lies_in_vt(const ecg_tracker *tracker, const ecg_item *item)
{
    const ecg_listener *listener = &tracker->own.listener;
    if (!ecg_listener_suspects_vt(listener)) return 0;
    if (item->confidence <= SURE_IN_VT) return 1;
    int is_sustained = tracker->timeline.rhythm.vt.beats >= SUSTAINED_VT_BEATS;
    return item->label != ECG_LABEL_S && tracker->qrs.mark.vt + listener->vt_offset > (is_sustained ? STILL_VT : 0);
}

/* A beat's label has to agree with the rhythm that it lies in. */
static void label_by_rhythm(const ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    if (item->label != ECG_LABEL_V && lies_in_vt(&pipeline->tracker, item)) {
        item->label = ECG_LABEL_V;
        item->confidence = ECG_MAX(scores[ECG_LABEL_V], EVEN_ODDS);
    } else if (pipeline->tracker.timeline.rhythm.af.active &&
               (item->label == ECG_LABEL_S || item->label == ECG_LABEL_N)) {
        /* No beat is early in AF, so there the two classes are one. */
        item->label = ECG_LABEL_N;
        item->confidence = ECG_MIN(item->confidence + ECG_MIN(scores[ECG_LABEL_N], scores[ECG_LABEL_S]), 1.0f);
    }
}

/* The per-beat network has weighed all the evidence, so its word stands. */
static int follow_scores(ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    int is_artefact = scores[ECG_OUTPUT_ARTEFACT] > pipeline->model.settings.sure_artefact;
    item->af_odds = ecg_pipeline_af_odds(pipeline, scores);
    item->confidence = ECG_MAX(item->confidence, ECG_LEAST_SCORE);
    ecg_gate_heed(&pipeline->tracker.own.listener.gate, ECG_MAX(item->confidence, scores[ECG_OUTPUT_ARTEFACT]));
    follow_gate(pipeline, item);
    if (!ecg_pipeline_settle(pipeline, item, is_artefact ? ECG_NO_BEAT : ECG_SURE_BEAT)) return 0;
    label_by_rhythm(pipeline, item, scores);
    return 1;
}

ecg_status ecg_pipeline_start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model,
                              const ecg_stream_net *stream_net, int8_t *arena)
{
    if (revision_of(model) != 3 || !model->features || !stream_net || !arena) return ECG_BAD_MODEL;
    if (ecg_pipeline_prepare(pipeline, model, arena) != ECG_OK) return ECG_BAD_MODEL;
    pipeline->rules = follow_scores;
    pipeline->context.has_stream_net = pipeline->context.timing.is_supple = 1;
    pipeline->values = model->net ? NULL : (float *)(void *)arena;
    int8_t *history = (int8_t *)pipeline->room.history;
    const ecg_settings *settings = &model->settings;
    return ecg_pipeline_launch(pipeline, ecg_tracker_start(&pipeline->tracker, rate_hz, stream_net, history,
                                                           settings->vt_offset, settings->vf_offset));
}

ecg_status ecg_pipeline_set_thresholds(ecg_pipeline *pipeline, const ecg_thresholds *thresholds)
{
    float rate_hz = pipeline->tracker.contact.rate_hz;
    if (!ecg_thresholds_are_sound(thresholds)) return ECG_BAD_THRESHOLDS;
    ecg_timeline_set_thresholds(&pipeline->tracker.timeline, rate_hz, thresholds);
    pipeline->thresholds = *thresholds;
    return ECG_OK;
}

/* The warm-up pass: run the held-back beats through the context once, so that the first beat is not compared with a
 * template made only of itself. */
static ECG_APART void rehearse(ecg_pipeline *pipeline, ecg_measures *measures)
{
    const ecg_tracker *tracker = &pipeline->tracker;
    ecg_detector detector = tracker->detector;
    ecg_qrs qrs = tracker->qrs;
    do ecg_context_measure(&pipeline->context, &tracker->signal, &qrs, measures, pipeline->values);
    while (ecg_tracker_preview(tracker, &detector, &qrs));
    ecg_context_rewind(&pipeline->context);
}

static int16_t standing_of(const ecg_qrs *qrs)
{
    return qrs->familiarity > REPEAT_FAMILIARITY ? ECG_REPEAT : qrs->clutter > CLEAN_CLUTTER ? ECG_SUSPECT : ECG_NOVEL;
}

/* Complete the model's input, and load it into the net if there is one. */
static ECG_APART void write_input(ecg_pipeline *pipeline, const ecg_measures *measures)
{
    const ecg_model *model = &pipeline->model;
    float features[ECG_FEATURE_COUNT], *values = pipeline->values ? pipeline->values : features;
    float *after_wave = pipeline->context.has_stream_net ? values : values + ECG_WAVE_VALUES;
    if (pipeline->describe_window) pipeline->describe_window(&pipeline->tracker.signal, &pipeline->tracker.qrs, values);
    else ecg_encode_features(measures, model->features, model->feature_count, after_wave);
    if (pipeline->model.net) ecg_net_load(pipeline->model.net, values, pipeline->arena);
}

void ecg_pipeline_describe(ecg_pipeline *pipeline, ecg_item *item)
{
    ecg_tracker *tracker = &pipeline->tracker;
    const ecg_qrs *qrs = &tracker->qrs;
    ecg_measures measures;
    if (tracker->relearned) ecg_templates_doubt(&pipeline->context.templates);
    if (tracker->relearned && tracker->warm_up && !pipeline->context.timing.beats) rehearse(pipeline, &measures);
    tracker->relearned = 0;
    /* The context is updated for every kind of model, because AF detection needs it. */
    pipeline->is_plain = ecg_context_measure(&pipeline->context, &tracker->signal, qrs, &measures, pipeline->values);
    item->standing = standing_of(qrs);
    item->fibrillation = item->af_odds = ecg_context_fibrillation(&pipeline->context);
    write_input(pipeline, &measures);
}

float ecg_pipeline_af_odds(const ecg_pipeline *pipeline, const float *scores)
{
    float odds = ecg_log_ratio(scores[ECG_OUTPUT_AF] + ECG_LEAST_SCORE, scores[ECG_OUTPUT_NO_AF] + ECG_LEAST_SCORE);
    return pipeline->model.settings.af_offset + odds;
}

int ecg_pipeline_settle(ecg_pipeline *pipeline, ecg_item *item, ecg_ruling ruling)
{
    const ecg_settings *settings = &pipeline->model.settings;
    int is_beat = ruling == ECG_SURE_BEAT;
    item->doubtful = item->confidence < settings->sure_label;
    if (item->start == pipeline->tracker.unsettled)
        ecg_tracker_settle(&pipeline->tracker, is_beat && item->doubtful ? ECG_DOUBTFUL_BEAT : ruling);
    if (!is_beat) return 0;
    ecg_af_weigh(&pipeline->tracker.timeline.rhythm.af, item->af_odds / settings->af_evidence);
    item->fibrillation = item->af_evidence = pipeline->tracker.timeline.rhythm.af.evidence;
    return 1;
}

static char role_of(const ecg_pipeline *pipeline, const ecg_item *beat)
{
    return pipeline->model.roles ? pipeline->model.roles[beat->label] : '\0';
}

/* Queue a labelled beat among its events. */
static void report(ecg_pipeline *pipeline, const ecg_item *item)
{
    pipeline->beat = *item;
    ecg_timeline_label_beat(&pipeline->tracker.timeline, item, role_of(pipeline, item));
}

void ecg_pipeline_label(ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    item->label = 0;
    for (int16_t i = 1; i < pipeline->model.classes; i++)
        if (scores[i] > scores[item->label]) item->label = i;
    item->confidence = scores[item->label];
    if (pipeline->rules(pipeline, item, scores)) report(pipeline, item);
}

/* The tracker offers a beat while the networks sleep. If it is plain, label it as they did those before it. If not,
 * wake them. */
static void take_offer(ecg_pipeline *pipeline, ecg_item *item)
{
    ecg_tracker *tracker = &pipeline->tracker;
    const ecg_gate *gate = &tracker->own.listener.gate;
    ecg_qrs *qrs = &tracker->qrs;
    ecg_marks_presume(&tracker->detector, &tracker->signal, &tracker->peaks, qrs);
    if (!ecg_marks_are_sure(qrs) || ecg_gate_is_stale(gate, qrs) ||
        !ecg_context_skim(&pipeline->context, &tracker->signal, qrs)) {
        ecg_tracker_wake(tracker);
        return;
    }
    ecg_tracker_accept_offer(tracker, item);
    item->standing = standing_of(&tracker->qrs);
    item->label = ECG_LABEL_N;
    item->confidence = gate->said.confidence;
    item->af_odds = gate->said.af_odds;
    ecg_pipeline_settle(pipeline, item, ECG_SURE_BEAT);
    report(pipeline, item);
}

static void run_net(ecg_pipeline *pipeline, ecg_item *item)
{
    const ecg_net *net = pipeline->model.net;
    float scores[ECG_MAX_OUTPUTS];
    ecg_net_run(net, pipeline->kernels, pipeline->arena);
    for (int32_t i = 0; i < net->output.size; i++)
        scores[i] = net->output.scale * (float)(pipeline->arena[net->output.offset + i] - net->output.zero_point);
    ecg_pipeline_label(pipeline, item, scores);
}

/* Move the oldest item of `queue` to `item`, and add it to `tally`. Returns 0 if there is none. */
static int take_item(const ecg_pipeline *pipeline, ecg_queue *queue, ecg_tally *tally, ecg_item *item)
{
    if (!ecg_queue_pop(queue, pipeline->tracker.contact.samples, item)) return 0;
    if (item->kind == ECG_BEAT) *item = pipeline->beat;
    ecg_tally_take(tally, item, role_of(pipeline, item));
    return 1;
}

int ecg_pipeline_next(ecg_pipeline *pipeline, ecg_input *input, ecg_item *item)
{
    ecg_tracker *tracker = &pipeline->tracker;
    while (!tracker->timeline.queue.count) {
        ecg_step step = ecg_tracker_next(tracker, input, item);
        if (step == ECG_WAIT) return 0;
        if (step == ECG_AGAIN) continue;
        if (item->gated) {
            take_offer(pipeline, item);
            continue;
        }
        if (pipeline->context.has_stream_net) ecg_tracker_wake(tracker); /* for a peak marked just before it slept */
        ecg_pipeline_describe(pipeline, item);
        if (!pipeline->model.net) return 1;
        run_net(pipeline, item);
    }
    return take_item(pipeline, &tracker->timeline.queue, &pipeline->tally, item);
}

float ecg_pipeline_heart_rate(const ecg_pipeline *pipeline)
{
    const ecg_tracker *tracker = &pipeline->tracker;
    return tracker->state == ECG_OVER ? 0.0f : ecg_tally_heart_rate(&pipeline->tally, tracker->contact.samples);
}

void ecg_pipeline_summarise(const ecg_pipeline *pipeline, const ecg_second_opinion *opinion, ecg_summary *summary)
{
    ecg_timeline timeline = pipeline->tracker.timeline;
    ecg_tally tally = pipeline->tally;
    ecg_item item;
    int64_t samples = pipeline->tracker.contact.samples;
    while (take_item(pipeline, &timeline.queue, &tally, &item)) continue;
    ecg_timeline_finish(&timeline, samples);
    while (take_item(pipeline, &timeline.queue, &tally, &item)) continue;
    ecg_summarise(&tally, samples, &pipeline->thresholds, opinion, summary);
}

ecg_grade ecg_pipeline_grade(const ecg_pipeline *pipeline)
{
    const ecg_tracker *tracker = &pipeline->tracker;
    if (ecg_contact_is_lost(&tracker->contact)) return ECG_NO_SIGNAL;
    if (ecg_timeline_is_in(&tracker->timeline, ECG_NOISE)) return ECG_POOR;
    if (tracker->state == ECG_SEARCHING || tracker->state == ECG_LOST) return ECG_FAIR;
    if (pipeline->context.has_stream_net) return ecg_listener_is_clean(&tracker->own.listener) ? ECG_GOOD : ECG_FAIR;
    return tracker->qrs.clutter > FAIR_CLUTTER ? ECG_FAIR : ECG_GOOD;
}

void ecg_pipeline_finish(ecg_pipeline *pipeline)
{
    ecg_tracker_finish(&pipeline->tracker);
}
