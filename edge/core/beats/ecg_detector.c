#include "ecg_detector.h"

#include <string.h>

#include "ecg_math.h"

#define IMPOSSIBLE 1e6f
#define LOOKAHEAD_PEAKS 7
/* The noise floor is measured over 1.3 s, which includes some baseline between beats at any ordinary rate. */
#define FLOOR_CELLS 64
/* Outside a tachycardia, the coupling interval of a premature beat is seldom shorter than this. */
#define SHORTEST_COUPLING_S 0.33f
/* The longest time from a P wave to its R peak, allowing for first-degree AV block. */
#define LONGEST_PR_S 0.29f
/* The ecg_bluntness that separates most QRS complexes (below) from most T waves (above). */
#define T_BLUNTNESS 2.7f
/* A T wave is over by this corrected QT interval. */
#define QTC_S 0.42f

/* The refractory period shortens in a tachycardia, down to the interval at 400 beats a minute. */
#define TACHYCARDIA_RR_S 0.45f
/* False detections also raise the rate, so a tachycardia is accepted only with clutter under this fraction of the
 * QRS. */
#define TACHYCARDIA_CLUTTER 0.04f
/* Two complexes are "twins" if their cosine similarity exceeds the first value, and the absolute log ratio of their
 * heights is under the second. */
#define TWIN_LIKENESS 0.8f
#define TWIN_GROWTH 0.2f
/* Limits for the beats of a ventricular run: the minimum bluntness, the maximum baseline shift as a fraction of their
 * amplitude, and the maximum clutter as a fraction of the QRS. */
#define WIDE_BLUNTNESS 1.9f
#define RUN_STEP 0.25f
#define RUN_CLUTTER 0.15f
/* The cost per second by which an interval is under SHORTEST_COUPLING_S, for a single beat and in a run. */
#define HASTE_COST 17.0f
#define HASTE_COST_IN_RUN 4.0f

/* Minimums for a smooth ventricular beat (see smooth_beat_credit): its bluntness, and its slow-band height as a
 * multiple of the noise floor and as a fraction of the usual beat's. */
#define SMOOTH_BLUNTNESS 3.0f
#define SMOOTH_CLEARANCE 3.0f
#define SMOOTH_SLOW_SHARE 0.2f
/* Its hump must exceed this fraction of the usual beat's, which rules out a P wave, and this multiple of the humps seen
 * between beats. */
#define SMOOTH_HUMP_SHARE 0.3f
#define SMOOTH_OVER_STRAY 2.0f
/* A real beat with a hump over this fraction has enough evidence without credit, so such a peak gets none: it is
 * electrode motion. */
#define TALL_HUMP_SHARE 0.8f
/* Electrode motion is smooth too, so the clutter must be under this share of a QRS. */
#define CLEAN_CLUTTER 0.06f
/* The credit per unit of log hump height above that threshold, and the maximum credit. */
#define SMOOTH_CREDIT_SLOPE 4.0f
#define SMOOTH_CREDIT 1.5f
/* A peak with this much evidence is clearly a beat. It is on time if it comes within this many usual intervals. */
#define PLAIN_EVIDENCE 1.0f
#define ON_TIME_INTERVALS 1.25f
/* The initial `stray_hump`, as a fraction of a beat's hump, and its decay per beat. */
#define FIRST_STRAY_SHARE 0.15f
#define STRAY_FADING 0.04f
/* The weight of each beat in the usual hump, and the multiple of that at which its own is capped. */
#define HUMP_WEIGHT 0.16f
#define TALLEST_HUMP 2.0f

/* A peak's bar, in each band, is the noise floor, this much of the clutter, and a share of the usual beat. An ectopic
 * beat can be a tenth of the usual one in the fast band, and a fifth in the slow. */
#define CLUTTER_IN_BAR 0.55f
#define LEAST_FAST_SHARE 0.1f
#define LEAST_SLOW_SHARE 0.2f
/* Under these shares of the usual beat, in both bands, a peak is not considered at all. */
#define NEGLIGIBLE_FAST_SHARE 0.04f
#define NEGLIGIBLE_SLOW_SHARE 0.08f
/* Height earns nothing beyond the first multiple of the usual beat, and is penalised beyond the second. */
#define TALL_ENOUGH 2.5f
#define TOO_TALL 5.0f
#define TOO_TALL_COST 2.0f
/* The weight of the band in which the peak is weaker, and what every peak costs. */
#define WEAKER_BAND_WEIGHT 0.4f
#define PEAK_COST 0.3f
/* The cosine similarities that noise reaches by chance, and the reward for each unit above them. */
#define CHANCE_TYPICALITY 0.5f
#define TYPICALITY_REWARD 0.5f
#define CHANCE_FAMILIARITY 0.7f
#define FAMILIARITY_REWARD 2.0f
/* A QRS returns to within this fraction of its amplitude from the baseline. An electrode pop does not. */
#define LARGEST_STEP 0.5f
#define STEP_COST 1.5f

/* The rhythm has its full weight once the clutter is 1 / NOISE_GAIN of the QRS, and never under the least. */
#define NOISE_GAIN 11.0f
#define LEAST_RHYTHM_WEIGHT 0.4f
#define IRREGULARITY_GAIN 7.0f
/* The cost for each usual interval by which a beat is late, up to a limit, or comes before ON_TIME_SHARE of it. */
#define LATE_COST 1.5f
#define MOST_LATENESS 1.5f
#define EARLY_COST 2.0f
#define ON_TIME_SHARE 0.95f
/* In a fast rhythm, an interval is hasty only under this share of the usual one. */
#define HASTY_SHARE 0.8f
/* A T wave's peak comes before this corrected time, and grows less likely over the last T_FADE_S of it. */
#define T_PEAK_QTC_S 0.37f
#define T_FADE_S 0.1f
/* The three signs of a T wave, each with its cost: it is smaller than its QRS by this log ratio, blunter by this
 * factor, and under this multiple of the T waves so far. */
#define T_SHRINKAGE 0.15f
#define T_SHRINKAGE_COST 2.0f
#define T_BLUNTER 1.55f
#define T_BLUNTER_COST 3.0f
#define T_HEIGHTS 2.0f
#define T_HEIGHT_COST 1.5f
/* A peak is larger than the one just before it by over this log ratio if that was its P wave. */
#define P_GROWTH 0.4f

/* The weight of each beat in the running means. */
#define CLUTTER_WEIGHT 0.16f
#define T_WAVE_WEIGHT 0.2f
#define IRREGULARITY_WEIGHT 0.1f
#define USUAL_RR_WEIGHT 0.7f
#define POLARITY_WEIGHT 0.03f
#define SHAPE_WEIGHT 0.1f
/* A beat with this much evidence has that full weight. Others have less, down to the least share. */
#define CLEAR_EVIDENCE 3.6f
#define LEAST_CLARITY 0.1f
/* A new rhythm is assumed to change by this much from beat to beat. No one change counts for more than the second. */
#define FIRST_IRREGULARITY 0.2f
#define LARGEST_CHANGE 0.5f
#define SMALLEST_CHANGE 1e-6f
/* The interval at 24 beats a minute. */
#define LONGEST_RR_S 2.5f
/* Breathing sways the balance of a QRS with like R and S waves around 0. Its tip changes sides only beyond this. */
#define CLEAR_POLARITY 0.15f
/* A peak with this similarity to the usual beat may be a missed beat. */
#define MISSED_LIKENESS 0.9f

static float seconds(ecg_tick ticks)
{
    return ecg_over((float)(int32_t)ECG_MIN(ticks, 3600 * ECG_TICK_HZ), ECG_TICK_HZ);
}

static float median(const float *values)
{
    float sorted[ECG_LEVEL_BEATS];
    ecg_sort(values, ECG_LEVEL_BEATS, sorted);
    return sorted[ECG_LEVEL_BEATS / 2];
}

void ecg_detector_start(ecg_detector *detector, const ecg_peak *example, float rr_s, ecg_tick from)
{
    memset(detector, 0, sizeof *detector);
    detector->judged = from;
    for (int i = 0; i < ECG_LEVEL_BEATS; i++) {
        for (int band = 0; band < ECG_BANDS; band++)
            detector->heights[band][i] = detector->level[band] = example->height[band];
        detector->intervals_s[i] = detector->usual_rr_s = rr_s;
    }
    detector->irregularity = FIRST_IRREGULARITY;
    detector->hump = example->hump;
    detector->stray_hump = FIRST_STRAY_SHARE * example->hump;
    detector->polarity = detector->side = example->balance;
    ecg_curve_follow(&detector->usual_shape, detector->mean_shape, &example->shape, 1.0f);
}

/* Cosine similarities, as defined in ecg_qrs. */
typedef struct {
    float typicality, familiarity;
} resemblance;

static resemblance resemblance_of(const ecg_detector *detector, const ecg_peak *peak)
{
    float usual = ecg_curve_likeness(&peak->shape, &detector->usual_shape);
    float recent = ecg_curve_best_likeness(&peak->shape, detector->recent_shapes, ECG_LEVEL_BEATS);
    return (resemblance){usual, ECG_MAX(usual, recent)};
}

static float above(float x, float limit)
{
    return ecg_larger(x - limit, 0.0f);
}

/* Positive for a likely QRS. Evidence and costs are on the scale of log ratios of height. */
static float evidence(const ecg_detector *detector, const ecg_peak *peak, resemblance alike, const float *floor)
{
    static const float least_share[ECG_BANDS] = {LEAST_FAST_SHARE, LEAST_SLOW_SHARE};
    float size[ECG_BANDS];
    for (int band = 0; band < ECG_BANDS; band++) {
        float level = detector->level[band];
        float bar = least_share[band] * level + floor[band] + CLUTTER_IN_BAR * detector->clutter[band];
        size[band] = ecg_log_ratio(ECG_MIN(peak->height[band], TALL_ENOUGH * level), bar);
    }
    float sum = ECG_MAX(size[0], size[1]) + WEAKER_BAND_WEIGHT * ECG_MIN(size[0], size[1]) - PEAK_COST;
    /* Beats come from only a few foci, so reward a shape that has been seen before. */
    sum += TYPICALITY_REWARD * above(alike.typicality, CHANCE_TYPICALITY);
    sum += FAMILIARITY_REWARD * above(alike.familiarity, CHANCE_FAMILIARITY);
    sum -= STEP_COST * above(peak->step, LARGEST_STEP);
    float tallest = TOO_TALL * detector->level[ECG_FAST];
    return ecg_exceeds(peak->height[ECG_FAST], tallest)
               ? sum - TOO_TALL_COST * ecg_log_ratio(peak->height[ECG_FAST], tallest)
               : sum;
}

/* The weight of the rhythm costs. It rises with noise, and falls as the rhythm gets more irregular. */
static float rhythm_weight(const ecg_detector *detector)
{
    float noise =
        ecg_clamp(NOISE_GAIN * detector->clutter[ECG_FAST] / detector->level[ECG_FAST], LEAST_RHYTHM_WEIGHT, 1.0f);
    return noise / (1.0f + IRREGULARITY_GAIN * detector->irregularity);
}

/* A long interval suggests a missed beat. The cost is capped, because real pauses occur. */
static float late_cost(const ecg_detector *detector, float rr_s)
{
    if (!ecg_exceeds(rr_s, detector->usual_rr_s)) return 0.0f;
    return LATE_COST * rhythm_weight(detector) * ecg_clamp(rr_s / detector->usual_rr_s - 1.0f, 0.0f, MOST_LATENESS);
}

/* 1 where the previous beat's T wave may be, falling to 0 after it. QT scales with sqrt(RR) (Bazett). */
static float in_t_zone(const ecg_detector *detector, float rr_s)
{
    return ecg_clamp((T_PEAK_QTC_S * sqrtf(detector->usual_rr_s) - rr_s) / T_FADE_S, 0.0f, 1.0f);
}

/* Successive beats of a very fast rhythm look alike. The two edges of a wide QRS, or a QRS and its T wave, do not. */
static int are_twins(const ecg_peak *a, const ecg_peak *b)
{
    return ecg_curve_likeness(&a->shape, &b->shape) > TWIN_LIKENESS &&
           fabsf(ecg_log_ratio(a->height[ECG_FAST], b->height[ECG_FAST])) < TWIN_GROWTH;
}

int ecg_detector_too_close(const ecg_peak *a, const ecg_peak *b)
{
    ecg_tick apart = b->tick - a->tick;
    if (apart >= ECG_REFRACTORY_TICKS) return 0;
    return apart < ECG_FASTEST_RR_TICKS || ecg_bluntness(b->height) >= T_BLUNTNESS || !are_twins(a, b);
}

static int in_tachycardia(const ecg_detector *detector)
{
    return detector->usual_rr_s < TACHYCARDIA_RR_S &&
           detector->clutter[ECG_FAST] < TACHYCARDIA_CLUTTER * detector->level[ECG_FAST];
}

/* Whether `a` and `b` look like two beats of a fast run, narrow or ventricular. */
static int in_run(const ecg_detector *detector, const ecg_peak *a, const ecg_peak *b)
{
    int ventricular = ecg_bluntness(b->height) > WIDE_BLUNTNESS && ECG_MAX(a->step, b->step) < RUN_STEP &&
                      detector->clutter[ECG_FAST] < RUN_CLUTTER * detector->level[ECG_FAST];
    return (ventricular || in_tachycardia(detector)) && are_twins(a, b);
}

/* How much `b` looks like the T wave of `a`: smaller, blunter, and no taller than T waves have been. */
static float t_wave_cost(const ecg_detector *detector, const ecg_peak *a, const ecg_peak *b, float growth)
{
    float cost = T_SHRINKAGE_COST * above(-growth, T_SHRINKAGE);
    cost += T_BLUNTER_COST *
            ecg_clamp(ecg_bluntness(b->height) - T_BLUNTER * ECG_MAX(ecg_bluntness(a->height), 1.0f), 0.0f, 1.0f);
    return cost +
           T_HEIGHT_COST * ecg_clamp(ecg_log_ratio(T_HEIGHTS * detector->t_wave, b->height[ECG_FAST]), 0.0f, 1.0f);
}

static float interval_cost(const ecg_detector *detector, const ecg_peak *a, const ecg_peak *b)
{
    if (b->tick - a->tick < ECG_REFRACTORY_TICKS && (!in_tachycardia(detector) || ecg_detector_too_close(a, b)))
        return IMPOSSIBLE;
    float rr_s = seconds(b->tick - a->tick), usual_s = detector->usual_rr_s;
    float cost = late_cost(detector, rr_s), earliness = above(ON_TIME_SHARE, rr_s / usual_s);
    if (earliness > 0.0f) cost += EARLY_COST * rhythm_weight(detector) * earliness;
    float haste_s = above(ECG_MIN(SHORTEST_COUPLING_S, HASTY_SHARE * usual_s), rr_s);
    if (haste_s > 0.0f) cost += (in_run(detector, a, b) ? HASTE_COST_IN_RUN : HASTE_COST) * haste_s;

    /* `b` may be the T wave of `a`, or `a` the P wave of `b`. */
    float t_zone = in_t_zone(detector, rr_s);
    if (t_zone <= 0.0f && rr_s >= LONGEST_PR_S) return cost;
    float growth = ecg_log_ratio(b->height[ECG_FAST], a->height[ECG_FAST]);
    cost += t_zone * t_wave_cost(detector, a, b, growth);
    return rr_s < LONGEST_PR_S ? cost + above(growth, P_GROWTH) : cost;
}

static void learn_humps(ecg_detector *detector, const ecg_peak *beat)
{
    detector->hump += HUMP_WEIGHT * (ECG_MIN(beat->hump, TALLEST_HUMP * detector->hump) + ECG_TINY - detector->hump);
    detector->stray_hump += STRAY_FADING * (detector->stray_hump_now + ECG_TINY - detector->stray_hump);
    detector->stray_hump = ECG_MAX(detector->stray_hump, detector->stray_hump_now);
    detector->stray_hump_now = 0.0f;
}

static void learn(ecg_detector *detector, const ecg_qrs *qrs)
{
    const ecg_peak *peak = &qrs->peak;
    for (int band = 0; band < ECG_BANDS; band++) {
        ecg_remember(detector->heights[band], ECG_LEVEL_BEATS, peak->height[band]);
        detector->level[band] = median(detector->heights[band]);
        float clutter = ECG_MIN(detector->clutter_now[band], detector->level[band]) + ECG_TINY;
        detector->clutter[band] += CLUTTER_WEIGHT * (clutter - detector->clutter[band]);
        detector->clutter_now[band] = 0.0f;
    }
    detector->t_wave += T_WAVE_WEIGHT * (detector->t_wave_now + ECG_TINY - detector->t_wave);
    detector->t_wave_now = 0.0f;
    learn_humps(detector, peak);

    /* Learn slowly from a beat with weak evidence, so that noise does not corrupt the rhythm or the usual shape. */
    float clarity = ecg_clamp(qrs->evidence / CLEAR_EVIDENCE, LEAST_CLARITY, 1.0f);
    if (qrs->rr_s > 0.0f) {
        float change = ecg_clamp(fabsf(qrs->rr_s / detector->usual_rr_s - 1.0f), SMALLEST_CHANGE, LARGEST_CHANGE);
        detector->irregularity += IRREGULARITY_WEIGHT * clarity * (change - detector->irregularity);
        ecg_remember(detector->intervals_s, ECG_LEVEL_BEATS, ECG_MIN(qrs->rr_s, LONGEST_RR_S));
        detector->usual_rr_s += USUAL_RR_WEIGHT * clarity * (median(detector->intervals_s) - detector->usual_rr_s);
    }
    detector->polarity += POLARITY_WEIGHT * clarity * (peak->balance - detector->polarity);
    if (fabsf(detector->polarity) > CLEAR_POLARITY) detector->side = detector->polarity;
    ecg_curve_follow(&detector->usual_shape, detector->mean_shape, &peak->shape, SHAPE_WEIGHT * clarity * clarity);
    detector->recent_shapes[detector->next_shape] = peak->shape;
    detector->next_shape = (detector->next_shape + 1) % ECG_LEVEL_BEATS;
    ecg_copy_words(&detector->last, peak, sizeof *peak);
    detector->has_last = 1;
}

/* Whether a peak is too small to be accepted as a beat, however well it fits the rhythm. */
static int negligible(const ecg_detector *detector, const float *height)
{
    return ecg_exceeds(NEGLIGIBLE_FAST_SHARE * detector->level[ECG_FAST], height[ECG_FAST]) &&
           ecg_exceeds(NEGLIGIBLE_SLOW_SHARE * detector->level[ECG_SLOW], height[ECG_SLOW]);
}

static int past_t_wave(const ecg_detector *detector, const ecg_peak *peak)
{
    return seconds(peak->tick - detector->last.tick) > QTC_S * sqrtf(detector->usual_rr_s);
}

/* Extra score for a smooth ventricular beat, which has too little curvature to get much evidence. It is recognised as
 * an isolated broad wave in a clean signal, after the T wave, that replaces the next usual beat. `ahead` holds the peak
 * in question and those after it, and `evidences` holds their scores. */
static float smooth_beat_credit(const ecg_detector *detector, const ecg_peak *const *ahead, const float *evidences,
                                int count, const float *floor)
{
    const ecg_peak *peak = ahead[0];
    float least_height = ECG_MAX(SMOOTH_CLEARANCE * floor[ECG_SLOW], SMOOTH_SLOW_SHARE * detector->level[ECG_SLOW]);
    if (peak->height[ECG_SLOW] < least_height || ecg_bluntness(peak->height) < SMOOTH_BLUNTNESS) return 0.0f;
    if (peak->hump > TALL_HUMP_SHARE * detector->hump) return 0.0f;
    if (!detector->has_last || !past_t_wave(detector, peak)) return 0.0f;
    if (detector->clutter[ECG_FAST] > CLEAN_CLUTTER * detector->level[ECG_FAST]) return 0.0f;
    for (int i = 1; i < count; i++) {
        int on_time = seconds(ahead[i]->tick - detector->last.tick) < ON_TIME_INTERVALS * detector->usual_rr_s;
        int conducted = seconds(ahead[i]->tick - peak->tick) < LONGEST_PR_S; /* then `peak` is a P wave */
        if ((on_time || conducted) && evidences[i] > PLAIN_EVIDENCE) return 0.0f;
    }
    float stray = ECG_MAX(detector->stray_hump, detector->stray_hump_now);
    float bar = ECG_MAX(SMOOTH_HUMP_SHARE * detector->hump, SMOOTH_OVER_STRAY * stray);
    return ecg_clamp(SMOOTH_CREDIT_SLOPE * ecg_log_ratio(peak->hump, bar), 0.0f, SMOOTH_CREDIT);
}

void ecg_detector_appraise(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, ecg_qrs *qrs)
{
    const ecg_peak *peak = &qrs->peak, *last = &detector->last;
    for (int band = 0; band < ECG_BANDS; band++)
        qrs->floor[band] = ecg_peaks_floor(peaks, band, signal->now, FLOOR_CELLS);
    resemblance alike = resemblance_of(detector, peak);
    qrs->typicality = alike.typicality;
    qrs->familiarity = alike.familiarity;
    qrs->evidence = evidence(detector, peak, alike, qrs->floor);
    qrs->rr_s =
        detector->has_last ? seconds(peak->tick - last->tick) + (peak->fraction - last->fraction) / ECG_TICK_HZ : 0.0f;
    qrs->usual_rr_s = detector->usual_rr_s;
    qrs->polarity = detector->polarity < 0.0f ? -1.0f : 1.0f;
    qrs->clutter = detector->clutter[ECG_FAST] / detector->level[ECG_FAST];
    qrs->stir = detector->clutter_now[ECG_FAST] / detector->level[ECG_FAST];
}

void ecg_detector_weigh(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                        ecg_tick horizon, ecg_qrs *qrs)
{
    const ecg_peak *peak = &qrs->peak;
    ecg_peak later[LOOKAHEAD_PEAKS - 1];
    const ecg_peak *ahead[LOOKAHEAD_PEAKS];
    int count = 1;
    ahead[0] = peak;
    for (int i = index + 1; i < peaks->count && count < LOOKAHEAD_PEAKS; i++) {
        const ecg_burst *burst = ecg_peaks_at(peaks, i);
        if (ecg_burst_after(burst, (uint32_t)peak->tick) > ECG_DECISION_TICKS) break;
        if (negligible(detector, burst->height)) continue;
        ecg_peak_read(&later[count - 1], burst, signal);
        ahead[count] = &later[count - 1];
        count++;
    }
    horizon = ECG_MIN(horizon, peak->tick + ECG_DECISION_TICKS);
    ecg_detector_appraise(detector, signal, peaks, qrs);

    /* best[i] scores the best sequence that starts at ahead[i]. */
    float best[LOOKAHEAD_PEAKS], evidences[LOOKAHEAD_PEAKS];
    for (int i = count - 1; i >= 0; i--) {
        float rest = -late_cost(detector, seconds(horizon - ahead[i]->tick));
        qrs->next_rr_s = 0.0f;
        for (int j = i + 1; j < count; j++) {
            float through = best[j] - interval_cost(detector, ahead[i], ahead[j]);
            if (through > rest) rest = through, qrs->next_rr_s = seconds(ahead[j]->tick - ahead[i]->tick);
        }
        evidences[i] = i ? evidence(detector, ahead[i], resemblance_of(detector, ahead[i]), qrs->floor) : qrs->evidence;
        best[i] = evidences[i] + rest;
    }
    const ecg_peak *last = detector->has_last ? &detector->last : NULL;
    float with = 0.0f, without = last ? -late_cost(detector, seconds(horizon - last->tick)) : 0.0f;
    for (int i = 0; i < count; i++) {
        float score = best[i] - (last ? interval_cost(detector, last, ahead[i]) : 0.0f);
        if (i == 0) with = score;
        else without = ECG_MAX(without, score);
    }
    qrs->margin = with - without;
    if (qrs->margin <= 0.0f) qrs->margin += smooth_beat_credit(detector, ahead, evidences, count, qrs->floor);
}

/* Track the height of the non-beat peaks. Skip one that resembles the usual beat: it may be a missed beat, and counting
 * it would raise the threshold for the next. */
static void note_clutter(ecg_detector *detector, const ecg_peak *peak)
{
    ecg_tick since = peak->tick - detector->last.tick;
    if (past_t_wave(detector, peak)) detector->stray_hump_now = ECG_MAX(detector->stray_hump_now, peak->hump);
    if (since < ECG_REFRACTORY_TICKS || ecg_curve_likeness(&peak->shape, &detector->usual_shape) > MISSED_LIKENESS)
        return;
    if (in_t_zone(detector, seconds(since)) > 0.5f && ecg_bluntness(peak->height) > T_BLUNTNESS) {
        detector->t_wave_now = ECG_MAX(detector->t_wave_now, peak->height[ECG_FAST]);
        return;
    }
    for (int band = 0; band < ECG_BANDS; band++)
        detector->clutter_now[band] = ECG_MAX(detector->clutter_now[band], peak->height[band]);
}

void ecg_detector_meet(ecg_detector *detector, const ecg_signal *signal, const ecg_burst *burst, ecg_qrs *qrs)
{
    ecg_peak_read(&qrs->peak, burst, signal);
    detector->judged = qrs->peak.tick;
}

void ecg_detector_learn(ecg_detector *detector, const ecg_qrs *qrs, int is_beat)
{
    if (is_beat) learn(detector, qrs);
    else note_clutter(detector, &qrs->peak);
}

int ecg_detector_judge(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                       ecg_tick horizon, ecg_qrs *qrs)
{
    ecg_detector_meet(detector, signal, ecg_peaks_at(peaks, index), qrs);
    qrs->margin = 0.0f;
    if (!negligible(detector, qrs->peak.height)) ecg_detector_weigh(detector, signal, peaks, index, horizon, qrs);
    qrs->odds = qrs->margin;
    ecg_detector_learn(detector, qrs, qrs->margin > 0.0f);
    return qrs->margin > 0.0f;
}
