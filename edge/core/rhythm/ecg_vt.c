#include "ecg_vt.h"

#include "ecg_math.h"

/* The definition of the 2017 AHA/ACC/HRS guideline. It does not follow the thresholds for other runs and rates. */
#define VT_BEATS 3
#define VT_BPM 100.0f

float ecg_bpm(int32_t beats, int64_t span, float samples_a_minute)
{
    return samples_a_minute * (float)(beats - 1) / (float)(int32_t)ECG_MIN(ECG_MAX(span, 1), INT32_MAX);
}

/* Beats that are too few or too slow for VT show that they could not all be told apart, so they are not given. */
static void push(const ecg_vt *vt, ecg_queue *queue, int64_t end)
{
    float bpm = ecg_bpm(vt->beats, vt->last_v - vt->first_v, vt->samples_a_minute);
    ecg_queue_push(queue, ECG_VT, vt->start, end, vt->uncertain);
    if (vt->beats >= VT_BEATS && bpm > VT_BPM) ecg_queue_count_beats(queue, vt->beats, bpm);
}

static void open_episode(ecg_vt *vt, ecg_queue *queue, int64_t start, int uncertain)
{
    vt->start = ECG_MAX(start, vt->end);
    vt->uncertain = uncertain != 0;
    vt->is_open = 1;
    push(vt, queue, -1);
}

static void close_if_over(ecg_vt *vt, ecg_queue *queue)
{
    if (!vt->is_open || vt->by_beats || vt->by_rhythm) return;
    push(vt, queue, vt->end);
    vt->is_open = 0;
}

static void count_v(ecg_vt *vt, int64_t sample)
{
    /* Outside an episode, only the V beats in a row that could begin one are counted. */
    if (!vt->is_open) {
        vt->beats = vt->in_a_row - 1;
        vt->first_v = vt->beats == 2 ? vt->previous_v : vt->last_v;
    }
    if (!vt->beats) vt->first_v = sample;
    if (vt->beats < INT32_MAX) vt->beats++;
    vt->previous_v = vt->last_v;
    vt->last_v = sample;
}

void ecg_vt_follow_beat(ecg_vt *vt, ecg_queue *queue, int64_t sample, int is_v, int in_noise)
{
    vt->in_a_row = (uint8_t)(is_v ? ECG_MIN(vt->in_a_row + 1, VT_BEATS) : 0);
    vt->by_beats =
        vt->in_a_row == VT_BEATS && ecg_bpm(VT_BEATS, sample - vt->previous_v, vt->samples_a_minute) > VT_BPM;
    close_if_over(vt, queue);
    if (is_v) count_v(vt, sample);
    else if (!vt->is_open) vt->beats = 0;
    if (!vt->by_beats) return;
    if (!vt->is_open) open_episode(vt, queue, vt->first_v, in_noise);
    if (!in_noise) vt->uncertain = 0;
    vt->end = ECG_MAX(vt->end, sample);
}

void ecg_vt_follow_rhythm(ecg_vt *vt, ecg_queue *queue, const ecg_item *event)
{
    vt->by_rhythm = event->end < 0;
    if (vt->by_rhythm && !vt->is_open)
        open_episode(vt, queue, vt->beats ? ECG_MIN(vt->first_v, event->start) : event->start, event->uncertain);
    if (!event->uncertain) vt->uncertain = 0;
    vt->end = ECG_MAX(vt->end, event->end);
    close_if_over(vt, queue);
}
