#include "ecg_vt.h"

#include "ecg_math.h"

/* The rate is that of the 2017 AHA/ACC/HRS guideline, and is measured over this many beats at a time. */
#define VT_BPM 100.0f
#define RATE_BEATS 3

float ecg_bpm(int32_t beats, int64_t span, float samples_a_minute)
{
    return samples_a_minute * (float)(beats - 1) / (float)(int32_t)ECG_MIN(ECG_MAX(span, 1), INT32_MAX);
}

void ecg_vt_set_threshold(ecg_vt *vt, float rate_hz, int32_t run_beats)
{
    vt->samples_a_minute = 60.0f * rate_hz;
    vt->fewest_beats = run_beats;
    vt->shortest = (int32_t)((float)(run_beats - 1) * vt->samples_a_minute / VT_BPM);
}

/* Beats that are too few or too slow for VT show that they could not all be told apart, so they are not given. */
static void push(const ecg_vt *vt, ecg_queue *queue, int64_t end)
{
    float bpm = ecg_bpm(vt->counted, vt->last_counted - vt->first_v, vt->samples_a_minute);
    ecg_queue_push(queue, ECG_VT, vt->start, end, !vt->is_sure);
    if (vt->counted >= RATE_BEATS && (vt->was_fast || bpm > VT_BPM)) ecg_queue_count_beats(queue, vt->counted, bpm);
}

static void count_all(ecg_vt *vt)
{
    vt->counted = vt->beats;
    vt->last_counted = vt->last_v;
    if (vt->beats) vt->end = ECG_MAX(vt->end, vt->last_v);
}

void ecg_vt_state(ecg_vt *vt, int64_t start, int64_t until, int uncertain)
{
    /* A V beat that came too long before is no part of it. */
    if (!vt->is_open && start - vt->last_v > vt->shortest / (vt->fewest_beats - 1)) vt->beats = 0;
    vt->is_stated = 1;
    vt->is_stated_surely = !uncertain;
    vt->stated_from = start;
    vt->stated_until = until;
    if (vt->is_open && !uncertain) vt->is_sure = 1;
}

int64_t ecg_vt_due(const ecg_vt *vt, int64_t now)
{
    if (!vt->is_stated || vt->is_open) return -1;
    int64_t start = ECG_MAX(vt->stated_from, vt->earliest);
    if (vt->beats && vt->first_v - start < vt->shortest) start = vt->first_v;
    return ECG_MIN(now, vt->stated_until) - start >= vt->shortest ? start : -1;
}

void ecg_vt_open(ecg_vt *vt, ecg_queue *queue, int64_t start)
{
    vt->start = start;
    vt->end = vt->beats >= RATE_BEATS ? start : start + vt->shortest;
    vt->is_open = 1;
    if (vt->is_stated && vt->is_stated_surely) vt->is_sure = 1;
    count_all(vt);
    push(vt, queue, -1);
}

/* What was stated lengthens the episode only where that holds no beats for as long as a run lasts. */
static void extend_to(ecg_vt *vt, int64_t until)
{
    if (until - vt->end >= vt->shortest) vt->end = until;
}

void ecg_vt_end_run(ecg_vt *vt, ecg_queue *queue, int64_t sample)
{
    if (vt->is_open) {
        if (vt->is_stated) extend_to(vt, ECG_MIN(vt->stated_until, sample - 1));
        push(vt, queue, vt->end);
    }
    vt->earliest = sample + 1;
    vt->beats = vt->is_open = vt->was_fast = vt->is_sure = 0;
}

void ecg_vt_unstate(ecg_vt *vt, ecg_queue *queue, int64_t end)
{
    vt->is_stated = 0;
    if (!vt->is_open) return;
    extend_to(vt, end);
    if (!vt->beats || vt->end - vt->last_v >= vt->shortest) ecg_vt_end_run(vt, queue, vt->end);
}

void ecg_vt_take_v(ecg_vt *vt, ecg_queue *queue, int64_t sample, int in_noise)
{
    int has_rate = vt->beats >= RATE_BEATS - 1;
    int is_fast = has_rate && ecg_bpm(RATE_BEATS, sample - vt->previous_v, vt->samples_a_minute) > VT_BPM;
    if (has_rate && !is_fast && !vt->is_open && !vt->is_stated) { /* only the last two may still start an episode */
        vt->earliest = vt->first_v = vt->last_v;
        vt->beats = 1;
        vt->was_fast = 0;
    }
    if (!vt->beats) vt->first_v = sample;
    if (vt->beats < INT32_MAX) vt->beats++;
    vt->previous_v = vt->last_v;
    vt->last_v = sample;
    if (is_fast || vt->is_stated) count_all(vt);
    if (!is_fast || vt->beats < vt->fewest_beats) return;
    vt->was_fast |= !vt->is_stated;
    if (!in_noise) vt->is_sure = 1;
    if (!vt->is_open) ecg_vt_open(vt, queue, vt->first_v);
}
