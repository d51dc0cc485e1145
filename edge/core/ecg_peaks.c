#include "ecg_peaks.h"

#include <string.h>

#include "ecg_math.h"

/* A second difference over `lag` ticks responds most at 100 / lag Hz and ignores any ramp. */
#define FAST_LAG 4
#define SLOW_LAG 10
#define TIP_LAG 7
#define CURVE(y, lag) (2.0f * (y)[0] - (y)[-(lag)] - (y)[lag])

/* A peak tops the fast envelope for 100 ms each way, so one QRS seldom gives two. */
#define DOMINANCE_CELLS 5
/* Ticks from the middle of that peak to the present. */
#define CENTRE_LAG (SLOW_LAG + ECG_CELL_TICKS * (DOMINANCE_CELLS + 2) + ECG_CELL_TICKS / 2)
/* The tip lies within 50 ms of the middle of the burst. */
#define TIP_REACH 10
/* The other tip of a biphasic QRS is marked only when it is the larger by this balance. */
#define USUAL_TIP 0.27f
#define SURROUND (CENTRE_LAG - 1)
/* The widest QRS is back at its baseline this far from its crest, which may lie this far from the
 * middle of the burst. Together they must fit in SURROUND. */
#define HUMP_LAG ECG_TICKS(0.1)
#define CREST_REACH ECG_TICKS(0.08)

#define ENVELOPE(peaks, band, cell) ((peaks)->envelope[band][(uint32_t)(cell) % ECG_ENVELOPE_CELLS])

const ecg_peak *ecg_peaks_at(const ecg_peaks *peaks, int index)
{
    index += peaks->oldest;
    return &peaks->list[index < ECG_MAX_PEAKS ? index : index - ECG_MAX_PEAKS];
}

float ecg_peak_bluntness(const ecg_peak *peak)
{
    return peak->height[ECG_SLOW] / peak->height[ECG_FAST];
}

float ecg_shape_likeness(const float *a, const float *b)
{
    return ecg_dot(a, b, ECG_SHAPE_POINTS);
}

static void extend_envelopes(ecg_peaks *peaks, const ecg_signal *signal, uint32_t cell)
{
    enum { SPAN = ECG_CELL_TICKS + 2 * SLOW_LAG };
    float wrapped[SPAN];
    uint32_t start = (uint32_t)(signal->now - SPAN) % ECG_TRACE_TICKS;
    const float *y = signal->trace + start;
    if (start + SPAN > ECG_TRACE_TICKS) {
        ecg_signal_read(signal, signal->now - SPAN, SPAN, wrapped);
        y = wrapped;
    }
    float sums[ECG_BANDS] = {0};
    for (int i = SLOW_LAG; i < SLOW_LAG + ECG_CELL_TICKS; i++) {
        sums[ECG_FAST] += fabsf(CURVE(y + i, FAST_LAG));
        sums[ECG_SLOW] += fabsf(CURVE(y + i, SLOW_LAG));
    }
    for (int band = 0; band < ECG_BANDS; band++) {
        /* A tapered sum over 100 ms, the length of a normal QRS. */
        float *c = peaks->cells[band];
        c[4] = c[3], c[3] = c[2], c[2] = c[1], c[1] = c[0], c[0] = sums[band];
        ENVELOPE(peaks, band, cell) = 0.5f * (c[0] + c[4]) + (c[1] + c[2] + c[3]);
    }
}

static int dominates(const ecg_peaks *peaks, uint32_t cell)
{
    float height = ENVELOPE(peaks, ECG_FAST, cell), before = 1e3f * ECG_TINY, after = 0.0f;
    for (uint32_t i = 1; i <= DOMINANCE_CELLS; i++) {
        before = ECG_MAX(before, ENVELOPE(peaks, ECG_FAST, cell - i));
        after = ECG_MAX(after, ENVELOPE(peaks, ECG_FAST, cell + i));
    }
    return (height > before) & (height >= after);
}

/* A smooth QRS has no sharp tip, so its burst may be centred on either flank. Look around for the crest. */
static float hump(const float *y)
{
    float tallest = 0.0f;
    for (int i = -CREST_REACH; i <= CREST_REACH; i += 2) {
        float left = y[i] - y[i - HUMP_LAG], right = y[i] - y[i + HUMP_LAG];
        float up = ECG_MIN(left, right), down = ECG_MIN(-left, -right);
        tallest = ECG_MAX(tallest, ECG_MAX(up, down));
    }
    return tallest;
}

/* Fill in where the tip is and what surrounds it. `y` points at the middle of the burst. */
static void describe(ecg_peak *peak, const float *y, float polarity)
{
    int top = 0, bottom = 0;
    float up = 0.0f, down = 0.0f;
    for (int i = -TIP_REACH; i <= TIP_REACH; i++) {
        float curve = CURVE(y + i, TIP_LAG);
        top = curve > up ? i : top;
        up = ECG_MAX(up, curve);
        bottom = curve < down ? i : bottom;
        down = ECG_MIN(down, curve);
    }
    peak->balance = (up + down) / (up - down + ECG_TINY);
    float favour = polarity > 0.0f ? USUAL_TIP : polarity < 0.0f ? -USUAL_TIP : 0.0f;
    int tip = peak->balance + favour > 0.0f ? top : bottom;
    peak->tick += tip;
    y += tip;

    float left = CURVE(y - 1, TIP_LAG), right = CURVE(y + 1, TIP_LAG);
    float bend = left + right - 2.0f * CURVE(y, TIP_LAG);
    peak->fraction = bend != 0.0f ? ecg_clamp(0.5f * (left - right) / bend, -0.5f, 0.5f) : 0.0f;

    float low = y[0], high = y[0];
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) {
        const float *at = y + 2 * i - ECG_SHAPE_POINTS + 1;
        peak->shape[i] = CURVE(at, 4);
        low = ECG_MIN(low, *at);
        high = ECG_MAX(high, *at);
    }
    peak->swing = high - low;
    peak->step = fabsf(y[ECG_SHAPE_POINTS - 1] - y[1 - ECG_SHAPE_POINTS]) / (peak->swing + ECG_TINY);
    float scale = 1.0f / (sqrtf(ecg_shape_likeness(peak->shape, peak->shape)) + ECG_TINY);
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) peak->shape[i] *= scale;
}

int ecg_peaks_advance(ecg_peaks *peaks, const ecg_signal *signal, float polarity)
{
    uint32_t cell = (uint32_t)signal->now / ECG_CELL_TICKS;
    extend_envelopes(peaks, signal, cell);
    cell -= DOMINANCE_CELLS;
    if (!dominates(peaks, cell)) return 0;

    while (peaks->count == ECG_MAX_PEAKS ||
           (peaks->count && signal->now - ecg_peaks_at(peaks, 0)->tick > ECG_PEAK_LIFE_TICKS)) {
        peaks->oldest = (peaks->oldest + 1) % ECG_MAX_PEAKS;
        peaks->count--;
    }
    ecg_peak *peak = &peaks->list[(peaks->oldest + peaks->count++) % ECG_MAX_PEAKS];
    peak->tick = signal->now - CENTRE_LAG;
    peak->height[ECG_FAST] = ENVELOPE(peaks, ECG_FAST, cell);
    peak->height[ECG_SLOW] = 0.0f;
    for (uint32_t i = 0; i < 5; i++)
        peak->height[ECG_SLOW] = ECG_MAX(peak->height[ECG_SLOW], ENVELOPE(peaks, ECG_SLOW, cell + i - 2));

    float surround[2 * SURROUND + 1];
    ecg_signal_read(signal, peak->tick - SURROUND, 2 * SURROUND + 1, surround);
    peak->hump = hump(surround + SURROUND);
    describe(peak, surround + SURROUND, polarity);
    return 1;
}

float ecg_peaks_floor(const ecg_peaks *peaks, int band, ecg_tick now, int cells)
{
    float values[ECG_ENVELOPE_CELLS / 2], level = INFINITY;
    int count = cells / 2; /* neighbouring cells overlap, so every second one will do */
    for (int i = 0; i < count; i++)
        values[i] = ENVELOPE(peaks, band, (uint32_t)now / ECG_CELL_TICKS - 2u * (uint32_t)i);
    /* Each pass clips at the previous mean, which takes the peaks out without sorting. */
    for (int pass = 0; pass < 4; pass++) {
        float sums[4] = {0};
        for (int i = 0; i < count; i += 4)
            for (int lane = 0; lane < 4; lane++) sums[lane] += ECG_MIN(values[i + lane], level);
        level = ((sums[0] + sums[2]) + (sums[1] + sums[3])) / (float)count;
    }
    return level + ECG_TINY;
}
