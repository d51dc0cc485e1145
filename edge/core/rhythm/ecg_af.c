#include "ecg_af.h"

#include "ecg_math.h"

/* The least signal, and the fewest beats, in which AF can be told from sinus arrhythmia. */
#define BRIEFEST_S 8.0f
#define FEWEST_BEATS 5
/* A longer recording than this can hold more than one rhythm, so it is not judged as a whole. */
#define LONGEST_S 120.0f
/* A beat's log odds grow more reliable with the beats before it, so its weight is its index, up to this. */
#define SETTLED_BEATS 24
/* AF is extended to the start or the end of the input if the nearest beat is within this time of it. */
#define FRINGE_S 2.5f

void ecg_af_set_threshold(ecg_af *af, float rate_hz, float af_s)
{
    af->shortest = ecg_round_up(af_s * rate_hz);
    af->briefest = (int32_t)(BRIEFEST_S * rate_hz);
    af->longest = (int32_t)(LONGEST_S * rate_hz);
    af->fringe = (int32_t)(FRINGE_S * rate_hz);
}

void ecg_af_weigh(ecg_af *af, float share)
{
    af->evidence = ecg_clamp(af->evidence + share, 0.0f, 1.0f);
    af->active = af->evidence >= 1.0f || (af->active && af->evidence > 0.0f);
}

void ecg_af_end(ecg_af *af, ecg_queue *queue, int64_t end)
{
    if (af->announced) ecg_queue_push(queue, ECG_AF, af->start, end, 0);
    af->announced = af->following = 0;
}

void ecg_af_follow(ecg_af *af, ecg_queue *queue, const ecg_item *beat)
{
    if (!af->beats) af->first_beat = beat->start;
    if (af->beats < INT32_MAX) af->beats++;
    af->total += beat->af_odds * (float)ECG_MIN(af->beats, SETTLED_BEATS);
    if (beat->af_evidence <= 0.0f) {
        ecg_af_end(af, queue, af->end);
        return;
    }
    if (!af->following) af->start = beat->previous < 0 ? beat->start : beat->previous;
    af->following = 1;
    if (beat->af_evidence < 1.0f) return;
    af->end = beat->start;
    if (!af->announced && af->end - af->start >= af->shortest) {
        af->announced = af->reported = 1;
        ecg_queue_push(queue, ECG_AF, af->start, -1, 0);
    }
}

void ecg_af_finish(ecg_af *af, ecg_queue *queue, int64_t last_beat, int64_t end, int64_t resumed)
{
    ecg_af_end(af, queue, last_beat);
    int is_short = end - af->origin >= af->briefest && last_beat - af->first_beat <= af->longest;
    if (is_short && !af->reported && af->total > 0.0f && af->beats >= FEWEST_BEATS) {
        int64_t start = af->first_beat - af->origin < af->fringe ? af->origin : af->first_beat;
        if (end - last_beat >= af->fringe) end = last_beat;
        ecg_queue_push(queue, ECG_AF, start, end, 1); /* uncertain, since AF may fill only a part of that */
    }
    af->origin = resumed;
    af->evidence = af->total = 0.0f;
    af->active = af->beats = af->reported = 0;
}
