#include "ecg_af.h"

#include "ecg_math.h"

void ecg_af_set_threshold(ecg_af *af, float rate_hz, float af_s)
{
    af->shortest = ecg_round_up(af_s * rate_hz);
}

void ecg_af_weigh(ecg_af *af, float share)
{
    af->evidence = ecg_clamp(af->evidence + share, 0.0f, 1.0f);
    af->active = af->evidence >= 1.0f || (af->active && af->evidence > 0.0f);
}

void ecg_af_cut_short(ecg_af *af, ecg_queue *queue, int64_t end)
{
    if (af->announced) ecg_queue_push(queue, ECG_AF, af->start, end, 0);
    af->announced = af->following = 0;
}

void ecg_af_follow(ecg_af *af, ecg_queue *queue, const ecg_item *beat)
{
    if (beat->af_evidence <= 0.0f) {
        ecg_af_cut_short(af, queue, af->end);
        return;
    }
    if (!af->following) af->start = beat->previous < 0 ? beat->start : beat->previous;
    af->following = 1;
    if (beat->af_evidence < 1.0f) return;
    af->end = beat->start;
    if (!af->announced && af->end - af->start >= af->shortest) {
        af->announced = 1;
        ecg_queue_push(queue, ECG_AF, af->start, -1, 0);
    }
}
