#include "ecg_signal.h"

#include <string.h>

#include "ecg_math.h"

#define ONE_SAMPLE ((int64_t)1 << 32)
#define PI 3.14159265f

/* Above the ECG's band, and low enough that little folds back into it at 200 Hz. */
#define ANTI_ALIAS_HZ 75.0f
/* The damping (1 / Q) of the two sections of a fourth-order Butterworth filter. */
#define DAMPING_LOW 1.847759f
#define DAMPING_HIGH 0.765367f
/* A pole at 0.67 Hz, the fundamental of 40 beats a minute, removes breathing and drift. */
#define BASELINE_POLE 0.979f
/* Measured on a QRS-shaped pulse, through the mains and baseline filters. */
#define FILTER_DELAY_TICKS 2.2f

/* Pade approximation, good to 1e-4 below 1.1. It saves linking libm's tanf. */
static float tangent(float x)
{
    float x2 = x * x;
    return x * (945.0f - 105.0f * x2 + x2 * x2) / (945.0f - 420.0f * x2 + 15.0f * x2 * x2);
}

/* A low-pass section with unit gain at DC. `zero` is -2 cos(w) of the frequency it removes. */
static ecg_biquad low_pass(float cycles_per_sample, float damping, float zero)
{
    float k = tangent(PI * cycles_per_sample);
    float norm = 1.0f / (1.0f + damping * k + k * k);
    ecg_biquad section = {0};
    section.a1 = 2.0f * (k * k - 1.0f) * norm;
    section.a2 = (1.0f - damping * k + k * k) * norm;
    section.b0 = (1.0f + section.a1 + section.a2) / (2.0f + zero);
    section.b1 = zero * section.b0;
    return section;
}

static inline float filter(ecg_biquad *section, float x)
{
    float y = section->b0 * x + section->z1;
    section->z1 = (section->b1 * x + section->z2) - section->a1 * y;
    section->z2 = section->b0 * x - section->a2 * y;
    return y;
}

void ecg_signal_init(ecg_signal *signal, double rate_hz)
{
    memset(signal, 0, sizeof *signal);
    signal->samples_per_tick = rate_hz / ECG_TICK_HZ;
    signal->step = (int64_t)(signal->samples_per_tick * (double)ONE_SAMPLE + 0.5);
    signal->phase = 3 * ONE_SAMPLE; /* the cubic needs two samples beyond the one it starts at */
    signal->delay_ticks = FILTER_DELAY_TICKS;

    signal->band_limit = rate_hz >= 220.0;
    if (signal->band_limit) {
        float cutoff = ANTI_ALIAS_HZ / (float)rate_hz;
        signal->anti_alias[0] = low_pass(cutoff, DAMPING_LOW, 2.0f);
        signal->anti_alias[1] = low_pass(cutoff, DAMPING_HIGH, 2.0f);
        float delay_samples = (DAMPING_LOW + DAMPING_HIGH) / (2.0f * tangent(PI * cutoff));
        signal->delay_ticks += delay_samples / (float)signal->samples_per_tick;
    }
    /* One low-pass filter whose zeros sit on 60 and 50 Hz. Unlike a narrow notch it hardly
     * rings, and it still removes the hum when the board's clock is a few per cent out. */
    signal->mains[0] = low_pass(30.0f / ECG_TICK_HZ, 1.6f, 0.618034f);
    signal->mains[1] = low_pass(35.0f / ECG_TICK_HZ, 0.6f, 0.0f);
}

int ecg_signal_push(ecg_signal *signal, const float *samples, int count, ecg_tick until)
{
    /* Local copies stay in registers; the stores to `trace` could otherwise alias them. */
    ecg_biquad alias0 = signal->anti_alias[0], alias1 = signal->anti_alias[1];
    ecg_biquad mains0 = signal->mains[0], mains1 = signal->mains[1];
    float x0 = signal->recent[0], x1 = signal->recent[1];
    float x2 = signal->recent[2], x3 = signal->recent[3];
    float previous = signal->previous, baseline_free = signal->baseline_free;
    int64_t phase = signal->phase;
    ecg_tick now = signal->now;
    int taken = 0;

    while (now < until) {
        for (; phase >= ONE_SAMPLE && taken < count; phase -= ONE_SAMPLE) {
            /* The offset keeps a flat input from decaying into slow subnormal numbers. */
            float x = samples[taken++] + ECG_TINY;
            x0 = x1, x1 = x2, x2 = x3;
            x3 = signal->band_limit ? filter(&alias1, filter(&alias0, x)) : x;
        }
        if (phase >= ONE_SAMPLE) break;

        /* Catmull-Rom interpolation between x1 and x2. */
        float t = (float)(int32_t)(phase >> 8) * (1.0f / 16777216.0f);
        float cubic = 3.0f * (x1 - x2) + (x3 - x0);
        float square = (x0 - x1) + (x2 - x1) - cubic;
        float x = x1 + 0.5f * t * ((x2 - x0) + t * (square + t * cubic));
        phase += signal->step;

        x = filter(&mains1, filter(&mains0, x));
        baseline_free = BASELINE_POLE * baseline_free + ((x - previous) + 1e-3f * ECG_TINY);
        previous = x;
        ECG_TRACE(signal, now++) = baseline_free;
    }

    signal->anti_alias[0] = alias0, signal->anti_alias[1] = alias1;
    signal->mains[0] = mains0, signal->mains[1] = mains1;
    signal->recent[0] = x0, signal->recent[1] = x1, signal->recent[2] = x2, signal->recent[3] = x3;
    signal->previous = previous, signal->baseline_free = baseline_free;
    signal->phase = phase;
    signal->now = now;
    return taken;
}

/* A constant passes a section unchanged, and leaves this in its state. */
static void shift_section(ecg_biquad *section, float shift)
{
    section->z1 += shift * (1.0f - section->b0);
    section->z2 += shift * (section->b0 - section->a2);
}

void ecg_signal_shift(ecg_signal *signal, float shift)
{
    for (int i = 0; i < 2; i++) {
        shift_section(&signal->anti_alias[i], shift);
        shift_section(&signal->mains[i], shift);
    }
    for (int i = 0; i < 4; i++) signal->recent[i] += shift;
    signal->previous += shift;
}

void ecg_signal_read(const ecg_signal *signal, ecg_tick first, int count, float *out)
{
    int start = (int)((uint32_t)first % ECG_TRACE_TICKS);
    int before_wrap = ECG_MIN(count, ECG_TRACE_TICKS - start);
    memcpy(out, signal->trace + start, (size_t)before_wrap * sizeof *out);
    memcpy(out + before_wrap, signal->trace, (size_t)(count - before_wrap) * sizeof *out);
}

int64_t ecg_signal_sample_at(const ecg_signal *signal, ecg_tick tick, float fraction)
{
    double ticks = (double)tick + (double)(fraction - signal->delay_ticks);
    return ticks > 0.0 ? (int64_t)(ticks * signal->samples_per_tick + 0.5) : 0;
}
