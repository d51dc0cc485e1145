/* Starts a pipeline for a model with no stream network, and holds the rules that such models were released with. */
#include "ecg_legacy.h"
#include "ecg_math.h"
#include "ecg_rules.h"

/* The wearer is moving if the artefact score, as a mean over about 12 beats, is over this. */
#define MOTION_MEMORY 0.08f
#define MOVING 0.15f
/* The first detection is dropped if its artefact score is over this. */
#define FIRST_ARTEFACT 0.3f
/* The weight of each beat in the running fraction of paced beats, which spans about 50 beats. */
#define PACED_MEMORY 0.02f

static int is_revision_2(const ecg_model *model)
{
    return model->front_end == ECG_FRONT_CONTEXT && model->revision == 2;
}

/* A revision 1 model was trained to label false detections as Q. So in noise, a new shape that is confidently Q is
 * dropped, unless the wearer is paced. */
static int is_false_q(const ecg_pipeline *pipeline, const ecg_item *item)
{
    const ecg_settings *settings = &pipeline->model.settings;
    return pipeline->model.front_end == ECG_FRONT_CONTEXT && !is_revision_2(&pipeline->model) &&
           item->standing == ECG_SUSPECT && item->label == ECG_LABEL_Q && item->confidence > settings->sure_q &&
           pipeline->paced < settings->paced_share;
}

static int sift(ecg_pipeline *pipeline, ecg_item *item, int is_artefact)
{
    if (item->standing == ECG_REPEAT)
        pipeline->paced = ecg_follow_share(pipeline->paced, item->label == ECG_LABEL_Q, PACED_MEMORY);
    is_artefact |= is_false_q(pipeline, item);
    if (!ecg_pipeline_settle(pipeline, item, is_artefact ? ECG_ARTEFACT : ECG_SURE_BEAT)) return 0;
    if (pipeline->model.front_end == ECG_FRONT_CONTEXT && pipeline->tracker.timeline.rhythm.af.active &&
        item->label == ECG_LABEL_S) {
        item->label = ECG_LABEL_N;
        item->confidence = pipeline->model.settings.n_in_af;
    }
    return 1;
}

int ecg_legacy_sift(ecg_pipeline *pipeline, ecg_item *item)
{
    return item->kind != ECG_BEAT || sift(pipeline, item, 0);
}

static int is_suspect(const ecg_item *item, const float *scores)
{
    return item->standing != ECG_REPEAT && scores[ECG_OUTPUT_ARTEFACT] > item->confidence;
}

/* Apply revision 2's artefact and AF outputs. Returns 1 if the beat should be dropped as an artefact. Motion artefacts
 * do not repeat closely, so an ECG_REPEAT beat is always kept. Another beat whose highest score is `artefact`, but
 * under the threshold, is kept as a low-confidence N with no RR interval on either side, so that it cannot change the
 * heart rate. */
static int heed_extra_outputs(ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    const ecg_settings *settings = &pipeline->model.settings;
    float artefact = scores[ECG_OUTPUT_ARTEFACT];
    item->af_odds = ecg_pipeline_af_odds(pipeline, scores);
    /* Boost Q in proportion to the fraction of recent beats that were paced. */
    if (scores[ECG_LABEL_Q] * (1.0f + settings->paced_gain * pipeline->paced) > item->confidence &&
        item->label != ECG_LABEL_V) {
        item->label = ECG_LABEL_Q;
        item->confidence = scores[ECG_LABEL_Q];
    }
    if (is_suspect(item, scores)) {
        item->label = ECG_LABEL_N;
        item->confidence = scores[ECG_LABEL_N];
        item->end = item->previous = -1;
    }
    item->confidence = ECG_MAX(item->confidence, ECG_LEAST_SCORE);
    /* The first detection has no RR interval to support it, and is often the T wave of a beat before the start. */
    if (pipeline->tracker.timeline.silence.last_beat < 0 && item->standing != ECG_REPEAT && artefact > FIRST_ARTEFACT)
        return 1;
    int moving = pipeline->motion > MOVING;
    pipeline->motion += MOTION_MEMORY * (artefact + ECG_LEAST_SCORE - pipeline->motion);
    return item->standing != ECG_REPEAT &&
           (artefact > settings->sure_artefact || (moving && artefact > settings->likely_artefact));
}

static int apply_rules(ecg_pipeline *pipeline, ecg_item *item, const float *scores)
{
    int has_extra_outputs = is_revision_2(&pipeline->model);
    if (!sift(pipeline, item, has_extra_outputs && heed_extra_outputs(pipeline, item, scores))) return 0;
    if (pipeline->follows_suspect) item->end = item->previous = -1;
    pipeline->follows_suspect = has_extra_outputs && is_suspect(item, scores);
    return 1;
}

ecg_status ecg_legacy_start(ecg_pipeline *pipeline, double rate_hz, const ecg_model *model, int8_t *arena)
{
    if (model->revision > 2 || ecg_pipeline_prepare(pipeline, model, arena) != ECG_OK) return ECG_BAD_MODEL;
    ecg_pipeline_describe_waves(pipeline);
    pipeline->rules = apply_rules;
    return ecg_pipeline_launch(pipeline, ecg_legacy_tracker_start(&pipeline->tracker, rate_hz));
}
