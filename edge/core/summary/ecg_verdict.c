#include "ecg_verdict.h"

#include <string.h>

#include "ecg_math.h"

#define BIT(number) (1u << (number))
#define FINDING(name, holds) ((holds) ? BIT(ECG_FINDING_##name) : 0u)
#define V_PATTERNS (BIT(ECG_COUPLET) | BIT(ECG_V_RUN) | BIT(ECG_BIGEMINY) | BIT(ECG_TRIGEMINY))

/* The least signal, and the fewest beats, that say anything of a rhythm. */
#define SHORTEST_S 8.0f
#define FEWEST_BEATS 5
/* `regular` needs this share of what was recorded to be readable. For a finding, ENOUGH_S is enough too. */
#define LEAST_READABLE 0.5f
#define ENOUGH_S 60.0f
/* A recording up to this long is a spot check, which is taken awake and at rest. A longer one may hold sleep. */
#define SPOT_CHECK_S 120.0f
/* The shares of all beats from which ectopy is frequent, paced and fusion beats matter, and lone dropped beats do. */
#define FREQUENT 0.01f
#define OFTEN_PACED 0.1f
#define OFTEN_DROPPED 0.001f
/* Variability needs this many differences, and NN intervals that stand for this share of the beats. */
#define FEWEST_CHANGES 5
#define LEAST_NN_SHARE 0.25f
#define UNITS_A_MS (ECG_UNITS_A_SECOND / 1000.0f)

const char *ecg_verdict_name(int verdict)
{
    static const char *const names[] = {"vf", "vt", "af", "findings", "regular", "unclear"};
    return verdict >= 0 && verdict <= ECG_VERDICT_UNCLEAR ? names[verdict] : NULL;
}

const char *ecg_finding_name(int finding)
{
    static const char *const names[ECG_FINDING_COUNT] = {
        "vf",           "vt",  "pause", "av_block", "af",     "flutter",  "bradycardia", "tachycardia",
        "dropped_beat", "pvc", "pac",   "paced",    "fusion", "wide_qrs", "unusual"};
    return finding >= 0 && finding < ECG_FINDING_COUNT ? names[finding] : NULL;
}

static void copy_counts(const ecg_totals *totals, ecg_summary *summary)
{
    summary->N = totals->classes[ECG_LABEL_N];
    summary->S = totals->classes[ECG_LABEL_S];
    summary->V = totals->classes[ECG_LABEL_V];
    summary->F = totals->classes[ECG_LABEL_F];
    summary->Q = totals->classes[ECG_LABEL_Q];
    summary->beats = summary->N + summary->S + summary->V + summary->F + summary->Q;
    summary->intervals = totals->intervals;
    if (totals->intervals)
        summary->mean_bpm =
            60.0f * ECG_UNITS_A_SECOND / (float)ecg_quotient(totals->interval_sum, (float)totals->intervals);
    summary->nn_intervals = totals->sinus.intervals;
    summary->dropped_beats = totals->sinus.dropped_beats;
    summary->kinds = totals->kinds;
    summary->vf = totals->vf;
    summary->vt = totals->vt;
    summary->pauses = totals->pauses;
    summary->af = totals->af;
    summary->slow = totals->slow;
    summary->fast = totals->fast;
    summary->vt_beats = totals->vt_beats;
    summary->vt_bpm = totals->vt_bpm;
    summary->silent_s = totals->silent_s;
}

static ecg_reading reading_of(const ecg_summary *summary, float recorded_s, float outage_s)
{
    float read_s = summary->intervals && summary->beats >= FEWEST_BEATS ? recorded_s - summary->unread_s : 0.0f;
    if (recorded_s < SHORTEST_S)
        return recorded_s + summary->unrecorded_s < SHORTEST_S ? ECG_TOO_SHORT : ECG_TOO_LITTLE_SIGNAL;
    if (read_s >= LEAST_READABLE * recorded_s) return ECG_MOSTLY_READ;
    if (read_s >= ENOUGH_S) return ECG_PARTLY_READ;
    return outage_s > (1.0f - LEAST_READABLE) * recorded_s ? ECG_TOO_LITTLE_SIGNAL : ECG_TOO_NOISY;
}

/* Returns the time that was recorded. */
static float account_for_time(const ecg_totals *totals, float unreadable_s, ecg_summary *summary)
{
    float recorded_s = (float)(summary->duration - totals->between_s);
    float unread_s = (float)(totals->lost_s - totals->between_s) + unreadable_s;
    summary->unrecorded_s = (float)totals->between_s;
    summary->unread_s = summary->beats || totals->vf.count ? ECG_MIN(unread_s, recorded_s) : recorded_s;
    if (recorded_s > 0.0f) summary->usable = (recorded_s - summary->unread_s) / (recorded_s + summary->unrecorded_s);
    summary->reading = reading_of(summary, recorded_s, (float)(totals->outage_s - totals->between_s));
    return recorded_s;
}

/* These are told however poor the signal is. */
static uint32_t dangers(const ecg_totals *totals)
{
    return FINDING(VF, totals->vf.count) | FINDING(VT, totals->vt.count) |
           FINDING(PAUSE, totals->pauses.count || totals->may_have_stopped);
}

/* A sinus rate may drift past a threshold, in exercise or in sleep. That is no finding, unless a spot check is
 * outside the threshold on average, or is unusual too. */
static uint32_t rate_findings(const ecg_totals *totals, float mean_bpm, const ecg_thresholds *thresholds,
                              int is_spot_check, int is_unusual)
{
    int has_slow_spell = totals->slow.count && is_unusual, has_fast_spell = totals->fast.count && is_unusual;
    int is_slow = is_spot_check && (mean_bpm < thresholds->bradycardia_bpm || has_slow_spell);
    int is_fast = mean_bpm > thresholds->tachycardia_bpm || (is_spot_check && has_fast_spell);
    return FINDING(BRADYCARDIA, is_slow || totals->unlike_sinus & BIT(ECG_BRADYCARDIA)) |
           FINDING(TACHYCARDIA, is_fast || totals->unlike_sinus & BIT(ECG_TACHYCARDIA));
}

/* One beat alone is a large share of a short recording, and is often an artefact, so it needs a second opinion. */
static int is_frequent(int32_t count, const ecg_summary *summary, int is_unusual)
{
    return (float)count >= FREQUENT * (float)summary->beats && (count > 1 || is_unusual);
}

static uint32_t beat_findings(const ecg_summary *summary, int is_unusual)
{
    int is_odd = (float)(summary->F + summary->Q) >= OFTEN_PACED * (float)summary->beats;
    return FINDING(PVC, is_frequent(summary->V, summary, is_unusual) || summary->kinds & V_PATTERNS) |
           FINDING(PAC, is_frequent(summary->S, summary, is_unusual) || summary->kinds & BIT(ECG_S_RUN)) |
           FINDING(PACED, is_odd && summary->Q >= summary->F) | FINDING(FUSION, is_odd && summary->Q < summary->F);
}

/* Where AF is suspected of the recording as a whole, its long intervals are no dropped beats. */
static uint32_t conduction_findings(const ecg_totals *totals, const ecg_summary *summary, int may_be_af)
{
    if (may_be_af && !totals->af.sure) return 0;
    if (totals->sinus.has_block) return BIT(ECG_FINDING_AV_BLOCK);
    return FINDING(DROPPED_BEAT, (float)summary->dropped_beats > OFTEN_DROPPED * (float)summary->beats);
}

static uint32_t rhythm_findings(const ecg_totals *totals, const ecg_summary *summary, const ecg_thresholds *thresholds,
                                uint32_t suspected, int is_spot_check)
{
    int has_spells = totals->slow.count || totals->fast.count;
    /* In a long recording, sleep and exercise look unusual too. */
    int is_unusual = suspected & BIT(ECG_FINDING_UNUSUAL) && (is_spot_check || !has_spells);
    uint32_t found = (suspected & ~BIT(ECG_FINDING_UNUSUAL)) | FINDING(AF, totals->af.count);
    found |= conduction_findings(totals, summary, (found & BIT(ECG_FINDING_AF)) != 0);
    found |= rate_findings(totals, summary->mean_bpm, thresholds, is_spot_check, is_unusual);
    found |= beat_findings(summary, is_unusual);
    if (found & (BIT(ECG_FINDING_PACED) | BIT(ECG_FINDING_FUSION))) found &= ~BIT(ECG_FINDING_WIDE_QRS);
    return found | FINDING(UNUSUAL, is_unusual && !found && !dangers(totals));
}

static uint32_t asides(const ecg_summary *summary)
{
    return FINDING(BRADYCARDIA, summary->slow.count) | FINDING(TACHYCARDIA, summary->fast.count) |
           FINDING(DROPPED_BEAT, summary->dropped_beats) | FINDING(PVC, summary->V) | FINDING(PAC, summary->S);
}

static ecg_recording_verdict verdict_of(const ecg_summary *summary)
{
    if (summary->findings & BIT(ECG_FINDING_VF)) return ECG_VERDICT_VF;
    if (summary->findings & BIT(ECG_FINDING_VT)) return ECG_VERDICT_VT;
    if (summary->findings & BIT(ECG_FINDING_AF)) return ECG_VERDICT_AF;
    if (summary->findings) return ECG_VERDICT_FINDINGS;
    return summary->reading == ECG_MOSTLY_READ ? ECG_VERDICT_REGULAR : ECG_VERDICT_UNCLEAR;
}

static ecg_hrv_status measure_variability(const ecg_sinus_totals *sinus, ecg_summary *summary)
{
    if (summary->af.count || summary->findings & BIT(ECG_FINDING_AF)) return ECG_HRV_IN_AF;
    if (summary->verdict == ECG_VERDICT_UNCLEAR) return ECG_HRV_UNCLEAR;
    if (sinus->changes < FEWEST_CHANGES || (float)sinus->intervals < LEAST_NN_SHARE * (float)summary->beats)
        return ECG_HRV_TOO_FEW;
    float count = (float)sinus->intervals;
    double mean = ecg_quotient(sinus->sum, count), spread = ecg_quotient(sinus->squares, count) - mean * mean;
    summary->sdnn_ms = sqrtf(fabsf((float)spread) * count / (count - 1.0f)) / UNITS_A_MS;
    summary->rmssd_ms = sqrtf((float)ecg_quotient(sinus->squared_changes, (float)sinus->changes)) / UNITS_A_MS;
    return ECG_HRV_GIVEN;
}

void ecg_summarise(ecg_tally *tally, int64_t samples, const ecg_thresholds *thresholds,
                   const ecg_second_opinion *opinion, ecg_summary *summary)
{
    const ecg_totals *totals = &tally->totals;
    while (tally->recent.count > 1) ecg_tally_settle(tally);
    memset(summary, 0, sizeof *summary);
    summary->duration = totals->earlier_s + ecg_quotient(samples, tally->rate_hz);
    copy_counts(totals, summary);
    int is_spot_check = account_for_time(totals, opinion ? opinion->unreadable_s : 0.0f, summary) <= SPOT_CHECK_S;
    summary->findings = dangers(totals);
    if (summary->reading <= ECG_PARTLY_READ) {
        summary->findings |=
            rhythm_findings(totals, summary, thresholds, opinion ? opinion->findings : 0, is_spot_check);
        summary->mentions = asides(summary) & ~summary->findings;
    }
    summary->verdict = verdict_of(summary);
    summary->hrv = measure_variability(&totals->sinus, summary);
}
