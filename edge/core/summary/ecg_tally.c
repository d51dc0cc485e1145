#include "ecg_tally.h"

#include "ecg_math.h"

#define BIT(kind) (1u << (kind))
#define OUTAGES (BIT(ECG_GAP) | BIT(ECG_LEAD_OFF))
#define LOSSES (OUTAGES | BIT(ECG_NOISE))
/* In these, beats may be lost, false, or not from the sinus node. */
#define DISTURBANCES (LOSSES | BIT(ECG_VF) | BIT(ECG_VT) | BIT(ECG_AF) | BIT(ECG_PAUSE))

/* An N with less confidence than this is doubted. Many such are early atrial beats. */
#define SURE_N 0.8f
/* A longer gap than this lies between two sittings: nothing was being recorded. */
#define SITTINGS_APART_S 30.0f
/* One interval at 25 beats a minute, and the time that a label takes. */
#define STALE_S 3.4f
/* A healthy sinus node seldom goes under this rate, even in sleep. */
#define SLOWEST_SINUS_BPM 40.0f
/* It passes the first of these rates well before it reaches the second. So a rate that is found to be racing, as after
 * noise, has jumped unless the mean of the last few dozen intervals was active. */
#define ACTIVE_BPM 110.0f
#define RACING_BPM 150.0f
#define USUAL_WEIGHT 0.04f
#define FIRST_USUAL_S 1.0f
/* A jump of the rate this long before an episode still counts as its onset. */
#define ONSET_S 3.0f
/* S beats in a row at up to this rate are no tachycardia, and count only as so many S beats. */
#define ATRIAL_RUN_BPM 100.0f
/* For this long before noise and after it, beats are often lost or false too. */
#define BEFORE_NOISE_S 3.0f
#define AFTER_NOISE_S 10.0f
/* An interval adds at most this much to the sum of them, which keeps it within 32 bits. */
#define LONGEST_INTERVAL_S 3600.0f

ECG_APART double ecg_quotient(int64_t count, float divisor)
{
    return (double)count / (double)divisor;
}

static ECG_APART double seconds_in(const ecg_tally *tally, int64_t start, int64_t end)
{
    return ecg_quotient(end > start ? end - start : 0, tally->rate_hz);
}

static int class_of(char role)
{
    int label = ECG_LABEL_N;
    while (label < ECG_LABEL_Q && ECG_AAMI_ROLES[label] != role) label++;
    return label;
}

/* Whether there has been no noise from a while before `sample` until now. */
static int is_clean_since(const ecg_tally *tally, int64_t sample)
{
    return !(tally->open & BIT(ECG_NOISE)) && sample >= tally->clean_from;
}

int ecg_tally_settle(ecg_tally *tally)
{
    return ecg_sinus_take(&tally->sinus, &tally->recent, tally->rate_hz, &tally->totals.sinus);
}

/* Note when the rate last did what the sinus node does not. `interval_s` is 0 if it is unknown. */
static void follow_rate(ecg_tally *tally, float interval_s)
{
    int64_t now = tally->recent.last_beat;
    /* In noise, beats that are lost or false would look like a jump. */
    if (!is_clean_since(tally, now) || interval_s <= 0.0f) return;
    int jump = ecg_recent_jump(&tally->recent);
    if (interval_s > 60.0f / SLOWEST_SINUS_BPM) {
        float bpm = ecg_recent_bpm(&tally->recent, tally->rate_hz);
        if (bpm > 0.0f && bpm < SLOWEST_SINUS_BPM) jump = ECG_BRADYCARDIA;
    }
    if (tally->usual_s <= 0.0f) tally->usual_s = FIRST_USUAL_S;
    if (tally->usual_s >= 60.0f / ACTIVE_BPM && interval_s <= 60.0f / RACING_BPM &&
        ecg_recent_bpm(&tally->recent, tally->rate_hz) >= RACING_BPM)
        jump = ECG_TACHYCARDIA;
    tally->usual_s = ecg_towards(tally->usual_s, interval_s, USUAL_WEIGHT);
    if (jump == ECG_BRADYCARDIA) tally->slower_at = now;
    if (jump == ECG_TACHYCARDIA) tally->faster_at = now;
}

static int take_beat(ecg_tally *tally, const ecg_item *beat, char role)
{
    ecg_totals *totals = &tally->totals;
    int is_nn = tally->recent.count == ECG_RECENT_BEATS && ecg_tally_settle(tally);
    int flags = (role == 'N' ? ECG_IS_NORMAL : 0) | (beat->confidence >= SURE_N ? ECG_IS_SURE : 0);
    if (tally->open & DISTURBANCES || tally->recent.last_beat < tally->disturbed_until) flags |= ECG_IS_DISTURBED;
    if (!is_clean_since(tally, beat->start)) flags |= ECG_IS_NEAR_NOISE;
    ecg_recent_add(&tally->recent, beat, flags);
    totals->classes[class_of(role)]++;
    float interval_s = ecg_smaller((float)ecg_recent_interval(&tally->recent, 0) / tally->rate_hz, LONGEST_INTERVAL_S);
    if (interval_s > 0.0f) {
        totals->interval_sum += (int32_t)(interval_s * ECG_UNITS_A_SECOND + 0.5f);
        totals->intervals++;
    }
    follow_rate(tally, interval_s);
    return is_nn;
}

/* A brief outage may lie in noise, and that time is lost only once. */
static void count_loss(ecg_tally *tally, const ecg_item *event, double length_s)
{
    ecg_totals *totals = &tally->totals;
    if (event->kind != ECG_NOISE) totals->outage_s += length_s;
    if (event->kind == ECG_GAP && (float)length_s > SITTINGS_APART_S) totals->between_s += length_s;
    int64_t end = tally->open & BIT(ECG_NOISE) ? ECG_MIN(event->end, tally->noise_start) : event->end;
    if (end <= event->start) return;
    totals->lost_s += seconds_in(tally, event->start, end) -
                      seconds_in(tally, ECG_MAX(event->start, tally->lost_from), ECG_MIN(end, tally->lost_until));
    tally->lost_from = event->start;
    tally->lost_until = end;
}

/* Returns 1 if it is the longest so far. */
static int count_episode(ecg_episodes *episodes, const ecg_item *event, float length_s)
{
    episodes->count++;
    episodes->sure += !event->uncertain;
    episodes->total_s += length_s;
    if (length_s < episodes->longest_s) return 0;
    episodes->longest_s = length_s;
    return 1;
}

/* A rate that began with a jump is no sinus rhythm. VT needs no second finding. */
static void count_rate(ecg_tally *tally, ecg_episodes *episodes, const ecg_item *event, int64_t jump, float length_s)
{
    count_episode(episodes, event, length_s);
    if (event->kind == ECG_TACHYCARDIA && (tally->open & BIT(ECG_VT) || tally->ventricular_end > event->start)) return;
    if (jump && jump >= event->start - (int32_t)(ONSET_S * tally->rate_hz))
        tally->totals.unlike_sinus |= BIT(event->kind);
}

static void take_ended(ecg_tally *tally, const ecg_item *event)
{
    ecg_totals *totals = &tally->totals;
    double exact_s = seconds_in(tally, event->start, event->end);
    float length_s = (float)exact_s;
    int is_loss = (BIT(event->kind) & LOSSES) != 0;
    if (event->kind == ECG_NOISE) tally->clean_from = event->end + (int32_t)(AFTER_NOISE_S * tally->rate_hz);
    int is_slow_s_run = event->kind == ECG_S_RUN && event->beats && event->bpm <= ATRIAL_RUN_BPM;
    if (!event->uncertain && !is_slow_s_run && is_clean_since(tally, event->start)) totals->kinds |= BIT(event->kind);
    if (is_loss) count_loss(tally, event, exact_s);
    if (event->uncertain && (is_loss || event->kind == ECG_PAUSE)) {
        int64_t since = ECG_MAX(tally->recent.last_beat, tally->ventricular_end);
        totals->silent_s = ecg_larger(totals->silent_s, (float)seconds_in(tally, since, event->end));
        totals->may_have_stopped |= is_loss;
    }
    switch (event->kind) {
    case ECG_VF:
        count_episode(&totals->vf, event, length_s);
        tally->ventricular_end = event->end;
        break;
    case ECG_PAUSE: count_episode(&totals->pauses, event, length_s); break;
    case ECG_AF: count_episode(&totals->af, event, event->uncertain ? 0.0f : length_s); break;
    case ECG_BRADYCARDIA: count_rate(tally, &totals->slow, event, tally->slower_at, length_s); break;
    case ECG_TACHYCARDIA: count_rate(tally, &totals->fast, event, tally->faster_at, length_s); break;
    case ECG_VT:
        tally->ventricular_end = event->end;
        if (!count_episode(&totals->vt, event, length_s)) break;
        totals->vt_beats = event->beats;
        totals->vt_bpm = event->bpm;
        break;
    default: break;
    }
}

int ecg_tally_take(ecg_tally *tally, const ecg_item *item, char role)
{
    if (item->kind == ECG_BEAT) return take_beat(tally, item, role);
    int has_ended = item->end >= 0;
    tally->open = has_ended ? tally->open & ~BIT(item->kind) : tally->open | BIT(item->kind);
    if (BIT(item->kind) & DISTURBANCES) {
        ecg_recent_flag(&tally->recent, ECG_IS_DISTURBED, item->start, has_ended ? item->end : INT64_MAX);
        tally->disturbed_until = ECG_MAX(tally->disturbed_until, item->end);
    }
    if (item->kind == ECG_NOISE)
        ecg_recent_flag(&tally->recent, ECG_IS_NEAR_NOISE, item->start - (int32_t)(BEFORE_NOISE_S * tally->rate_hz),
                        INT64_MAX);
    if (has_ended) take_ended(tally, item);
    else if (item->kind == ECG_NOISE) tally->noise_start = item->start;
    return 0;
}

void ecg_tally_leap(ecg_tally *tally, ecg_kind kind, double seconds)
{
    ecg_totals *totals = &tally->totals;
    totals->earlier_s += seconds;
    totals->lost_s += seconds;
    totals->outage_s += seconds;
    if (kind == ECG_GAP) totals->between_s += seconds;
}

float ecg_tally_heart_rate(const ecg_tally *tally, int64_t now)
{
    int is_stale = now - tally->recent.last_beat > (int32_t)(STALE_S * tally->rate_hz);
    return is_stale || tally->open & (LOSSES | BIT(ECG_VF)) ? 0.0f : ecg_recent_bpm(&tally->recent, tally->rate_hz);
}
