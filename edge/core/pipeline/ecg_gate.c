#include "ecg_gate.h"

#include "ecg_math.h"
#include "ecg_stream_net.h"

/* Plain rhythm has 40 to 100 beats a minute. A faster one may be VT, an atrial tachycardia or flutter. */
#define SHORTEST_RR_TICKS ECG_TICKS(0.6)
#define LONGEST_RR_TICKS ECG_TICKS(1.5)
/* A beat is due within this fraction of the last interval, either way. The context has a finer test. */
#define RR_SLACK_DIVISOR 5
/* A peak is "tall" at this share of the usual QRS in the fast band, and must then be a beat. */
#define TALL_SHARE 0.55f
/* A beat has at least this cosine similarity to the usual one. */
#define LEAST_LIKENESS 0.85f

/* The context tests a beat up to the end of its T wave, and the envelopes rise this long before the next. The gate
 * tests the "gap" in between. */
#define GAP_START_TICKS ECG_TICKS(0.38)
#define GAP_MARGIN_TICKS ECG_TICKS(0.18)
/* It does so once any beat that ends the gap has been listed. */
#define GAP_DELAY_TICKS ((uint32_t)(ECG_PEAK_DELAY_TICKS + GAP_MARGIN_TICKS))
/* An envelope may rise there to this multiple of what the networks saw, and never over this share of the QRS. */
#define STIR_GROWTH 2.0f
#define MOST_STIR 0.5f
/* Under this share it hides no beat, however quiet the signal was before. */
#define HARMLESS_STIR 0.15f

/* The stream network's log odds of a QRS are at least the first, and those of all else at most the second. A QRS on
 * the edge of a half step has under even odds in each. */
#define SURE_QRS ECG_ODDS(-1.0f)
#define SURELY_NOT ECG_ODDS(-1.5f)
/* A slow VT can differ little from the rhythm before it, so its odds need a wider margin. */
#define SURELY_NO_VT ECG_ODDS(-3.0f)

/* A detection whose highest score is under this is a close call. Each adds WARY_BEATS to the wariness, up to a limit,
 * and any other takes 1 off. One alone says little about the wearer, so the networks stay awake only above WARY_BEATS.
 */
#define CLOSE_CALL 0.7f
#define WARY_BEATS 90
#define MOST_WARY_BEATS 400

/* Often the networks find nothing in what woke them. They then sleep again after this many plain beats. */
#define PLAIN_BEATS 2
/* The means are over at most this many beats. */
#define MEMORY_BEATS 16
/* The usual beat follows slow changes, which no test of the gate would then see. */
#define LONGEST_SLEEP_TICKS ((uint32_t)ECG_TICKS(90.0))

static int is_tall(const ecg_burst *burst, const ecg_detector *detector)
{
    return ecg_exceeds(burst->height[ECG_FAST], ecg_times(TALL_SHARE, detector->level[ECG_FAST]));
}

static int8_t nearest_odds(float mean)
{
    return ecg_to_int8((int32_t)(mean + 128.5f));
}

static void mark(const ecg_gate *gate, ecg_burst *burst)
{
    const ecg_consensus *said = &gate->said;
    burst->mark = (ecg_mark){.is_set = ECG_GATE_MARK, .s = SURELY_NOT, .vt = SURELY_NO_VT, .noise = SURELY_NOT};
    burst->mark.qrs = nearest_odds(said->stream_qrs);
    burst->mark.v = nearest_odds(said->stream_v);
    burst->mark.paced = nearest_odds(said->stream_paced);
    burst->mark.af = nearest_odds(said->stream_af);
}

static int32_t last_interval(const ecg_gate *gate)
{
    return (int32_t)(gate->last_beat - gate->beat_before);
}

static int is_late(const ecg_gate *gate, uint32_t tick)
{
    int32_t longest = last_interval(gate) + last_interval(gate) / RR_SLACK_DIVISOR;
    return (int32_t)(tick - gate->last_beat) > ECG_MIN(longest, LONGEST_RR_TICKS);
}

static int is_early(const ecg_gate *gate, uint32_t tick)
{
    int32_t shortest = last_interval(gate) - last_interval(gate) / RR_SLACK_DIVISOR;
    return (int32_t)(tick - gate->last_beat) < ECG_MAX(shortest, SHORTEST_RR_TICKS);
}

/* Take a tall peak as the next beat. Returns 0 if it is not fit to be. */
static ECG_APART int admit(ecg_gate *gate, ecg_burst *burst, const ecg_signal *signal, const ecg_detector *detector)
{
    uint32_t tick = burst->stamp;
    if (is_early(gate, tick) || is_late(gate, tick)) return 0;
    ecg_peak peak;
    ecg_peak_read(&peak, burst, signal);
    if (ecg_exceeds(LEAST_LIKENESS, ecg_curve_likeness(&peak.shape, &detector->usual_shape))) return 0;
    gate->beat_before = gate->last_beat;
    gate->last_beat = tick;
    if (gate->is_asleep) mark(gate, burst);
    return 1;
}

static int is_in_gap(const ecg_gate *gate, uint32_t tick)
{
    int32_t since = (int32_t)(tick - gate->last_beat);
    return since >= GAP_START_TICKS ||
           (since < -GAP_MARGIN_TICKS && (int32_t)(tick - gate->beat_before) >= GAP_START_TICKS);
}

/* An envelope is a sum over 100 ms, so one cell stands for a step. */
static int is_gap_quiet(ecg_gate *gate, const ecg_peaks *peaks, uint32_t now, const ecg_detector *detector)
{
    uint32_t tick = now - GAP_DELAY_TICKS;
    if (!is_in_gap(gate, tick)) return 1;
    for (int band = 0; band < ECG_BANDS; band++) {
        float height = ecg_peaks_envelope(peaks, band, tick), level = detector->level[band];
        if (!ecg_exceeds(height, gate->stir[band])) continue;
        if (ecg_exceeds(height, MOST_STIR * level)) return 0;
        if (!gate->is_asleep) gate->stir[band] = height;
        if (ecg_exceeds(height, ecg_larger(STIR_GROWTH * gate->stir[band], HARMLESS_STIR * level))) return 0;
    }
    return 1;
}

int ecg_gate_watch(ecg_gate *gate, ecg_peaks *peaks, const ecg_signal *signal, const ecg_detector *detector)
{
    uint32_t now = (uint32_t)signal->now;
    int index = peaks->count;
    while (index > 0 && ecg_burst_after(ecg_peaks_at(peaks, index - 1), gate->seen) > 0) index--;
    for (; index < peaks->count; index++) {
        ecg_burst *burst = ecg_peaks_place(peaks, index);
        gate->seen = burst->stamp;
        if (is_tall(burst, detector) && !admit(gate, burst, signal, detector)) return 0;
    }
    if (is_late(gate, now - (uint32_t)ECG_PEAK_DELAY_TICKS)) return 0;
    return is_gap_quiet(gate, peaks, now, detector);
}

int ecg_gate_trusts(const ecg_mark *mark)
{
    int ectopic = ECG_MAX(mark->v, mark->s), unusual = ECG_MAX(ECG_MAX(mark->paced, mark->af), mark->noise);
    if (mark->is_set != ECG_OWN_MARK || mark->qrs < SURE_QRS) return 0;
    return ECG_MAX(ectopic, unusual) <= SURELY_NOT && mark->vt <= SURELY_NO_VT;
}

void ecg_gate_heed(ecg_gate *gate, float top_score)
{
    if (top_score < CLOSE_CALL) gate->wariness = (uint16_t)ECG_MIN(gate->wariness + WARY_BEATS, MOST_WARY_BEATS);
    else if (gate->wariness) gate->wariness--;
}

static void follow(float *mean, float value, float weight)
{
    *mean += weight * (value - *mean);
}

void ecg_gate_count(ecg_gate *gate, const ecg_qrs *qrs, int is_plain, float confidence, float af_odds)
{
    gate->consulted = (uint32_t)qrs->peak.tick;
    if (!gate->plain_beats) {
        gate->seen = gate->last_beat = gate->consulted;
        gate->beat_before = gate->last_beat - (uint32_t)(qrs->rr_s * ECG_TICK_HZ);
    }
    if (!gate->normal_beats) gate->stir[ECG_FAST] = gate->stir[ECG_SLOW] = 0.0f;
    gate->plain_beats = (uint8_t)(is_plain ? ECG_MIN(gate->plain_beats + 1, PLAIN_BEATS) : 0);
    if (gate->normal_beats < UINT16_MAX) gate->normal_beats++;
    ecg_consensus *said = &gate->said;
    float weight = 1.0f / (float)ECG_MIN(gate->normal_beats, MEMORY_BEATS);
    follow(&said->confidence, confidence, weight);
    follow(&said->af_odds, af_odds, weight);
    follow(&said->stream_qrs, qrs->mark.qrs, weight);
    follow(&said->stream_v, qrs->mark.v, weight);
    follow(&said->stream_paced, qrs->mark.paced, weight);
    follow(&said->stream_af, qrs->mark.af, weight);
}

int ecg_gate_is_ready(const ecg_gate *gate, float normal_beats)
{
    if (normal_beats <= 0.0f || gate->wariness > WARY_BEATS) return 0;
    return gate->normal_beats >= normal_beats && gate->plain_beats == PLAIN_BEATS;
}

void ecg_gate_sleep(ecg_gate *gate, ecg_peaks *peaks)
{
    gate->is_asleep = 1;
    for (int i = 0; i < peaks->count; i++) {
        ecg_burst *burst = ecg_peaks_place(peaks, i);
        if (burst->stamp == gate->last_beat && !burst->mark.is_set) mark(gate, burst);
    }
}

void ecg_gate_wake(ecg_gate *gate, ecg_peaks *peaks)
{
    gate->is_asleep = 0;
    for (ecg_burst *burst = peaks->list; burst < peaks->list + ECG_MAX_PEAKS; burst++)
        if (burst->mark.is_set == ECG_GATE_MARK) burst->mark = (ecg_mark){ECG_NO_MARK};
}

int ecg_gate_is_stale(const ecg_gate *gate, const ecg_qrs *qrs)
{
    return (uint32_t)qrs->peak.tick - gate->consulted > LONGEST_SLEEP_TICKS;
}
