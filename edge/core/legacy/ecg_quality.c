#include "ecg_quality.h"

#include "ecg_math.h"

/* A peak above this bluntness may be a wide QRS or electrode motion. One below it is a QRS or muscle noise. */
#define BLUNT 1.5f
/* Trust is in units of roughly one good beat. At its maximum it lasts through a few dozen poor ones at most. */
#define FIRST_TRUST 1.5f
#define PROVEN_TRUST 6.0f
#define FULL_TRUST 8.0f
/* A search runs at each new peak, so suspicion reaches 1 after a few seconds of noise. */
#define SUSPICION_STEP 0.05f
#define RECURRENCES 6.0f
/* A QRS spans at least this many ADC steps. */
#define LEAST_QUANTA 4.0f
/* Peaks whose heights differ by more than this factor are not repeats, whatever their shapes. */
#define REPEAT_SIZE 2.5f

/* An outline is the slope of the trace over 40 ms, every 20 ms, from the P wave to the T wave. */
#define OUTLINE_POINTS 36
#define OUTLINE_STEP ECG_TICKS(0.02)
#define OUTLINE_BEFORE ECG_TICKS(0.3)
#define OUTLINE_AFTER (OUTLINE_STEP * OUTLINE_POINTS - OUTLINE_BEFORE)
#define SLOPE_LAG ECG_TICKS(0.04)
/* Outlines are aligned over this many steps to either side, because a wide QRS has no stable tip. */
#define OUTLINE_SLACK 4
/* Smaller peaks this near to a complex are its notches, its P wave or its T wave. */
#define COMPLEX_REACH ECG_TICKS(0.35)
/* Outlines are compared at rates up to 200 a minute. */
#define SHORTEST_ECHO_TICKS ECG_TICKS(0.3)
/* Ratios of bulk(). A matching complex is within ECHO_SIZE. A non-matching one above RIVAL_SIZE is a "rival", and
 * counts against the match. A QRS is DWARFING_SIZE times a P wave. */
#define ECHO_SIZE 2.0f
#define RIVAL_SIZE 0.7f
#define DWARFING_SIZE 3.0f
/* The tolerance on outline_difference, and its increase per unit of noise floor over peak height. */
#define ECHO_TOLERANCE 0.15f
#define NOISE_TOLERANCE 0.4f
#define NOISIEST_SHARE 0.5f
#define EXACT_ECHO 0.003f
/* That tolerance narrows as bluntness goes from SHARP to VERY_BLUNT. No QRS exceeds BLUNTEST_QRS. */
#define SHARP 1.2f
#define VERY_BLUNT 2.0f
#define BLUNTEST_QRS 6.0f
/* "Clearance" is the log of a complex's height over a threshold. The threshold is the noise floor times ECHO_CLEARANCE
 * times the bluntness, and the clearance is capped at FULL_CLEARANCE. */
#define ECHO_CLEARANCE 0.85f
#define FULL_CLEARANCE 3.0f
/* For the echo score: the most that one complex adds, the penalty for a rival, and the threshold for a heart. */
#define LOUDEST_ECHO 5.0f
#define RIVAL_COST 0.5f
#define ECHO_PROOF 1.0f
/* Every complex subtracts a cost, so noise drives the echo score negative, into "debt". The cost grows with the debt,
 * because electrode motion can be periodic for a while. Losing trust in a heart also sets a debt. */
#define COMPLEX_COST 0.5f
#define COST_OF_DEBT 0.1f
#define DEEPEST_DEBT 20.0f
#define DEBT_OF_LOST_TRUST 3.0f

/* How closely `b` matches `a` in shape and size: positive for a repeat. Electrode motion makes blunt waves that are
 * roughly alike, so a blunt complex has to match more closely. */
static float repetition(const ecg_peak *a, const ecg_peak *b)
{
    float growth = ecg_log_ratio(a->height[ECG_FAST], b->height[ECG_FAST]);
    float difference = 1.0f - ecg_curve_likeness(&a->shape, &b->shape) + 0.3f * growth * growth;
    float excess = ECG_MAX(ecg_bluntness(a->height) / BLUNT, 1.0f);
    return ecg_log_ratio(0.25f, (difference + 0.006f) * excess * excess);
}

/* Height divided by bluntness, which ranks a QRS above a taller T wave. */
static float sharp_height(const float *height)
{
    return height[ECG_FAST] / ecg_bluntness(height);
}

/* The repetition test: sum how well the peaks from `first` on match `peak`. Those that are about as tall, or taller,
 * but do not match are counted in `rivals`. */
static float support(const ecg_signal *signal, const ecg_peaks *peaks, int first, const ecg_peak *peak,
                     ecg_heartbeat *heart, int *rivals)
{
    int members = 0;
    float sum = 0.0f;
    ecg_peak pair[2], *other = &pair[0], *previous = &pair[1];
    ecg_tick latest = 0, shortest = ECG_TRACE_TICKS, longest = 0;
    float tallest = REPEAT_SIZE * peak->height[ECG_FAST], least = peak->height[ECG_FAST] / REPEAT_SIZE;
    float rival_height = 0.9f * sharp_height(peak->height);
    for (int i = first; i < peaks->count; i++) {
        const ecg_burst *burst = ecg_peaks_at(peaks, i);
        float repeat = 0.0f;
        if (ecg_exceeds(burst->height[ECG_FAST], least) && ecg_exceeds(tallest, burst->height[ECG_FAST])) {
            ecg_peak_read(other, burst, signal);
            repeat = repetition(peak, other);
        }
        if (repeat <= 0.0f || (members && ecg_detector_too_close(previous, other))) {
            *rivals += sharp_height(burst->height) > rival_height;
            continue;
        }
        if (members++) {
            shortest = ECG_MIN(shortest, other->tick - latest);
            longest = ECG_MAX(longest, other->tick - latest);
        } else {
            heart->first = other->tick;
        }
        latest = other->tick;
        if (other->tick != peak->tick) sum += ECG_MIN(repeat, 3.0f);
        previous = other;
        other = &pair[members % 2];
    }
    if (members < 2) return 0.0f;
    heart->example = *peak;
    heart->found = 1;
    heart->rr_s = (float)(int32_t)(latest - heart->first) / (float)(ECG_TICK_HZ * (members - 1));
    /* A bonus for RR intervals within 10% of each other, which is common in sinus rhythm and rare in noise. */
    return members >= 3 && 10 * longest < 11 * shortest ? 1.5f * sum : sum;
}

/* The slow-band cosine similarity of the trace around two peaks, from 0.3 s before to 0.1 s after. */
static float trace_likeness(const ecg_signal *signal, ecg_tick a, ecg_tick b)
{
    float curves[2][40];
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < 40; i++) {
            ecg_tick at = (k ? a : b) + 2 * (i - 30);
            curves[k][i] = (float)(2 * ECG_TRACE(signal, at) - ECG_TRACE(signal, at - 10) - ECG_TRACE(signal, at + 10));
        }
    return ecg_likeness(curves[0], curves[1], 40);
}

/* A peak's "bulk" is its height over both bands, which does not understate a wide QRS. */
static float bulk(const float *height)
{
    return height[ECG_FAST] + 0.5f * height[ECG_SLOW];
}

/* The recurrence test. A slow rhythm with wide or noisy complexes has too few of them in the peak list to overcome the
 * suspicion. But its tall peaks keep matching each other indefinitely, and those of noise do not. */
static void count_recurrence(ecg_quality *quality, const ecg_signal *signal, const ecg_peak *peak, const float *floor)
{
    ecg_tick since = peak->tick - quality->candidate.tick;
    if (peak->tick <= quality->counted) return;
    quality->counted = peak->tick;
    if (since > ECG_PEAK_LIFE_TICKS) quality->recurrences = 0.0f;
    if (quality->recurrences > 0.0f) {
        float size = bulk(peak->height) / bulk(quality->candidate.height);
        int rival = size > 0.65f || (sharp_height(peak->height) > 0.6f * sharp_height(quality->candidate.height) &&
                                     peak->height[ECG_FAST] > 3.0f * floor[ECG_FAST]);
        if (!rival || (size < 1.55f && since < ECG_TICKS(0.25))) return;
        /* Muscle noise corrupts the fine shape but not the coarse one. Electrode motion also repeats coarsely, so a
         * coarse match counts only for a peak that returns to its baseline. */
        int fine = peak->height[ECG_FAST] > 3.0f * floor[ECG_FAST] &&
                   ecg_curve_likeness(&peak->shape, &quality->candidate.shape) > 0.93f;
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

static void read_outline(const ecg_signal *signal, ecg_tick peak, int count, float *outline)
{
    for (int i = 0; i < count; i++) {
        ecg_tick end = peak - OUTLINE_BEFORE + OUTLINE_STEP * i, start = end - SLOPE_LAG;
        int32_t later = ECG_TRACE(signal, end) + ECG_TRACE(signal, end - OUTLINE_STEP / 2);
        outline[i] = (float)(later - ECG_TRACE(signal, start) - ECG_TRACE(signal, start - OUTLINE_STEP / 2));
    }
}

/* The distance to the outline at `tick`, from 0 (same shape and size) to 1, at the best alignment in half steps. */
static float outline_difference(const ecg_signal *signal, const float *outline, ecg_tick tick)
{
    enum { SPAN = OUTLINE_POINTS + 2 * OUTLINE_SLACK };
    float other[SPAN], least = 1.0f, energy = ecg_dot(outline, outline, OUTLINE_POINTS);
    for (int offset = 0; offset < OUTLINE_STEP; offset += OUTLINE_STEP / 2) {
        read_outline(signal, tick + offset - OUTLINE_SLACK * OUTLINE_STEP, SPAN, other);
        for (int shift = 0; shift <= 2 * OUTLINE_SLACK; shift++) {
            const float *slid = other + shift;
            float energies = energy + ecg_dot(slid, slid, OUTLINE_POINTS) + ECG_TINY;
            float difference = 1.0f - 2.0f * ecg_dot(outline, slid, OUTLINE_POINTS) / energies;
            least = ECG_MIN(least, difference);
        }
    }
    return least;
}

/* Whether `peak` can represent a QRS: it is the largest of its complex, and no peak from `first` on is far larger. */
static int leads_complex(const ecg_peaks *peaks, int first, const ecg_burst *peak)
{
    for (int i = 0; i < peaks->count; i++) {
        const ecg_burst *other = ecg_peaks_at(peaks, i);
        int32_t distance = ecg_burst_after(other, peak->stamp);
        int near = distance > -COMPLEX_REACH && distance < COMPLEX_REACH;
        if ((near || i >= first) && bulk(other->height) > (near ? 1.0f : DWARFING_SIZE) * bulk(peak->height)) return 0;
    }
    return 1;
}

/* The echo score of the peak at `index`, which is `heart->example`: how well the outlines of the earlier peaks from
 * `first` on match its own. Returns 0 for no match, and otherwise fills in `heart`. The tolerance is wider in noise,
 * and narrower for a blunt complex. */
static float echo(const ecg_signal *signal, const ecg_peaks *peaks, int first, int index, const float *floor,
                  ecg_heartbeat *heart)
{
    const ecg_peak *peak = &heart->example;
    float bluntness = ecg_bluntness(peak->height), noise = floor[ECG_FAST] / peak->height[ECG_FAST];
    float standing = ECG_MAX(1.0f / noise, peak->height[ECG_SLOW] / floor[ECG_SLOW]);
    float clearance = ecg_log_ratio(standing, ECHO_CLEARANCE * ecg_clamp(bluntness, BLUNT, VERY_BLUNT));
    if (clearance <= 0.0f || bluntness >= BLUNTEST_QRS) return 0.0f;
    float strictness = ecg_clamp(bluntness, SHARP, VERY_BLUNT) / BLUNT;
    float tolerance = (ECHO_TOLERANCE + NOISE_TOLERANCE * ECG_MIN(noise, NOISIEST_SHARE)) / (strictness * strictness);

    float outline[OUTLINE_POINTS], sum = 0.0f;
    read_outline(signal, peak->tick, OUTLINE_POINTS, outline);
    int repeats = 0;
    ecg_tick earliest = peak->tick;
    for (int i = index - 1; i >= first; i--) {
        const ecg_burst *other = ecg_peaks_at(peaks, i);
        ecg_tick tick = ecg_peaks_tick(peaks, other);
        if (signal->now - tick > ECG_PEAK_LIFE_TICKS + OUTLINE_AFTER) break; /* overwritten in the trace */
        float size = bulk(other->height) / bulk(peak->height);
        if (earliest - tick < SHORTEST_ECHO_TICKS || size < 1.0f / ECHO_SIZE || size > ECHO_SIZE) continue;
        float match = ecg_log_ratio(tolerance, outline_difference(signal, outline, tick) + EXACT_ECHO);
        if (match > 0.0f) {
            sum += match;
            repeats++;
            earliest = tick;
        } else if (size > RIVAL_SIZE) {
            sum -= RIVAL_COST;
        }
    }
    if (sum <= 0.0f) return 0.0f;
    heart->first = earliest;
    heart->rr_s = (float)(int32_t)(peak->tick - earliest) / (float)(ECG_TICK_HZ * repeats);
    heart->found = 1;
    return ECG_MIN(sum * ECG_MIN(clearance, FULL_CLEARANCE), LOUDEST_ECHO);
}

/* The echo test: add each complex to the score once its T wave is in the trace. The result has `found` set if the score
 * exceeds ECHO_PROOF. */
static ecg_heartbeat sum_echoes(ecg_quality *quality, const ecg_signal *signal, const ecg_peaks *peaks, int first,
                                ecg_tick now, const float *floor, float quantum)
{
    ecg_heartbeat proved = {0};
    /* Clear a negative score once there is no suspicion. */
    if (quality->suspicion <= 0.0f) quality->echoes = ECG_MAX(quality->echoes, 0.0f);
    for (int i = first; i < peaks->count; i++) {
        const ecg_burst *peak = ecg_peaks_at(peaks, i);
        ecg_tick tick = ecg_peaks_tick(peaks, peak);
        if (tick <= quality->weighed || tick + OUTLINE_AFTER > now) continue;
        if (tick - quality->weighed > ECG_PEAK_LIFE_TICKS) quality->echoes = ECG_MIN(quality->echoes, 0.0f);
        quality->weighed = tick;
        if (!leads_complex(peaks, first, peak)) continue;

        ecg_heartbeat heart = {0};
        ecg_peak_read(&heart.example, peak, signal);
        float gain = heart.example.swing < LEAST_QUANTA * quantum ? 0.0f : echo(signal, peaks, first, i, floor, &heart);
        float cost = COMPLEX_COST + COST_OF_DEBT * ECG_MAX(-quality->echoes, 0.0f);
        quality->echoes = ECG_MAX(quality->echoes + gain - cost, -DEEPEST_DEBT);
        if (heart.found && quality->echoes > ECHO_PROOF) proved = heart;
    }
    return proved;
}

int ecg_quality_find_heart(ecg_quality *quality, const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from,
                           ecg_tick now, float quantum, ecg_heartbeat *best)
{
    int first = 0, cells = (int)ECG_MIN((now - from) / ECG_CELL_TICKS, ECG_ENVELOPE_CELLS) / 8 * 8;
    while (first < peaks->count && ecg_peaks_tick(peaks, ecg_peaks_at(peaks, first)) <= from) first++;
    if (cells == 0) return 0;
    float floor = ecg_peaks_floor(peaks, ECG_FAST, now, cells);
    float floors[ECG_BANDS] = {floor, ecg_peaks_floor(peaks, ECG_SLOW, now, cells)};
    ecg_peak peak;
    best->found = 0;
    if (first < peaks->count) {
        ecg_peak_read(&peak, ecg_peaks_at(peaks, peaks->count - 1), signal);
        count_recurrence(quality, signal, &peak, floors);
    }
    for (int i = first; i < peaks->count; i++) {
        const ecg_burst *burst = ecg_peaks_at(peaks, i);
        float clearance = ecg_log_ratio(burst->height[ECG_FAST], 1.6f * floor),
              bluntness = ecg_bluntness(burst->height);
        /* A QRS rises above the noise floor, spans several ADC steps, and returns to its baseline. */
        if (clearance <= 0.0f || bluntness > 3.0f * BLUNT) continue;
        if (best->found && sharp_height(burst->height) <= sharp_height(best->example.height)) continue;
        ecg_peak_read(&peak, burst, signal);
        if (peak.swing < LEAST_QUANTA * quantum || peak.step > 0.7f) continue;

        ecg_heartbeat heart = {0};
        int rivals = 0;
        float proof = support(signal, peaks, first, &peak, &heart, &rivals) * ECG_MIN(clearance, 3.0f);
        float doubt = quality->suspicion * (5.0f + 11.0f * ecg_clamp(bluntness - BLUNT, 0.0f, 1.0f));
        if (!quality->has_known) doubt *= 1.5f; /* the electrodes may not be attached to anyone */
        int known = quality->has_known && repetition(&quality->known, &peak) > -0.2f;
        if (proof > (known ? 0.6f : 0.8f + 0.3f * (float)rivals + doubt)) *best = heart;
    }
    const ecg_peak *candidate = &quality->candidate;
    if (!best->found && quality->recurrences >= RECURRENCES && candidate->tick > from &&
        candidate->swing >= LEAST_QUANTA * quantum)
        *best = (ecg_heartbeat){*candidate, candidate->tick, ECG_MIN(quality->candidate_rr_s, 2.5f), 1};

    ecg_heartbeat echoing = sum_echoes(quality, signal, peaks, first, now, floors, quantum);
    quality->echoed = echoing.found;
    /* In heart block the P waves repeat too, and may be sharper than the QRS. */
    if (echoing.found && (!best->found || bulk(echoing.example.height) > ECHO_SIZE * bulk(best->example.height)))
        *best = echoing;

    if (best->found) quality->trust = FIRST_TRUST, quality->recurrences = quality->echoes = 0.0f;
    else quality->suspicion = ECG_MIN(quality->suspicion + SUSPICION_STEP, 1.0f);
    return best->found;
}

int ecg_quality_accept(ecg_quality *quality, const ecg_qrs *qrs)
{
    /* Noise peaks reach a familiarity of about 0.75 by chance, and stay under e (2.72) times the noise floor. */
    float clearance = ECG_MIN(ecg_log_ratio(qrs->peak.height[ECG_FAST], qrs->floor[ECG_FAST]), 3.0f) - 1.0f;
    float change = qrs->familiarity - 0.75f + (clearance < 0.0f ? 1.2f : 0.18f) * clearance;
    if (quality->has_known) {
        change += 0.25f * ecg_clamp(repetition(&quality->known, &qrs->peak) + 0.5f, 0.0f, 1.0f);
    } else if (!quality->echoed) {
        /* Until a heart has been confirmed, blunt complexes must keep matching closely. */
        float blunt = ecg_clamp(ecg_bluntness(qrs->peak.height) - BLUNT, 0.0f, 1.0f);
        change -= 12.0f * blunt * ECG_MIN(1.0f - qrs->familiarity, 0.1f);
    }
    quality->trust = ECG_MIN(quality->trust + change, FULL_TRUST);
    if (quality->trust > PROVEN_TRUST && qrs->typicality > 0.95f) {
        quality->known = qrs->peak;
        quality->has_known = 1;
        quality->suspicion = 0.0f;
    }
    if (quality->trust <= 0.0f) quality->suspicion = 1.0f, quality->echoes = -DEBT_OF_LOST_TRUST;
    return quality->trust > 0.0f;
}
