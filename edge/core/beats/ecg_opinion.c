#include "ecg_opinion.h"

#include "ecg_math.h"

/* Doubt comes and goes within a few beats. Pacing and AF last. */
#define SHORT_MEMORY_BEATS 8
#define LONG_MEMORY_BEATS 32
/* The detector's margin is huge for a peak inside the refractory period. */
#define LARGEST_MARGIN 20.0f

static float follow(float mean, float value, int beats, int memory)
{
    return mean + (value - mean) / (float)ECG_MIN(beats + 1, memory);
}

void ecg_opinion_measure(const ecg_opinion *opinion, const ecg_comparison *comparison, const ecg_qrs *qrs,
                         ecg_measures *out)
{
    const ecg_mark *mark = &qrs->mark;
    out->stream_qrs = comparison->beat->qrs_odds;
    out->stream_v = comparison->beat->v_odds;
    out->stream_s = ECG_ODDS_UNIT * mark->s;
    out->stream_paced = ECG_ODDS_UNIT * mark->paced;
    out->stream_vt = ECG_ODDS_UNIT * mark->vt;
    out->stream_noise = ECG_ODDS_UNIT * mark->noise;
    out->signed_margin = ecg_clamp(qrs->margin, -LARGEST_MARGIN, LARGEST_MARGIN);

    out->previous_v = opinion->previous_v;
    out->mean_qrs = follow(opinion->qrs, out->stream_qrs, opinion->beats, SHORT_MEMORY_BEATS);
    out->mean_paced = follow(opinion->paced, out->stream_paced, opinion->beats, LONG_MEMORY_BEATS);
    out->mean_af = follow(opinion->af, ECG_ODDS_UNIT * mark->af, opinion->beats, LONG_MEMORY_BEATS);
    out->kin_v = comparison->kin->v_odds;
    out->kin_qrs = comparison->kin->qrs_odds;
}

void ecg_opinion_learn(ecg_opinion *opinion, const ecg_measures *measures)
{
    opinion->previous_v = measures->stream_v;
    opinion->qrs = measures->mean_qrs;
    opinion->paced = measures->mean_paced;
    opinion->af = measures->mean_af;
    opinion->beats = ECG_MIN(opinion->beats + 1, LONG_MEMORY_BEATS);
}
