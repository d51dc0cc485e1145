#include "ecg_context.h"

#include "ecg_math.h"
#include "ecg_motion.h"

/* A plain beat's interval is within these log ratios of both the previous one and the sinus interval. */
#define PLAIN_EARLY (-0.09f)
#define PLAIN_LATE 0.15f
/* Its QRS, P wave and T wave differ from the usual ones by at most a multiple of the wearer's mean difference, plus a
 * slack for signals that are so clean that the mean is near 0. */
#define PLAIN_QRS_EXCESS 6.0f
#define PLAIN_QRS_SLACK 0.02f
#define PLAIN_P_EXCESS 3.5f
#define PLAIN_P_SLACK 0.02f
#define PLAIN_T_EXCESS 4.0f
#define PLAIN_T_SLACK 0.05f

/* This beat's RR interval shows whether the previous beat had a compensatory pause. Update that beat's template. */
static void note_pause(ecg_context *context, const ecg_qrs *qrs)
{
    ecg_template *latest = &context->templates.slots[context->templates.latest];
    float share = ECG_MAX(1.0f / (latest->weight + 1.0f), 0.15f);
    latest->compensation += share * (ecg_timing_compensation(&context->timing, qrs) - latest->compensation);
}

/* Whether a beat is the usual one, on time. */
static int is_plain(const ecg_context *context, const ecg_comparison *comparison, const ecg_measures *measures)
{
    const ecg_timing *timing = &context->timing;
    const ecg_shape *shape = &context->shape;
    if (!comparison->is_usual || timing->usual_run < ECG_ONE_INTERVAL || timing->run) return 0;
    float to_previous = comparison->beat->interval - timing->intervals.recent[0];
    float to_sinus = comparison->beat->interval - timing->sinus;
    if (ECG_MIN(to_previous, to_sinus) < PLAIN_EARLY || ECG_MAX(to_previous, to_sinus) > PLAIN_LATE) return 0;
    if (measures->qrs_distance > PLAIN_QRS_EXCESS * shape->usual_distance + PLAIN_QRS_SLACK) return 0;
    if (measures->p_residue > PLAIN_P_EXCESS * context->atrium.residue + PLAIN_P_SLACK) return 0;
    return comparison->t_error <= PLAIN_T_EXCESS * shape->usual_t_error + PLAIN_T_SLACK;
}

/* How far to take a beat. To skim it is to learn from it if it is plain, with only the measures that that needs. */
typedef enum { SKIM, MEASURE, MEASURE_AND_LEARN } depth;

/* Returns 1 if the beat is plain. */
static int meet(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, depth how, ecg_measures *measures,
                float *wave)
{
    int learns = how != MEASURE;
    ecg_templates *templates = &context->templates;
    const ecg_template *usual = &templates->slots[templates->usual];
    ecg_template beat;
    ecg_shape_cut(&beat, signal, &qrs->peak);
    beat.interval = ecg_log(qrs->rr_s > 0.0f ? qrs->rr_s : qrs->usual_rr_s);
    beat.qrs_odds = context->has_stream_net ? ECG_ODDS_UNIT * qrs->mark.qrs : 0.0f;
    beat.v_odds = context->has_stream_net ? ECG_ODDS_UNIT * qrs->mark.v : 0.0f;

    int match = ecg_templates_match(templates, &beat), first = usual->weight <= 0.0f;
    ecg_comparison comparison;
    comparison.beat = &beat;
    comparison.usual = first ? &beat : usual;
    comparison.kin = match < 0 ? &beat : &templates->slots[match];
    comparison.is_usual = first || match == templates->usual;
    if (first) ecg_shape_start(&context->shape, &beat);

    ecg_p_slopes p_slopes;
    ecg_shape_compare(&context->shape, &comparison, measures);
    ecg_atrium_compare(&context->atrium, &comparison, qrs->rr_s, qrs->usual_rr_s, &p_slopes, measures);
    int plain = learns && context->has_stream_net && qrs->rr_s > 0.0f && is_plain(context, &comparison, measures);
    if (how == SKIM && !plain) return 0;

    if (learns && qrs->rr_s > 0.0f && context->timing.beats) note_pause(context, qrs);
    beat.earliness = ecg_timing_meet(&context->timing, qrs, comparison.is_usual);
    if (context->has_stream_net) ecg_opinion_measure(&context->opinion, &comparison, qrs, measures);
    if (how != SKIM) {
        ecg_timing_measure(&context->timing, qrs, &context->wanted, measures);
        ecg_shape_measure(&context->shape, &comparison, qrs, &context->wanted, measures);
        ecg_variation_measure(&context->variation, &context->timing, qrs, &context->wanted, measures);
        ecg_atrium_measure(&context->atrium, &p_slopes, comparison.size, measures);
        ecg_motion_measure(&context->shape, &comparison, signal, qrs, context->timing.sinus, measures);
        if (context->encode_wave) context->encode_wave(&beat, comparison.usual, wave);
    }
    if (!learns) return 0;

    if (context->has_stream_net) ecg_opinion_learn(&context->opinion, measures);
    ecg_variation_learn(&context->variation, &context->timing, qrs);
    if (comparison.is_usual && !first) ecg_atrium_learn(&context->atrium, &p_slopes.own, measures);
    ecg_timing_learn(&context->timing, qrs);
    int early = context->timing.run > 0;
    ecg_shape_learn(&context->shape, &comparison, measures, early);
    ecg_templates_learn(templates, &beat, match, early);
    return plain;
}

/* Measuring moves the timing on, so that is put back. */
static ECG_APART void measure_in_passing(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs,
                                         ecg_measures *measures, float *wave)
{
    ecg_timing timing = context->timing;
    float spread = context->templates.spread;
    meet(context, signal, qrs, MEASURE, measures, wave);
    context->timing = timing;
    context->templates.spread = spread;
}

int ecg_context_measure(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs, ecg_measures *measures,
                        float *wave)
{
    if (qrs->odds > 0.0f) return meet(context, signal, qrs, MEASURE_AND_LEARN, measures, wave);
    measure_in_passing(context, signal, qrs, measures, wave);
    return 0;
}

int ecg_context_skim(ecg_context *context, const ecg_signal *signal, const ecg_qrs *qrs)
{
    ecg_measures measures;
    float spread = context->templates.spread;
    if (meet(context, signal, qrs, SKIM, &measures, NULL)) return 1;
    context->templates.spread = spread;
    return 0;
}

void ecg_context_rewind(ecg_context *context)
{
    ecg_templates *templates = &context->templates;
    for (int i = 0; i < ECG_TEMPLATES; i++)
        if (i != templates->usual) templates->slots[i].weight = 0.0f;
    context->shape.previous = templates->slots[templates->usual].qrs;
    context->shape.previous_distance = context->shape.usual_distance;
    context->shape.odd_run = context->timing.run = 0;
    context->timing.onset = 0.0f;
}

float ecg_context_fibrillation(const ecg_context *context)
{
    const ecg_timing *timing = &context->timing;
    /* A beat of another shape, or the one after it, carries almost no information about AF. */
    if (timing->usual_run < ECG_ONE_INTERVAL) return -0.15f;
    return ecg_clamp(timing->surprise - 1.5f * context->shape.latest_p_repeat - 0.9f, -2.5f, 2.5f);
}
