#include "ecg_quality.h"

#include "ecg_math.h"

/* Above this bluntness a peak may be a wide QRS or electrode motion. Below, only a QRS or muscle. */
#define BLUNT 1.5f
/* Trust is counted in good beats: it starts at a few, and bridges a few dozen poor ones at most. */
#define FIRST_TRUST 1.5f
#define PROVEN_TRUST 6.0f
#define FULL_TRUST 8.0f
/* A search is made at each new peak, so suspicion is full after a few seconds of noise. */
#define SUSPICION_STEP 0.05f
#define RECURRENCES 6.0f

/* How nearly `b` repeats `a`, in shape and size: positive for a repeat. Electrode motion makes
 * blunt waves that are roughly alike, so a blunt complex has to repeat more exactly. */
static float repetition(const ecg_peak *a, const ecg_peak *b)
{
    float growth = ecg_log_ratio(a->height[ECG_FAST], b->height[ECG_FAST]);
    float difference = 1.0f - ecg_shape_likeness(a->shape, b->shape) + 0.3f * growth * growth;
    float excess = ECG_MAX(ecg_peak_bluntness(a) / BLUNT, 1.0f);
    return ecg_log_ratio(0.25f, (difference + 0.006f) * excess * excess);
}

/* Ranks a QRS above a taller T wave. */
static float sharp_height(const ecg_peak *peak)
{
    return peak->height[ECG_FAST] / ecg_peak_bluntness(peak);
}

/* How well the peaks from `first` on bear `peak` out. Those as tall that do not repeat it are rivals. */
static float support(const ecg_peaks *peaks, int first, const ecg_peak *peak, ecg_heartbeat *heart, int *rivals)
{
    int members = 0;
    float sum = 0.0f;
    ecg_tick latest = 0, shortest = ECG_TRACE_TICKS, longest = 0;
    for (int i = first; i < peaks->count; i++) {
        const ecg_peak *other = ecg_peaks_at(peaks, i);
        float repeat = repetition(peak, other);
        if (repeat <= 0.0f || (members && other->tick - latest < ECG_REFRACTORY_TICKS)) {
            *rivals += sharp_height(other) > 0.9f * sharp_height(peak);
            continue;
        }
        if (members++) {
            shortest = ECG_MIN(shortest, other->tick - latest);
            longest = ECG_MAX(longest, other->tick - latest);
        } else {
            heart->first = other->tick;
        }
        latest = other->tick;
        if (other != peak) sum += ECG_MIN(repeat, 3.0f);
    }
    if (members < 2) return 0.0f;
    heart->example = peak;
    heart->rr_s = (float)(int32_t)(latest - heart->first) / (float)(ECG_TICK_HZ * (members - 1));
    /* Sinus rhythm keeps its intervals within a tenth of each other. Noise seldom does. */
    return members >= 3 && 10 * longest < 11 * shortest ? 1.5f * sum : sum;
}

/* How alike the trace is around two peaks, from 0.3 s before to 0.1 s after, in the slow band. */
static float trace_likeness(const ecg_signal *signal, ecg_tick a, ecg_tick b)
{
    float curves[2][40];
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < 40; i++) {
            ecg_tick at = (k ? a : b) + 2 * (i - 30);
            curves[k][i] = 2.0f * ECG_TRACE(signal, at) - ECG_TRACE(signal, at - 10) - ECG_TRACE(signal, at + 10);
        }
    return ecg_likeness(curves[0], curves[1], 40);
}

static float bulk(const ecg_peak *peak)
{
    return peak->height[ECG_FAST] + 0.5f * peak->height[ECG_SLOW];
}

/* A slow heart with wide or noisy complexes has too few of them in view to outweigh the suspicion.
 * But its tall peaks go on being alike for as long as one watches, which those of noise do not. */
static void count_recurrence(ecg_quality *quality, const ecg_signal *signal, const ecg_peak *peak, const float *floor)
{
    ecg_tick since = peak->tick - quality->candidate.tick;
    if (peak->tick <= quality->counted) return;
    quality->counted = peak->tick;
    if (since > ECG_PEAK_LIFE_TICKS) quality->recurrences = 0.0f;
    if (quality->recurrences > 0.0f) {
        float size = bulk(peak) / bulk(&quality->candidate);
        int rival = size > 0.65f || (sharp_height(peak) > 0.6f * sharp_height(&quality->candidate) &&
                                     peak->height[ECG_FAST] > 3.0f * floor[ECG_FAST]);
        if (!rival || (size < 1.55f && since < ECG_TICKS(0.25))) return;
        /* Muscle noise spoils the fine shape, and leaves the coarse one. But electrode motion repeats
         * coarsely too, so that counts only for a peak that returns to its baseline. */
        int fine = peak->height[ECG_FAST] > 3.0f * floor[ECG_FAST] &&
                   ecg_shape_likeness(peak->shape, quality->candidate.shape) > 0.93f;
        int coarse = peak->height[ECG_SLOW] > 3.0f * floor[ECG_SLOW] && peak->step < 0.35f &&
                     trace_likeness(signal, peak->tick, quality->candidate.tick) > 0.92f;
        int alike = size > 0.65f && size < 1.55f && (fine || coarse);
        quality->recurrences += alike ? 1.0f : -2.0f;
        if (alike) {
            quality->candidate_rr_s = (float)(int32_t)since / ECG_TICK_HZ;
            quality->candidate = *peak;
        }
    }
    if (quality->recurrences <= 0.0f) {
        quality->candidate = *peak;
        quality->recurrences = 1.0f;
    }
}

int ecg_quality_find_heart(ecg_quality *quality, const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from,
                           ecg_tick now, float quantum, ecg_heartbeat *found)
{
    int first = 0, cells = (int)ECG_MIN((now - from) / ECG_CELL_TICKS, ECG_ENVELOPE_CELLS) / 8 * 8;
    while (first < peaks->count && ecg_peaks_at(peaks, first)->tick <= from) first++;
    if (cells == 0) return 0;
    float floor = ecg_peaks_floor(peaks, ECG_FAST, now, cells);
    float floors[ECG_BANDS] = {floor, ecg_peaks_floor(peaks, ECG_SLOW, now, cells)};
    found->example = 0;
    if (first < peaks->count)
        count_recurrence(quality, signal, ecg_peaks_at(peaks, peaks->count - 1), floors);
    for (int i = first; i < peaks->count; i++) {
        const ecg_peak *peak = ecg_peaks_at(peaks, i);
        float clearance = ecg_log_ratio(peak->height[ECG_FAST], 1.6f * floor), bluntness = ecg_peak_bluntness(peak);
        /* A QRS stands clear, spans several steps of the converter, and returns to its baseline. */
        if (clearance <= 0.0f || peak->swing < 4.0f * quantum || peak->step > 0.7f || bluntness > 3.0f * BLUNT) continue;
        if (found->example && sharp_height(peak) <= sharp_height(found->example)) continue;

        ecg_heartbeat heart = {0};
        int rivals = 0;
        float proof = support(peaks, first, peak, &heart, &rivals) * ECG_MIN(clearance, 3.0f);
        float doubt = quality->suspicion * (5.0f + 11.0f * ecg_clamp(bluntness - BLUNT, 0.0f, 1.0f));
        if (!quality->has_known) doubt *= 1.5f; /* nobody may be wearing the electrodes */
        int known = quality->has_known && repetition(&quality->known, peak) > -0.2f;
        if (proof > (known ? 0.6f : 0.8f + 0.3f * (float)rivals + doubt)) *found = heart;
    }
    const ecg_peak *candidate = &quality->candidate;
    if (!found->example && quality->recurrences >= RECURRENCES && candidate->tick > from &&
        candidate->swing >= 4.0f * quantum)
        *found = (ecg_heartbeat){candidate, candidate->tick, ECG_MIN(quality->candidate_rr_s, 2.5f)};
    if (found->example) quality->trust = FIRST_TRUST, quality->recurrences = 0.0f;
    else quality->suspicion = ECG_MIN(quality->suspicion + SUSPICION_STEP, 1.0f);
    return found->example != 0;
}

int ecg_quality_accept(ecg_quality *quality, const ecg_qrs *qrs)
{
    /* Peaks of noise reach a familiarity of about 0.75 by chance, and stand under e times the floor. */
    float clearance = ECG_MIN(ecg_log_ratio(qrs->peak.height[ECG_FAST], qrs->floor[ECG_FAST]), 3.0f) - 1.0f;
    float change = qrs->familiarity - 0.75f + (clearance < 0.0f ? 1.2f : 0.18f) * clearance;
    if (quality->has_known) {
        change += 0.25f * ecg_clamp(repetition(&quality->known, &qrs->peak) + 0.5f, 0.0f, 1.0f);
    } else {
        /* Until a heart has proved itself, blunt complexes must go on repeating exactly. */
        float blunt = ecg_clamp(ecg_peak_bluntness(&qrs->peak) - BLUNT, 0.0f, 1.0f);
        change -= 12.0f * blunt * ECG_MIN(1.0f - qrs->familiarity, 0.1f);
    }
    quality->trust = ECG_MIN(quality->trust + change, FULL_TRUST);
    if (quality->trust > PROVEN_TRUST && qrs->typicality > 0.95f) {
        quality->known = qrs->peak;
        quality->has_known = 1;
        quality->suspicion = 0.0f;
    }
    if (quality->trust <= 0.0f) quality->suspicion = 1.0f;
    return quality->trust > 0.0f;
}
