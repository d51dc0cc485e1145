#include "ecg_signal.h"

#include "ecg_math.h"

#define ONE_SAMPLE ((int64_t)1 << 32)
#define ONE_Q30 1073741824.0f
#define PI 3.14159265f

/* Above the ECG's band, and low enough that there is little aliasing at 200 Hz. */
#define ANTI_ALIAS_HZ 75.0f
/* The damping (1 / Q) of the two sections of a fourth-order Butterworth filter. */
#define DAMPING_LOW 1.847759f
#define DAMPING_HIGH 0.765367f
/* A high-pass pole at 0.67 Hz, the fundamental of 40 bpm, removes baseline wander from breathing and drift. */
#define BASELINE_POLE 0.979f
/* -2 cos(w) for a zero of the mains filter at 60 Hz. It is 0 for a zero at 50 Hz, and 2 for one at Nyquist. */
#define ZERO_AT_60_HZ 0.618034f
/* Measured on a QRS-shaped pulse, through the mains and baseline filters. */
#define FILTER_DELAY_TICKS 2.2f

/* A sample has at most MOST_BITS, which leaves headroom for the filters' overshoot and for sums over the trace. A new
 * unit is chosen to give USUAL_BITS, and a finer one is considered at FEWEST_BITS. */
#define MOST_BITS 24
#define USUAL_BITS 23
#define FEWEST_BITS 21
/* 2^-80, in which ECG_TINY has 20 bits. */
#define FINEST_UNIT 8.271806125530277e-25f

/* Pade approximation, good to 1e-4 below 1.1. It saves linking libm's tanf. */
static float tangent(float x)
{
    float x2 = x * x;
    return x * (945.0f - 105.0f * x2 + x2 * x2) / (945.0f - 420.0f * x2 + 15.0f * x2 * x2);
}

/* `zero` is -2 cos(w) of the frequency that the section removes. */
static ecg_section low_pass(float cycles_per_sample, float damping, float zero)
{
    float k = tangent(PI * cycles_per_sample);
    float norm = 1.0f / (1.0f + damping * k + k * k);
    float a1 = 2.0f * (k * k - 1.0f) * norm, a2 = (1.0f - damping * k + k * k) * norm;
    int32_t b0 = (int32_t)((1.0f + a1 + a2) / (2.0f + zero) * ONE_Q30), c2 = (int32_t)(-a2 * ONE_Q30);
    int32_t b1 = (int32_t)(zero * (float)b0);
    return (ecg_section){b0, b1, (int32_t)((int64_t)ONE_Q30 - 2 * b0 - b1 - c2), c2};
}

static void set_unit(ecg_signal *signal, float unit)
{
    signal->unit = unit;
    signal->gain = 1.0f / unit;
    signal->bound = ecg_magnitude(unit * (float)(1L << MOST_BITS));
    signal->small_reviews = 0;
}

void ecg_signal_init(ecg_signal *signal, double rate_hz)
{
    signal->samples_per_tick = rate_hz / ECG_TICK_HZ;
    signal->step = (int64_t)(signal->samples_per_tick * (double)ONE_SAMPLE + 0.5);
    signal->phase = 3 * ONE_SAMPLE; /* the cubic needs two samples beyond the one it starts at */
    signal->delay_ticks = FILTER_DELAY_TICKS;
    set_unit(signal, FINEST_UNIT);

    signal->band_limit = rate_hz >= 220.0;
    if (signal->band_limit) {
        float cutoff = ANTI_ALIAS_HZ / (float)rate_hz;
        signal->anti_alias.first = low_pass(cutoff, DAMPING_LOW, 2.0f);
        signal->anti_alias.second = low_pass(cutoff, DAMPING_HIGH, 2.0f);
        float delay_samples = (DAMPING_LOW + DAMPING_HIGH) / (2.0f * tangent(PI * cutoff));
        signal->delay_ticks += delay_samples / (float)signal->samples_per_tick;
    }
    /* One low-pass filter whose zeros sit on 60 and 50 Hz. Unlike a narrow notch it hardly
     * rings, and it still removes the hum when the board's clock is a few per cent out. */
    signal->mains.first = low_pass(30.0f / ECG_TICK_HZ, 1.6f, ZERO_AT_60_HZ);
    signal->mains.second = low_pass(35.0f / ECG_TICK_HZ, 0.6f, 0.0f);
}

/* Fixed-point scaling */

/* Express `values` in a unit that is 2^`bits` times as large, and then add `shift`. */
static void convert(int32_t *values, int count, int bits, int32_t shift)
{
    int32_t factor = (int32_t)1 << ECG_MAX(-bits, 0);
    bits = ECG_MIN(ECG_MAX(bits, 0), 31);
    for (int i = 0; i < count; i++) values[i] = (values[i] >> bits) * factor + shift;
}

static void convert_filter(ecg_filter *filter, int bits, int32_t shift)
{
    convert(filter->in, 2, bits, shift);
    convert(filter->between, 2, bits, shift);
    convert(filter->out, 2, bits, shift);
}

static void convert_filters(ecg_signal *signal, int bits, int32_t shift)
{
    if (signal->band_limit) convert_filter(&signal->anti_alias, bits, shift);
    convert_filter(&signal->mains, bits, shift);
    convert(signal->recent, 4, bits, shift);
}

static void change_unit(ecg_signal *signal, int bits)
{
    convert_filters(signal, bits, 0);
    convert(signal->trace, (int)ECG_MIN(signal->now, ECG_TRACE_TICKS), bits, 0);
    set_unit(signal, ecg_from_bits(ecg_bits(signal->unit) + ((uint32_t)bits << ECG_MANTISSA_WIDTH)));
}

/* How many bits a sample of this ecg_magnitude has, in the present unit. */
static int bits_of(const ecg_signal *signal, uint32_t magnitude)
{
    return (int)(magnitude >> ECG_MANTISSA_WIDTH) - (int)(ecg_bits(signal->unit) >> ECG_MANTISSA_WIDTH) + 1;
}

void ecg_signal_review_unit(ecg_signal *signal)
{
    int bits = bits_of(signal, signal->largest);
    signal->largest = 0;
    signal->small_reviews = bits <= FEWEST_BITS ? signal->small_reviews + 1 : 0;
    if (signal->small_reviews < ECG_TRACE_TICKS / ECG_REVIEW_TICKS) return;

    uint32_t all = 0;
    for (int i = 0; i < ECG_TRACE_TICKS; i++) all |= ecg_absolute(signal->trace[i]);
    /* Rounding leaves a few bits in the filters' state, even when the input and the trace are 0. */
    all |= ecg_absolute(signal->mains.out[0]) | ecg_absolute(signal->mains.in[0]) | 0xFFu;
    int in_use = ecg_bit_length(all), above_finest = bits_of(signal, ecg_bits(FINEST_UNIT)) - 1;
    int change = ECG_MAX(ECG_MAX(bits, in_use) - USUAL_BITS, above_finest);
    if (change < 0) change_unit(signal, change);
    signal->small_reviews = change < 0 ? ECG_TRACE_TICKS / ECG_REVIEW_TICKS : 0;
}

void ecg_signal_shift(ecg_signal *signal, float shift)
{
    signal->small_reviews = 0;
    convert_filters(signal, 0, (int32_t)ecg_scale(shift, signal->gain));
}

/* The filters */

/* The processor's native integer width, for the filters' inner loops. */
typedef int_fast32_t word;

/* A biquad's next output, given `drive`, the sum of its feed-forward terms. */
static inline word respond(const ecg_section *section, int64_t drive, word y1, word y2)
{
    return (word)((drive + ecg_product(section->c2, y2) + ecg_product(section->c1, y1)) >> 30);
}

static inline void store_two(int32_t *last_two, word newest, word before)
{
    last_two[0] = (int32_t)newest;
    last_two[1] = (int32_t)before;
}

/* Both sections have b1 = 2 b0. */
static ECG_APART void limit_band(ecg_filter *filter, int32_t *restrict samples, int count)
{
    word x1 = filter->in[0], x2 = filter->in[1], m1 = filter->between[0], m2 = filter->between[1];
    word y1 = filter->out[0], y2 = filter->out[1];
    for (int i = 0; i < count; i++) {
        word x = samples[i];
        word m = respond(&filter->first, ecg_product(filter->first.b0, x + 2 * x1 + x2), m1, m2);
        word y = respond(&filter->second, ecg_product(filter->second.b0, m + 2 * m1 + m2), y1, y2);
        x2 = x1, x1 = x, m2 = m1, m1 = m, y2 = y1, y1 = y;
        samples[i] = (int32_t)y;
    }
    store_two(filter->in, x1, x2);
    store_two(filter->between, m1, m2);
    store_two(filter->out, y1, y2);
}

/* Catmull-Rom interpolation, the fraction `t` of the way from x[1] to x[2]. */
static inline int32_t interpolate(const int32_t *x, int32_t t)
{
    int32_t cubic = 3 * (x[1] - x[2]) + (x[3] - x[0]);
    int32_t square = (x[0] - x[1]) + (x[2] - x[1]) - cubic;
    int32_t slope = (x[2] - x[0]) + ecg_fraction_of(square + ecg_fraction_of(cubic, t), t);
    return x[1] + (ecg_fraction_of(slope, t) >> 1);
}

/* `samples` holds the last four and then `count` new ones. Writes up to `ticks` values at the rate of
 * the trace, and returns how many. */
static ECG_APART int resample(ecg_signal *signal, const int32_t *samples, int count, int ticks, int32_t *out)
{
    int64_t phase = signal->phase, step = signal->step;
    int made = 0;
    for (; made < ticks && (int32_t)(phase >> 32) <= count; phase += step)
        out[made++] = interpolate(samples + (int32_t)(phase >> 32), (int32_t)((uint32_t)phase >> 1));
    signal->phase = phase - count * ONE_SAMPLE;
    return made;
}

/* Remove mains hum and baseline wander from `count` values, and append them to the trace. They must not wrap around the
 * ring buffer. */
static ECG_APART void extend_trace(ecg_signal *signal, const int32_t *values, int count)
{
    ecg_filter *mains = &signal->mains;
    int32_t *restrict trace = &ECG_TRACE(signal, signal->now);
    word x1 = mains->in[0], x2 = mains->in[1], m1 = mains->between[0], m2 = mains->between[1];
    word y1 = mains->out[0], y2 = mains->out[1], level = ECG_TRACE(signal, signal->now - 1);
    signal->now += count;
    for (const int32_t *end = values + count; values < end; values++) {
        word x = *values;
        word m =
            respond(&mains->first, ecg_product(mains->first.b0, x + x2) + ecg_product(mains->first.b1, x1), m1, m2);
        word y = respond(&mains->second, ecg_product(mains->second.b0, m + m2), y1, y2); /* its b1 is 0 */
        level = (word)(ecg_product(2 * level, ECG_Q31(BASELINE_POLE)) >> 32) + (y - y1);
        x2 = x1, x1 = x, m2 = m1, m1 = m, y2 = y1, y1 = y;
        *trace++ = (int32_t)level;
    }
    store_two(mains->in, x1, x2);
    store_two(mains->between, m1, m2);
    store_two(mains->out, y1, y2);
}

void ecg_signal_push_small(ecg_signal *signal, const float *samples, int count, int ticks, uint32_t largest)
{
    int32_t whole[4 + ECG_CELL_SAMPLES], resampled[ECG_MOST_PUSHED_TICKS], *recent = signal->recent;
    whole[0] = recent[0], whole[1] = recent[1], whole[2] = recent[2], whole[3] = recent[3];
    float gain = signal->gain;
    signal->largest = ECG_MAX(signal->largest, largest);
    for (int i = 0; i < count; i++) whole[4 + i] = ecg_scale_to_whole(samples[i], gain);
    if (signal->band_limit) limit_band(&signal->anti_alias, whole + 4, count);
    recent[0] = whole[count], recent[1] = whole[count + 1], recent[2] = whole[count + 2], recent[3] = whole[count + 3];
    /* At 200 Hz, once the interpolator's look-ahead is filled, interpolation changes nothing and is skipped. */
    if (signal->step == ONE_SAMPLE && signal->phase == ONE_SAMPLE) extend_trace(signal, whole + 2, count);
    else extend_trace(signal, resampled, resample(signal, whole, count, ticks, resampled));
}

void ecg_signal_push(ecg_signal *signal, const float *samples, int count)
{
    for (int ticks = ecg_signal_ticks_left(signal);;) {
        uint32_t began = (uint32_t)signal->now, largest = 0;
        int small = 0;
        for (; small < count && ecg_magnitude(samples[small]) < signal->bound; small++)
            largest = ECG_MAX(largest, ecg_magnitude(samples[small]));
        ecg_signal_push_small(signal, samples, small, ticks, largest);
        if (small == count) return;
        ticks -= (int)((uint32_t)signal->now - began);
        samples += small;
        count -= small;
        change_unit(signal, bits_of(signal, ecg_magnitude(*samples)) - USUAL_BITS);
    }
}

/* Reading the trace */

/* Two ticks are about a quarter of a cycle apart, so they are never both near 0. */
float ecg_signal_hum(const ecg_signal *signal)
{
    const ecg_filter *mains = &signal->mains;
    uint32_t newer = ecg_absolute(mains->in[0] - mains->out[0]), older = ecg_absolute(mains->in[1] - mains->out[1]);
    return ecg_scale_whole((int32_t)ECG_MAX(newer, older), signal->unit);
}

const int32_t *ecg_signal_unwrap(const ecg_signal *signal, uint32_t first, int count, int32_t *spare)
{
    for (int i = 0; i < count; i++) spare[i] = ECG_TRACE(signal, first + (uint32_t)i);
    return spare;
}

int64_t ecg_signal_sample_at(const ecg_signal *signal, ecg_tick tick, float fraction, float *offset)
{
    double ticks = (double)tick + (double)(fraction - signal->delay_ticks);
    double place = ticks > 0.0 ? ticks * signal->samples_per_tick : 0.0;
    int64_t sample = (int64_t)(place + 0.5);
    if (offset) *offset = (float)(place - (double)sample);
    return sample;
}
