#include "ecg_timeline.h"

#include <string.h>

#include "ecg_math.h"

#define EPISODE(timeline, kind) (&(timeline)->episodes[(kind) - ECG_GAP])

static int is_outage(ecg_kind kind)
{
    return kind == ECG_GAP || kind == ECG_LEAD_OFF;
}

void ecg_timeline_init(ecg_timeline *timeline, float rate_hz)
{
    memset(timeline, 0, sizeof *timeline);
    ecg_silence_init(&timeline->silence, rate_hz);
    ecg_timeline_set_thresholds(timeline, rate_hz, &ecg_usual_thresholds);
}

void ecg_timeline_set_thresholds(ecg_timeline *timeline, float rate_hz, const ecg_thresholds *thresholds)
{
    ecg_silence_set_threshold(&timeline->silence, rate_hz, thresholds->pause_s);
    ecg_rhythm_set_thresholds(&timeline->rhythm, rate_hz, thresholds);
}

int ecg_timeline_is_in(const ecg_timeline *timeline, ecg_kind kind)
{
    return EPISODE(timeline, kind)->is_open || timeline->silence.announced == (int)kind;
}

/* What has been announced as a pause stays one, so a rhythm or noise that is dated back starts after that. */
static int64_t after_announced(const ecg_silence *silence, int64_t start)
{
    if (!silence->announced) return start;
    return ECG_MAX(start, silence->since + (silence->announced == ECG_PAUSE ? silence->pause : 0));
}

/* Stated VT covers the time in it, because its beats may not all be found. All beats before `judged` are known. */
static void follow_stated_vt(ecg_timeline *timeline, int64_t judged)
{
    ecg_vt *vt = &timeline->rhythm.vt;
    int64_t start = ecg_vt_due(vt, judged);
    int covers = vt->is_stated && (vt->is_open || start >= 0);
    if (covers && !timeline->vt_covers)
        ecg_silence_cover(&timeline->silence, &timeline->queue, vt->is_open ? vt->start : start);
    if (!covers && timeline->vt_covers) ecg_silence_uncover(&timeline->silence, vt->end, ECG_RIPPLED);
    timeline->vt_covers = covers;
    if (start >= 0) ecg_vt_open(vt, &timeline->queue, start);
}

static void open_episode(ecg_timeline *timeline, ecg_kind kind, int64_t start)
{
    ecg_episode *episode = EPISODE(timeline, kind);
    ecg_silence *silence = &timeline->silence;
    int is_announced = episode->is_open;
    if (kind == ECG_NOISE && silence->announced == ECG_NOISE) { /* it carries on that event */
        start = silence->since;
        silence->announced = 0;
        silence->covers++;
        is_announced = 1;
    } else {
        if (!is_outage(kind)) start = after_announced(silence, start);
        ecg_silence_cover(silence, &timeline->queue, start);
    }
    if (kind != ECG_PAUSE) silence->broken = 1;
    if (kind == ECG_VF) ecg_rhythm_cut_short(&timeline->rhythm, &timeline->queue);
    episode->start = start;
    episode->is_open = episode->covers = 1;
    if (!is_announced) ecg_queue_push(&timeline->queue, kind, start, -1, episode->uncertain);
}

void ecg_timeline_begin(ecg_timeline *timeline, ecg_kind kind, int64_t start, int64_t until, int uncertain)
{
    ecg_silence *silence = &timeline->silence;
    if (kind == ECG_VT) {
        ecg_vt_state(&timeline->rhythm.vt, after_announced(silence, start), until, uncertain);
        return;
    }
    ecg_episode *episode = EPISODE(timeline, kind);
    if (is_outage(kind)) ecg_rhythm_cut_short(&timeline->rhythm, &timeline->queue);
    episode->uncertain = uncertain != 0;
    if (episode->covers) return;
    /* A flat line is both lost signal and a quiet one. */
    if (is_outage(kind) && ecg_stillness_is_overdue(&silence->stillness))
        episode->uncertain |= ecg_silence_warn(silence, until) != 0;
    open_episode(timeline, kind, start);
}

void ecg_timeline_end(ecg_timeline *timeline, ecg_kind kind, int64_t end)
{
    ecg_silence *silence = &timeline->silence;
    if (kind == ECG_VT) {
        follow_stated_vt(timeline, end);
        ecg_vt_unstate(&timeline->rhythm.vt, &timeline->queue, end);
        follow_stated_vt(timeline, end);
        return;
    }
    ecg_episode *episode = EPISODE(timeline, kind);
    end = ECG_MAX(end, episode->start);
    if (kind == ECG_VF) silence->has_warned = 1;
    else if (kind != ECG_PAUSE) episode->uncertain |= ecg_silence_warn(silence, end) != 0;
    if (is_outage(kind)) ecg_rhythm_lose(&timeline->rhythm, &timeline->queue, episode->start, end);
    ecg_queue_push(&timeline->queue, kind, episode->start, end, episode->uncertain);
    /* After an outage the electrodes may have moved, so beats may be there and not be found. */
    if (episode->covers) ecg_silence_uncover(silence, end, is_outage(kind) ? ECG_NOISY : ECG_RIPPLED);
    memset(episode, 0, sizeof *episode);
}

void ecg_timeline_blink(ecg_timeline *timeline, ecg_kind kind, int64_t start, int64_t end)
{
    ecg_queue_push(&timeline->queue, kind, start, end, 0);
    *EPISODE(timeline, kind) = (ecg_episode){start, end < 0, 0, 0};
}

void ecg_timeline_wait(ecg_timeline *timeline, int64_t now, int64_t judged)
{
    ecg_silence *silence = &timeline->silence;
    ecg_rhythm *rhythm = &timeline->rhythm;
    follow_stated_vt(timeline, judged);
    if (timeline->vt_covers) return;
    if (judged - silence->last_beat > silence->fringe && rhythm->vt.beats)
        ecg_vt_end_run(&rhythm->vt, &timeline->queue, rhythm->vt.last_v);
    ecg_silence_wait(silence, &timeline->queue, now);
    if (ecg_timeline_is_in(timeline, ECG_NOISE) && now - silence->last_beat > silence->overdue && !rhythm->vt.is_stated)
        ecg_rhythm_cut_short(rhythm, &timeline->queue);
}

void ecg_timeline_place_beat(ecg_timeline *timeline, int64_t sample)
{
    follow_stated_vt(timeline, sample - 1);
    if (timeline->vt_covers || ecg_timeline_is_in(timeline, ECG_VF)) timeline->silence.has_warned = 1;
    ecg_silence_beat(&timeline->silence, &timeline->queue, sample);
}

void ecg_timeline_label_beat(ecg_timeline *timeline, const ecg_item *beat, char role)
{
    ecg_rhythm *rhythm = &timeline->rhythm;
    if (ecg_timeline_is_in(timeline, ECG_VF)) { /* a person may mark its waves, which make no other rhythm */
        ecg_queue_push(&timeline->queue, ECG_BEAT, beat->start, -1, 0);
        return;
    }
    rhythm->in_noise = ecg_timeline_is_in(timeline, ECG_NOISE);
    ecg_rhythm_beat(rhythm, &timeline->queue, beat, role);
    follow_stated_vt(timeline, beat->start);
}

void ecg_timeline_finish(ecg_timeline *timeline, int64_t end)
{
    if (timeline->rhythm.vt.is_stated) ecg_timeline_end(timeline, ECG_VT, end);
    for (int kind = ECG_GAP; kind <= ECG_PAUSE; kind++)
        if (EPISODE(timeline, kind)->is_open) ecg_timeline_end(timeline, (ecg_kind)kind, end);
    ecg_silence_finish(&timeline->silence, &timeline->queue, end);
    ecg_rhythm_finish(&timeline->rhythm, &timeline->queue, end);
}
