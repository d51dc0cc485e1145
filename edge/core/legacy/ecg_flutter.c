#include "ecg_flutter.h"

#include <string.h>

#include "ecg_math.h"

/* The window is decimated to one point per cell, which is 50 Hz. */
#define POINTS (ECG_FLUTTER_WINDOW_TICKS / ECG_CELL_TICKS)
/* The autocorrelation lags cover periods of 100 to 400 ms. */
#define SHORTEST_LAG 5
#define LONGEST_LAG 20
#define SPAN (POINTS - 2 * LONGEST_LAG)
/* In VF the mean of the slow-band envelope exceeds this fraction of its peak. With separate beats it does not. */
#define LEAST_DUTY 0.3f
/* One step adds at most this much evidence, so an episode takes three steps to start. */
#define STEP_LIMIT 2.5f
#define START_EVIDENCE 6.0f
#define FULL_EVIDENCE 9.0f

typedef struct {
    float mean, top;
} envelope_summary;

static envelope_summary summarise(const float *envelope)
{
    float s0 = 0.0f, s1 = 0.0f, s2 = 0.0f, s3 = 0.0f, top = 0.0f;
    for (const float *cell = envelope; cell < envelope + ECG_ENVELOPE_CELLS; cell += 4) {
        s0 += cell[0], s1 += cell[1], s2 += cell[2], s3 += cell[3];
        top = ecg_larger(top, ecg_larger(ecg_larger(cell[0], cell[1]), ecg_larger(cell[2], cell[3])));
    }
    return (envelope_summary){((s0 + s2) + (s1 + s3)) / ECG_ENVELOPE_CELLS, top};
}

/* Write the window, decimated, high-pass filtered and scaled to an RMS of 1. Returns the ratio of its RMS after the
 * filter to that before. */
static float read_wave(const ecg_signal *signal, float *wave)
{
    ecg_tick tick = signal->now - ECG_FLUTTER_WINDOW_TICKS;
    float drift = (float)ECG_TRACE(signal, tick), whole = 0.0f;
    for (int i = 0; i < POINTS; i++, tick += ECG_CELL_TICKS) {
        float x = 0.5f * (float)(ECG_TRACE(signal, tick) + ECG_TRACE(signal, tick + 2));
        drift += 0.2f * (x - drift); /* a cut-off of 1.8 Hz */
        wave[i] = x - drift;
        whole += x * x;
    }
    float size = sqrtf(ecg_dot(wave, wave, POINTS) / POINTS) + ECG_TINY;
    for (int i = 0; i < POINTS; i++) wave[i] /= size;
    return size / (sqrtf(whole / POINTS) + ECG_TINY);
}

static float *describe_wave(const ecg_signal *signal, float *f)
{
    float wave[POINTS];
    *f++ = 3.0f * ecg_log_ratio(read_wave(signal, wave), 0.6f);

    /* Amplitude and slope statistics. A sinusoid spends little time near zero, and is symmetric about it. */
    float size = 0.0f, skew = 0.0f, slope = 0.0f, steepness = 0.0f, bend = 0.0f;
    for (int i = 2; i < POINTS; i++) {
        float change = wave[i] - wave[i - 1], turn = change - (wave[i - 1] - wave[i - 2]);
        size += fabsf(wave[i]);
        skew += wave[i] * fabsf(wave[i]);
        slope += change * change;
        steepness += fabsf(change);
        bend += turn * turn;
    }
    *f++ = 10.0f * (size / POINTS - 0.8f);
    *f++ = 5.0f * fabsf(skew) / POINTS;
    *f++ = 1.5f * ecg_log_ratio(slope, 0.4f * POINTS);
    *f++ = 1.5f * ecg_log_ratio(bend * POINTS, 1.5f * slope * slope);
    *f++ = 10.0f * (steepness / (sqrtf(slope * POINTS) + ECG_TINY) - 0.8f);

    /* Autocorrelation. For an oscillation it is negative at half a period, and positive at one and two periods. */
    const float *recent = wave + POINTS - SPAN;
    float opposite = 1.0f, same = -1.0f;
    int cycle = SHORTEST_LAG;
    for (int lag = 2; lag <= LONGEST_LAG; lag++) {
        float likeness = ecg_dot(recent, recent - lag, SPAN) / SPAN;
        opposite = ECG_MIN(opposite, likeness);
        if (lag >= SHORTEST_LAG && opposite < 0.0f && likeness > same + 0.05f) same = likeness, cycle = lag;
    }
    *f++ = 4.0f * (opposite + 0.5f);
    *f++ = 3.0f * (same - 0.4f);
    *f++ = 3.0f * ecg_dot(recent, recent - 2 * cycle, SPAN) / SPAN;
    *f++ = 2.0f * ecg_log_ratio((float)cycle, 12.0f);

    /* The power in the weakest sixth of the window. It is low for artefacts, which come in bursts. */
    float weakest = INFINITY;
    for (int i = 0; i < POINTS; i += POINTS / 6) {
        float power = ecg_dot(wave + i, wave + i, POINTS / 6);
        weakest = ECG_MIN(weakest, power);
    }
    *f++ = ecg_log_ratio(weakest, 0.4f * POINTS / 6);
    return f;
}

static int describe(float *f, const ecg_signal *signal, const ecg_peaks *peaks, float level, float swing)
{
    envelope_summary slow = summarise(peaks->envelope[ECG_SLOW]);
    if (slow.mean <= LEAST_DUTY * slow.top + 1e3f * ECG_TINY) return 0;
    /* In VF the envelope is about 30 times `swing`. For residual mains hum it is far smaller. */
    if (slow.mean < 2.0f * swing) return 0;
    envelope_summary fast = summarise(peaks->envelope[ECG_FAST]);
    f = describe_wave(signal, f);
    *f++ = 3.0f * ecg_log_ratio(slow.mean, 0.5f * slow.top);
    *f++ = 3.0f * ecg_log_ratio(fast.mean, 0.5f * fast.top);
    *f++ = 3.0f * ecg_log_ratio(slow.mean, 3.5f * fast.mean);
    *f++ = 3.0f * ecg_log_ratio(ecg_peaks_floor(peaks, ECG_SLOW, signal->now, ECG_ENVELOPE_CELLS), 0.7f * slow.mean);
    /* An oscillation far smaller than the wearer's QRS is more likely to be background noise. */
    *f = level > 0.0f ? ECG_MIN(ecg_log_ratio(slow.mean, 0.2f * level), 0.0f) : 0.0f;
    return 1;
}

void ecg_flutter_step(ecg_flutter *flutter, const ecg_signal *signal, const ecg_peaks *peaks, float level, float swing)
{
    float *features = flutter->features;
    if (describe(features, signal, peaks, level, swing)) {
        const float *w = flutter->weights;
        for (int i = 0; i < ECG_FLUTTER_FEATURES; i++) features[i] = ecg_clamp(features[i], -4.0f, 4.0f);
        flutter->odds = w[ECG_FLUTTER_WEIGHTS - 1];
        for (int unit = 0; unit < ECG_FLUTTER_UNITS; unit++, w += ECG_FLUTTER_FEATURES + 2) {
            float sum = ecg_dot(w, features, ECG_FLUTTER_FEATURES) + w[ECG_FLUTTER_FEATURES];
            flutter->odds += ECG_MAX(sum, 0.0f) * w[ECG_FLUTTER_FEATURES + 1];
        }
    } else {
        memset(flutter->features, 0, sizeof flutter->features);
        flutter->odds = -10.0f;
    }
    /* Hysteresis: VF waxes and wanes, so the log odds are biased upwards during an episode. */
    float change = ecg_clamp(flutter->odds + (flutter->active ? STEP_LIMIT : 0.0f), -STEP_LIMIT, STEP_LIMIT);
    flutter->evidence = ecg_clamp(flutter->evidence + change, 0.0f, FULL_EVIDENCE);
    flutter->active = flutter->evidence > (flutter->active ? 0.0f : START_EVIDENCE);
}
