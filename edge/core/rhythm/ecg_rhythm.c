#include "ecg_rhythm.h"

#include <string.h>

#include "ecg_math.h"

/* Hysteresis: the rate must return inside its limit by this factor to end an event. */
#define RATE_MARGIN 1.05f
/* An interval is capped at this multiple of the bradycardia interval, so that one pause is not a bradycardia. */
#define LONGEST_SLOW 1.5f
/* A rhythm is taken to go on through a loss of signal that is shorter than this. */
#define BRIDGED_S 3.0f
/* The signal on the two sides of a longer loss than this counts as two recordings. */
#define APART_S 30.0f
enum { COUPLET_BEATS = 2, BIGEMINY_SPACING = 2, TRIGEMINY_SPACING = 3 };

void ecg_rhythm_set_thresholds(ecg_rhythm *rhythm, float rate_hz, const ecg_thresholds *thresholds)
{
    rhythm->run_beats = thresholds->run_beats;
    rhythm->pattern_beats = thresholds->pattern_beats;
    rhythm->sustained = ecg_round_up(thresholds->sustained_s * rate_hz);
    rhythm->bridged = (int32_t)(BRIDGED_S * rate_hz);
    rhythm->apart = (int32_t)(APART_S * rate_hz);
    rhythm->samples_a_minute = 60.0f * rate_hz;
    rhythm->slow = 60.0f * rate_hz / thresholds->bradycardia_bpm;
    rhythm->fast = 60.0f * rate_hz / thresholds->tachycardia_bpm;
    ecg_vt_set_threshold(&rhythm->vt, rate_hz, thresholds->run_beats);
    ecg_af_set_threshold(&rhythm->af, rate_hz, thresholds->af_s);
}

/* `last` is the run's latest beat. */
static void push_run(const ecg_rhythm *rhythm, ecg_queue *queue, int kind, int64_t last, int64_t end)
{
    const ecg_run *run = &rhythm->run;
    ecg_queue_push(queue, kind, run->start, end, rhythm->in_noise);
    ecg_queue_count_beats(queue, run->beats, ecg_bpm(run->beats, last - run->start, rhythm->samples_a_minute));
}

static void end_run(ecg_rhythm *rhythm, ecg_queue *queue)
{
    ecg_run *run = &rhythm->run;
    int64_t last = rhythm->last_beat;
    if (run->kind == ECG_V_RUN && run->beats == COUPLET_BEATS) push_run(rhythm, queue, ECG_COUPLET, last, last);
    if (run->kind && run->beats >= rhythm->run_beats) push_run(rhythm, queue, run->kind, last, last);
    run->kind = 0;
}

static int run_kind(char role)
{
    return role == 'V' ? ECG_V_RUN : role == 'S' ? ECG_S_RUN : 0;
}

static void follow_run(ecg_rhythm *rhythm, ecg_queue *queue, int64_t sample, int kind)
{
    ecg_run *run = &rhythm->run;
    if (kind != run->kind) {
        end_run(rhythm, queue);
        *run = (ecg_run){sample, kind, 0};
    }
    if (kind && run->beats < INT32_MAX && ++run->beats == rhythm->run_beats) push_run(rhythm, queue, kind, sample, -1);
}

static int pattern_kind(const ecg_pattern *pattern)
{
    return pattern->spacing == BIGEMINY_SPACING    ? ECG_BIGEMINY
           : pattern->spacing == TRIGEMINY_SPACING ? ECG_TRIGEMINY
                                                   : 0;
}

static void end_pattern(ecg_rhythm *rhythm, ecg_queue *queue)
{
    ecg_pattern *pattern = &rhythm->pattern;
    if (pattern_kind(pattern) && pattern->beats >= rhythm->pattern_beats)
        ecg_queue_push(queue, pattern_kind(pattern), pattern->start, pattern->last_v, 0);
    pattern->spacing = 0;
}

static void follow_pattern(ecg_rhythm *rhythm, ecg_queue *queue, int64_t sample, int is_v)
{
    ecg_pattern *pattern = &rhythm->pattern;
    if (!is_v) {
        if (pattern->since_v == TRIGEMINY_SPACING) {
            end_pattern(rhythm, queue);
            pattern->since_v = 0;
        } else if (pattern->since_v) {
            pattern->since_v++;
        }
        return;
    }
    if (pattern->since_v != pattern->spacing) {
        end_pattern(rhythm, queue);
        pattern->spacing = pattern->since_v;
        pattern->start = pattern->last_v;
        pattern->beats = 1;
    }
    pattern->since_v = 1;
    pattern->last_v = sample;
    if (pattern_kind(pattern) && pattern->beats < rhythm->pattern_beats && ++pattern->beats == rhythm->pattern_beats)
        ecg_queue_push(queue, pattern_kind(pattern), pattern->start, -1, 0);
}

static int pace_kind(const ecg_rhythm *rhythm, float interval, float margin)
{
    return interval > rhythm->slow / margin ? ECG_BRADYCARDIA : interval < rhythm->fast * margin ? ECG_TACHYCARDIA : 0;
}

static void end_pace(ecg_rhythm *rhythm, ecg_queue *queue, int64_t end)
{
    ecg_pace *pace = &rhythm->pace;
    if (pace->announced) ecg_queue_push(queue, pace->kind, pace->start, end, 0);
    memset(pace, 0, sizeof *pace);
}

/* Averaging starts only at an interval that is out of range, so most beats need no work. */
static void follow_pace(ecg_rhythm *rhythm, ecg_queue *queue, const ecg_item *beat)
{
    ecg_pace *pace = &rhythm->pace;
    float interval = (float)(int32_t)ECG_MIN(beat->start - beat->previous, INT32_MAX);
    if (!pace->kind && !pace_kind(rhythm, interval, 1.0f)) return;
    if (!pace->count) pace->start = beat->previous;
    ecg_remember(pace->intervals, ECG_RATE_BEATS, ECG_MIN(interval, LONGEST_SLOW * rhythm->slow));
    pace->count = ECG_MIN(pace->count + 1, ECG_RATE_BEATS);

    float sum = 0.0f;
    for (int i = 0; i < pace->count; i++) sum += pace->intervals[i];
    int kind = pace_kind(rhythm, sum / (float)pace->count, pace->announced ? RATE_MARGIN : 1.0f);
    if (pace->kind && kind != pace->kind) {
        /* The mean lags, so the event ended with the last interval that was out of range. */
        int64_t end = beat->start;
        for (int i = 0; i < pace->count && pace_kind(rhythm, pace->intervals[i], 1.0f) != pace->kind; i++)
            end -= (int32_t)pace->intervals[i];
        end_pace(rhythm, queue, ECG_MAX(end, pace->start));
        return;
    }
    pace->kind = kind;
    if (kind && !pace->announced && beat->start - pace->start >= rhythm->sustained &&
        pace->count >= ECG_RATE_BEATS / 2) {
        pace->announced = 1;
        ecg_queue_push(queue, kind, pace->start, -1, 0);
    }
}

void ecg_rhythm_cut_short(ecg_rhythm *rhythm, ecg_queue *queue)
{
    end_run(rhythm, queue);
    if (!rhythm->vt.is_stated) ecg_vt_end_run(&rhythm->vt, queue, rhythm->last_beat);
    end_pattern(rhythm, queue);
    rhythm->pattern.since_v = 0;
    end_pace(rhythm, queue, rhythm->last_beat);
    ecg_af_end(&rhythm->af, queue, rhythm->last_beat);
}

void ecg_rhythm_beat(ecg_rhythm *rhythm, ecg_queue *queue, const ecg_item *beat, char role)
{
    if (beat->previous < 0 && beat->start - rhythm->last_beat > rhythm->bridged) ecg_rhythm_cut_short(rhythm, queue);
    ecg_queue_push(queue, ECG_BEAT, beat->start, -1, 0);
    /* A low-confidence beat can continue an established run or pattern, but cannot start one. */
    int in_run = rhythm->run.beats >= rhythm->run_beats && rhythm->run.kind == run_kind(role);
    const ecg_pattern *pattern = &rhythm->pattern;
    int in_pattern =
        pattern_kind(pattern) && pattern->beats >= rhythm->pattern_beats && pattern->since_v == pattern->spacing;
    follow_run(rhythm, queue, beat->start, beat->doubtful && !in_run ? 0 : run_kind(role));
    if (rhythm->run.kind == ECG_V_RUN) ecg_vt_take_v(&rhythm->vt, queue, beat->start, rhythm->in_noise);
    else ecg_vt_end_run(&rhythm->vt, queue, beat->start);
    follow_pattern(rhythm, queue, beat->start, role == 'V' && (!beat->doubtful || in_pattern));
    if (beat->previous >= 0) follow_pace(rhythm, queue, beat);
    int is_in_v_run = rhythm->run.kind == ECG_V_RUN && rhythm->run.beats > 1; /* which says nothing of the atria */
    if (!is_in_v_run) ecg_af_follow(&rhythm->af, queue, beat);
    rhythm->last_beat = beat->start;
}

void ecg_rhythm_lose(ecg_rhythm *rhythm, ecg_queue *queue, int64_t start, int64_t end)
{
    if (end - start > rhythm->apart) ecg_af_finish(&rhythm->af, queue, rhythm->last_beat, start, end);
}

void ecg_rhythm_finish(ecg_rhythm *rhythm, ecg_queue *queue, int64_t end)
{
    ecg_af_finish(&rhythm->af, queue, rhythm->last_beat, end, end);
    ecg_rhythm_cut_short(rhythm, queue);
}
