#include "ecg_shape.h"

#include "ecg_math.h"

#define WAVE_TICKS (2 * ECG_WAVE_POINTS - 2)
#define T_FIRST (ECG_WAVE_POINTS - ECG_T_POINTS)
/* The QRS and T wave together last about 480 ms. */
#define QRST_POINTS 48
/* A ventricular beat starts slowly, in the first 80 ms of the QRS window, and ends late, 40 to 140 ms
 * after its peak. */
#define ONSET_POINTS 8
#define OFFSET_FIRST (ECG_WAVE_R + 4)
#define OFFSET_POINTS 10
/* A QRS lies within 120 ms of its peak. */
#define WIDTH_REACH 12
/* Even a clean signal varies by this share of the QRS. */
#define LEAST_ERROR 0.003f
/* A coupling interval within about 3% of its template's is fixed coupling, a sign of a single ectopic focus. */
#define FIXED_COUPLING 0.03f
#define NO_COUPLING 1.5f

/* The QRS width in points: the standard deviation in time, weighted by the squared slope. */
static float width(const float *wave)
{
    /* Sums of running sums give the moments about the end, with no multiplication. */
    float total = 0.0f, first = 0.0f, second = 0.0f;
    for (int i = ECG_WAVE_R - WIDTH_REACH; i < ECG_WAVE_R + WIDTH_REACH; i++) {
        float slope = ecg_minus(wave[i + 1], wave[i]);
        total = ecg_plus(total, ecg_times(slope, slope));
        first = ecg_plus(first, total);
        second = ecg_plus(second, first);
    }
    if (total <= 0.0f) return 1.0f;
    float mean = first / total, mean_square = 2.0f * second / total - mean;
    return sqrtf(ECG_MAX(mean_square - mean * mean, 0.01f));
}

static float separation(const float *a, const float *b, int count)
{
    float difference[ECG_T_POINTS]; /* the longest stretch that is compared */
    for (int i = 0; i < count; i++) difference[i] = ecg_minus(a[i], b[i]);
    return ecg_length(difference, count);
}

/* T wave discordance: positive if the QRS and T wave deviate from the usual beat in opposite directions, as in a
 * ventricular beat. */
static float discordance(const float *beat, const float *usual)
{
    float qrs = 0.0f, t = 0.0f;
    for (int i = ECG_QRS_FIRST; i < T_FIRST - 2; i++) qrs += beat[i] - usual[i];
    for (int i = T_FIRST + 2; i < T_FIRST + 22; i++) t += beat[i] - usual[i];
    return (qrs * t < 0.0f ? 1.0f : -1.0f) * sqrtf(fabsf(qrs)) * sqrtf(fabsf(t));
}

static int32_t between(const int32_t *y, int32_t fraction)
{
    return y[0] + ecg_fraction_of(y[1] - y[0], fraction);
}

/* A fixed-point ecg_db2 of the trace around a peak, interpolated so that the peak falls on a whole tick. */
static void cut_wave(const ecg_signal *signal, const ecg_peak *peak, int32_t *wave)
{
    static const int32_t db2[] = {ECG_Q31(ECG_DB2_0), ECG_Q31(ECG_DB2_1), ECG_Q31(ECG_DB2_2), ECG_Q31(ECG_DB2_3)};
    int32_t spare[WAVE_TICKS + 1], fraction = ECG_Q31(peak->fraction);
    int back = fraction < 0;
    if (back) fraction = fraction + INT32_MAX + 1;
    const int32_t *y = ecg_signal_span(signal, peak->tick - back - (2 * ECG_WAVE_R - 1), WAVE_TICKS + 1, spare);

    /* Both ends are mirrored. */
    int32_t outer = db2[0] / 2 + db2[3] / 2, inner = db2[1] / 2 + db2[2] / 2;
    const int32_t *last = y + WAVE_TICKS - 2;
    wave[0] = ecg_fraction_of(2 * between(y + 1, fraction), outer) + ecg_fraction_of(2 * between(y, fraction), inner);
    wave[ECG_WAVE_POINTS - 1] =
        ecg_fraction_of(2 * between(last, fraction), outer) + ecg_fraction_of(2 * between(last + 1, fraction), inner);

    /* For the inner points, the interpolation and the wavelet form one filter. Its taps are halved to fit Q31. */
    int32_t taps[5] = {0};
    for (int i = 0; i < 4; i++) {
        taps[i + 1] = ecg_fraction_of(db2[i] / 2, fraction);
        taps[i] += db2[i] / 2 - taps[i + 1];
    }
    for (int i = 1; i < ECG_WAVE_POINTS - 1; i++, y += 2) {
        int64_t sum = ecg_product(y[0], taps[0]) + ecg_product(y[1], taps[1]) + ecg_product(y[2], taps[2]);
        wave[i] = (int32_t)((sum + ecg_product(y[3], taps[3]) + ecg_product(y[4], taps[4])) >> 30);
    }
}

void ecg_shape_cut(ecg_template *beat, const ecg_signal *signal, const ecg_peak *peak)
{
    int32_t wave[ECG_WAVE_POINTS];
    cut_wave(signal, peak, wave);
    /* Take the baseline from the isoelectric PR segment. */
    const int32_t *quiet = wave + ECG_QRS_FIRST - 1;
    int32_t level = (quiet[0] + quiet[1] + quiet[2] + quiet[3]) / 4;
    float unit = signal->unit;
    for (int i = 0; i < ECG_WAVE_POINTS; i++) beat->wave[i] = ecg_scale_whole(wave[i] - level, unit);
    ecg_template_prepare(beat);
    beat->bluntness = ecg_bluntness(peak->height);
    beat->width = width(beat->wave);
    beat->jitter = beat->compensation = 0.0f;
    beat->weight = 1.0f;
}

void ecg_shape_start(ecg_shape *shape, const ecg_template *beat)
{
    shape->previous = beat->qrs;
    shape->p_repeat = 0.5f;
    shape->usual_distance = 0.03f;
    shape->usual_p_error = shape->usual_t_error = 0.1f;
    shape->usual_p_likeness = shape->previous_p_likeness = 0.7f;
}

/* In all that follows, `size` is that of the usual QRS. */
static void compare_p_wave(const ecg_shape *shape, ecg_comparison *comparison, float size, ecg_measures *out)
{
    float *own = comparison->p.points, usual[ECG_P_POINTS];
    ecg_detrend(comparison->beat->wave + ECG_P_FIRST, ECG_P_POINTS, own);
    ecg_detrend(comparison->usual->wave + ECG_P_FIRST, ECG_P_POINTS, usual);
    ecg_vector p = ecg_vector_of(own, ECG_P_POINTS), usual_p = ecg_vector_of(usual, ECG_P_POINTS);
    ecg_vector previous_p = {shape->previous_p.points, shape->previous_p.length};
    comparison->p.length = p.length;
    comparison->usual_p_length = usual_p.length;
    comparison->p_error = separation(own, usual, ECG_P_POINTS) / size + LEAST_ERROR;
    out->p_likeness = ecg_cosine(p, usual_p, ECG_P_POINTS);
    out->p_repeat = ecg_cosine(p, previous_p, ECG_P_POINTS);

    ecg_vector kin_p = usual_p;
    float kin[ECG_P_POINTS];
    out->kin_p_likeness = usual_p.length > 0.0f ? 1.0f : 0.0f;
    if (comparison->kin != comparison->usual) {
        ecg_detrend(comparison->kin->wave + ECG_P_FIRST, ECG_P_POINTS, kin);
        kin_p = ecg_vector_of(kin, ECG_P_POINTS);
        out->kin_p_likeness = ecg_cosine(kin_p, usual_p, ECG_P_POINTS);
    }
    out->kin_p_size = kin_p.length / size;
}

void ecg_shape_compare(const ecg_shape *shape, ecg_comparison *comparison, ecg_measures *out)
{
    float size = comparison->size = sqrtf(comparison->usual->qrs.energy) + ECG_TINY;
    out->qrs_distance = ecg_template_distance(comparison->beat, comparison->usual);
    compare_p_wave(shape, comparison, size, out);
    ecg_detrend(comparison->beat->wave + T_FIRST, ECG_T_POINTS, comparison->t);
    ecg_detrend(comparison->usual->wave + T_FIRST, ECG_T_POINTS, comparison->usual_t);
    comparison->t_error = separation(comparison->t, comparison->usual_t, ECG_T_POINTS) / size + LEAST_ERROR;
}

static void measure_qrs(const ecg_shape *shape, const ecg_comparison *comparison, const ecg_wanted *wanted,
                        ecg_measures *out)
{
    const ecg_template *beat = comparison->beat, *usual = comparison->usual;
    const float *own = beat->wave + ECG_QRS_FIRST, *other = usual->wave + ECG_QRS_FIRST;
    float size = comparison->size;
    ecg_vector own_qrs = {beat->qrs.points, sqrtf(beat->qrs.energy)}, usual_qrs = {usual->qrs.points, size};
    if (ECG_WANTS(wanted, qrs_unlikeness)) out->qrs_unlikeness = 1.0f - ecg_cosine(own_qrs, usual_qrs, ECG_QRS_POINTS);
    out->qrst_unlikeness = 1.0f - ecg_likeness(own, other, QRST_POINTS);
    out->usual_distance = shape->usual_distance;
    out->distance_excess = ecg_ratio(out->qrs_distance + LEAST_ERROR, shape->usual_distance + LEAST_ERROR);
    out->qrs_size = ecg_ratio(own_qrs.length, size);
    out->usual_width = width(usual->wave);
    out->qrs_width = ecg_ratio(beat->width, out->usual_width);
    out->usual_bluntness = usual->bluntness;
    out->qrs_bluntness = ecg_ratio(beat->bluntness, usual->bluntness);
    if (ECG_WANTS(wanted, onset_error)) out->onset_error = separation(own, other, ONSET_POINTS) / size;
    if (ECG_WANTS(wanted, offset_error))
        out->offset_error = separation(beat->wave + OFFSET_FIRST, usual->wave + OFFSET_FIRST, OFFSET_POINTS) / size;
    out->distance_to_previous = ecg_complex_distance(&beat->qrs, &shape->previous);
    out->previous_distance = shape->previous_distance;
}

static void measure_p_wave(const ecg_shape *shape, const ecg_comparison *comparison, ecg_measures *out)
{
    float usual_size = comparison->usual_p_length / comparison->size + LEAST_ERROR;
    out->p_error_excess = ecg_ratio(comparison->p_error, shape->usual_p_error);
    out->p_size = ecg_ratio(comparison->p.length / comparison->size + LEAST_ERROR, usual_size);
    out->p_clarity = ecg_ratio(usual_size, shape->usual_p_error);
    out->usual_p_likeness = shape->usual_p_likeness;
    out->previous_p_likeness = shape->previous_p_likeness;
    out->mean_p_repeat = shape->p_repeat;
}

static void measure_t_wave(const ecg_shape *shape, const ecg_comparison *comparison, ecg_measures *out)
{
    out->t_likeness = ecg_likeness(comparison->t, comparison->usual_t, ECG_T_POINTS);
    out->t_error_excess = ecg_ratio(comparison->t_error, shape->usual_t_error);
    out->discordance = discordance(comparison->beat->wave, comparison->usual->wave) / comparison->size;
}

/* Features of the matched template. Averaging the beats of one focus reveals what noise hides in a single beat. */
static void measure_kin(const ecg_shape *shape, const ecg_comparison *comparison, ecg_measures *out)
{
    const ecg_template *beat = comparison->beat, *usual = comparison->usual, *kin = comparison->kin;
    int is_new = kin == beat;
    out->novelty = comparison->is_usual ? 0.0f : is_new ? 2.0f : 1.0f;
    out->usual_count = usual->weight;
    out->kin_count = ecg_ratio(kin->weight + 0.5f, usual->weight + 0.5f);
    out->kin_distance = kin == usual ? 0.0f : ecg_template_distance(kin, usual);
    out->kin_width = ecg_ratio(kin->width, usual->width);
    out->kin_earliness = kin->earliness;
    out->kin_compensation = kin->compensation;
    out->kin_jitter = kin->jitter;
    out->coupling_error =
        is_new ? NO_COUPLING : ecg_log_ratio(fabsf(beat->interval - kin->interval) + LEAST_ERROR, FIXED_COUPLING);
    out->odd_share = shape->odd_share;
    out->odd_run = (float)shape->odd_run;
}

static void measure_detection(const ecg_qrs *qrs, ecg_measures *out)
{
    out->fast_clearance = ecg_ratio(qrs->peak.height[ECG_FAST], qrs->floor[ECG_FAST]);
    out->slow_clearance = ecg_ratio(qrs->peak.height[ECG_SLOW], qrs->floor[ECG_SLOW]);
    out->detector_margin = ECG_MAX(qrs->margin, 0.0f);
    out->unfamiliarity = 1.0f - qrs->familiarity;
    out->baseline_step = qrs->peak.step;
    out->clutter = qrs->clutter;
}

void ecg_shape_measure(const ecg_shape *shape, const ecg_comparison *comparison, const ecg_qrs *qrs,
                       const ecg_wanted *wanted, ecg_measures *out)
{
    measure_qrs(shape, comparison, wanted, out);
    measure_p_wave(shape, comparison, out);
    measure_t_wave(shape, comparison, out);
    measure_kin(shape, comparison, out);
    measure_detection(qrs, out);
}

/* Update a running mean, clipping the error so that one outlier cannot move it far. */
static void follow_error(float *mean, float error, float rate)
{
    *mean += rate * (ECG_MIN(error, 3.0f * *mean) - *mean);
}

void ecg_shape_learn(ecg_shape *shape, const ecg_comparison *comparison, const ecg_measures *measures, int early)
{
    if (comparison->is_usual && comparison->usual != comparison->beat) {
        float rate = ECG_MAX(early ? 0.02f : 0.08f, 1.0f / (comparison->usual->weight + 1.0f));
        shape->usual_distance += rate * (measures->qrs_distance - shape->usual_distance);
        shape->usual_p_likeness += rate * (measures->p_likeness - shape->usual_p_likeness);
        follow_error(&shape->usual_p_error, comparison->p_error, rate);
        follow_error(&shape->usual_t_error, comparison->t_error, rate);
        if (!shape->odd_run) shape->p_repeat += 0.06f * (measures->p_repeat - shape->p_repeat);
    }
    shape->odd_share = ecg_follow_share(shape->odd_share, !comparison->is_usual, 0.06f);
    shape->odd_run = comparison->is_usual ? 0 : ECG_MIN(shape->odd_run + 1, 1000);
    ecg_copy_words(&shape->previous, &comparison->beat->qrs, sizeof shape->previous);
    shape->previous_distance = measures->qrs_distance;
    shape->latest_p_repeat = measures->p_repeat;
    shape->previous_p_likeness = measures->p_likeness;
    ecg_copy_words(&shape->previous_p, &comparison->p, sizeof shape->previous_p);
}
