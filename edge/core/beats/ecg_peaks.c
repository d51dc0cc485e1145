#include "ecg_peaks.h"

#include <stddef.h>

#include "ecg_math.h"

/* A second difference over `lag` ticks responds most at 100 / lag Hz and ignores any ramp. */
#define FAST_LAG 4
#define SLOW_LAG 10
#define TIP_LAG 7
#define CURVE(y, lag) (2 * (y)[0] - (y)[-(lag)] - (y)[lag])
/* A cell's curvature below this, in the trace's units, is only the filters' rounding noise. */
#define ROUNDING 32u

/* A peak is the maximum of the fast envelope for 100 ms each way, so one QRS seldom gives two. */
#define DOMINANCE_CELLS 5
/* Ticks from the middle of that peak to the present. */
#define CENTRE_LAG (SLOW_LAG + ECG_CELL_TICKS * (DOMINANCE_CELLS + 2) + ECG_CELL_TICKS / 2)
/* The same for the newest cell of the envelopes. */
#define ENVELOPE_LAG (CENTRE_LAG - ECG_CELL_TICKS * DOMINANCE_CELLS)
/* The stream network places a QRS within 90 ms of its tip, and within 40 ms of the middle of its burst. */
#define MARK_REACH_TICKS ECG_TICKS(0.09)
#define MARK_REACH_CELLS 2
/* Peaks that are closer than this to a marked one belong to its QRS. */
#define CLOSEST_TICKS ECG_TICKS(0.12)
/* A mark is only on the flank of a wave that is this many times as tall there. */
#define FLANK_FACTOR 2.0f
/* The tip lies within 50 ms of the middle of the burst. */
#define TIP_REACH 10
/* The tip opposite to the usual polarity is chosen only when the balance favours it by more than this. */
#define USUAL_TIP 0.27f
#define SURROUND (CENTRE_LAG - 1)
/* The widest QRS returns to baseline within HUMP_LAG of its crest, and the crest lies within CREST_REACH of the middle
 * of the burst. Their sum must not exceed SURROUND. */
#define HUMP_LAG ECG_TICKS(0.1)
#define CREST_REACH ECG_TICKS(0.08)

/* A shape is the curvature over 20 ms, at every second tick this far to each side of the tip. */
#define SHAPE_LAG 4
#define SHAPE_REACH (ECG_SHAPE_POINTS - 1)
/* After this long, the ring buffer is about to overwrite the start of a peak's shape. */
#define READABLE_TICKS (ECG_TRACE_TICKS - SHAPE_REACH - SHAPE_LAG - ECG_CELL_TICKS)

#define ENVELOPE(peaks, band, cell) ((peaks)->envelope[band][(uint32_t)(cell) % ECG_ENVELOPE_CELLS])

const ecg_burst *ecg_peaks_at(const ecg_peaks *peaks, int index)
{
    index += peaks->oldest;
    return &peaks->list[index < ECG_MAX_PEAKS ? index : index - ECG_MAX_PEAKS];
}

static inline ecg_tick tick_of(uint32_t stamp, ecg_tick present)
{
    return present - ((uint32_t)present - stamp);
}

ecg_tick ecg_peaks_tick(const ecg_peaks *peaks, const ecg_burst *burst)
{
    return tick_of(burst->stamp, peaks->present);
}

int ecg_peaks_first_after(const ecg_peaks *peaks, ecg_tick tick)
{
    int index = peaks->count;
    while (index > 0 && ecg_peaks_tick(peaks, ecg_peaks_at(peaks, index - 1)) > tick) index--;
    return index;
}

float ecg_bluntness(const float *height)
{
    return ecg_over(height[ECG_SLOW], height[ECG_FAST]);
}

/* The sum of the absolute curvature over a cell's four ticks. */
static inline uint32_t cell_curvature(const int32_t *y, int lag)
{
    uint32_t sum = ecg_absolute(CURVE(y, lag)) + ecg_absolute(CURVE(y + 1, lag)) + ecg_absolute(CURVE(y + 2, lag)) +
                   ecg_absolute(CURVE(y + 3, lag));
    return sum < ROUNDING ? 0u : sum;
}

/* A sum over 100 ms, the length of a normal QRS: five cells, of which the first and last count half. */
static inline float taper(ecg_taper *sums, float half)
{
    float pair = ecg_plus(half, sums->half), four = ecg_plus(pair, sums->pair), earlier = sums->fours[1];
    sums->half = half;
    sums->pair = pair;
    sums->fours[1] = sums->fours[0];
    sums->fours[0] = four;
    return ecg_plus(four, earlier);
}

static void extend_envelopes(ecg_peaks *peaks, const ecg_signal *signal, uint32_t cell)
{
    enum { SPAN = ECG_CELL_TICKS + 2 * SLOW_LAG };
    int32_t spare[SPAN];
    const int32_t *y = ecg_signal_span(signal, signal->now - SPAN, SPAN, spare) + SLOW_LAG;
    float half_unit = ecg_scale(signal->unit, 0.5f);
    float fast = ecg_scale_whole((int32_t)cell_curvature(y, FAST_LAG), half_unit);
    float slow = ecg_scale_whole((int32_t)cell_curvature(y, SLOW_LAG), half_unit);
    ENVELOPE(peaks, ECG_FAST, cell) = taper(&peaks->tapers[ECG_FAST], fast);
    ENVELOPE(peaks, ECG_SLOW, cell) = taper(&peaks->tapers[ECG_SLOW], slow);
}

static int tops_neighbours(const float *envelope, uint32_t cell, uint32_t distance)
{
    uint32_t before = ecg_bits(envelope[(cell - distance) % ECG_ENVELOPE_CELLS]);
    uint32_t after = ecg_bits(envelope[(cell + distance) % ECG_ENVELOPE_CELLS]);
    return ecg_bits(envelope[cell % ECG_ENVELOPE_CELLS]) >= ECG_MAX(before + 1u, after);
}

static int dominates(const float *envelope, uint32_t cell)
{
    if (!tops_neighbours(envelope, cell, 1)) return 0; /* an early exit for most cells */
    for (uint32_t distance = DOMINANCE_CELLS; distance > 1; distance--)
        if (!tops_neighbours(envelope, cell, distance)) return 0;
    return ecg_exceeds(envelope[cell % ECG_ENVELOPE_CELLS], 1e3f * ECG_TINY);
}

/* The prominence of a broad wave. A smooth QRS has no sharp tip, so its burst may be centred on either flank, and the
 * crest has to be searched for. */
static int32_t hump(const int32_t *y)
{
    int32_t tallest = 0;
    for (int i = -CREST_REACH; i <= CREST_REACH; i += 2) {
        int32_t left = y[i - HUMP_LAG], right = y[i + HUMP_LAG];
        int32_t up = y[i] - ECG_MAX(left, right), down = ECG_MIN(left, right) - y[i];
        tallest = ECG_MAX(tallest, ECG_MAX(up, down));
    }
    return tallest;
}

/* Move the burst from its middle, which `y` points at, to its tip. */
static void find_tip(ecg_burst *burst, const int32_t *y, float polarity)
{
    int top = 0, bottom = 0;
    int32_t up = 0, down = 0;
    for (int i = -TIP_REACH; i <= TIP_REACH; i++) {
        int32_t curve = CURVE(y + i, TIP_LAG);
        top = curve > up ? i : top;
        up = ECG_MAX(up, curve);
        bottom = curve < down ? i : bottom;
        down = ECG_MIN(down, curve);
    }
    burst->balance = up > down ? ecg_over((float)(up + down), (float)(up - down)) : 0.0f;
    float favour = polarity > 0.0f ? USUAL_TIP : polarity < 0.0f ? -USUAL_TIP : 0.0f;
    int tip = burst->balance > -favour ? top : bottom;
    burst->stamp += (uint32_t)tip;
    y += tip;

    int32_t left = CURVE(y - 1, TIP_LAG) - CURVE(y, TIP_LAG), right = CURVE(y + 1, TIP_LAG) - CURVE(y, TIP_LAG);
    float bend = (float)left + (float)right;
    burst->fraction =
        left != -right ? ecg_clamp(ecg_over(ecg_scale((float)(left - right), 0.5f), bend), -0.5f, 0.5f) : 0.0f;
}

void ecg_peak_read(ecg_peak *peak, const ecg_burst *burst, const ecg_signal *signal)
{
    enum { REACH = SHAPE_REACH + SHAPE_LAG, SPAN = 2 * REACH + 1 };
    int32_t spare[SPAN], curvature[ECG_SHAPE_POINTS];
    const int32_t *y = ecg_signal_span(signal, burst->stamp - REACH, SPAN, spare) + REACH;
    int32_t low = y[0], high = y[0];
    for (int i = 0; i < ECG_SHAPE_POINTS; i++) {
        const int32_t *at = y + 2 * i - SHAPE_REACH;
        curvature[i] = CURVE(at, SHAPE_LAG);
        low = ECG_MIN(low, *at);
        high = ECG_MAX(high, *at);
    }
    ecg_curve_make(&peak->shape, curvature);
    peak->swing = ecg_scale((float)(high - low), signal->unit);
    peak->step =
        high > low ? ecg_over((float)ecg_absolute(y[SHAPE_REACH] - y[-SHAPE_REACH]), (float)(high - low)) : 0.0f;
    peak->tick = tick_of(burst->stamp, signal->now);
    peak->fraction = burst->fraction;
    peak->height[ECG_FAST] = burst->height[ECG_FAST];
    peak->height[ECG_SLOW] = burst->height[ECG_SLOW];
    peak->hump = burst->hump;
    peak->balance = burst->balance;
}

static void drop_oldest(ecg_peaks *peaks)
{
    peaks->oldest = peaks->oldest + 1 < ECG_MAX_PEAKS ? peaks->oldest + 1 : 0;
    peaks->count--;
}

static int has_older_than(const ecg_peaks *peaks, const ecg_signal *signal, uint32_t ticks)
{
    return peaks->count && (uint32_t)signal->now - peaks->list[peaks->oldest].stamp > ticks;
}

/* Fill in the burst whose middle is in `cell` of the envelopes, and at `tick` of the trace. */
static void measure_burst(ecg_burst *burst, const ecg_peaks *peaks, const ecg_signal *signal, uint32_t cell,
                          uint32_t tick, float polarity)
{
    burst->stamp = tick;
    burst->mark = (ecg_mark){ECG_NO_MARK};
    burst->height[ECG_FAST] = ENVELOPE(peaks, ECG_FAST, cell);
    burst->height[ECG_SLOW] = 0.0f;
    for (uint32_t i = 0; i < 5; i++)
        burst->height[ECG_SLOW] = ecg_larger(burst->height[ECG_SLOW], ENVELOPE(peaks, ECG_SLOW, cell + i - 2));

    int32_t spare[2 * SURROUND + 1];
    const int32_t *middle = ecg_signal_span(signal, tick - SURROUND, 2 * SURROUND + 1, spare) + SURROUND;
    burst->hump = ecg_scale((float)hump(middle), signal->unit);
    find_tip(burst, middle, polarity);
}

ecg_burst *ecg_peaks_place(ecg_peaks *peaks, int index)
{
    return peaks->list + (ecg_peaks_at(peaks, index) - peaks->list);
}

static ECG_APART void add_peak(ecg_peaks *peaks, const ecg_signal *signal, uint32_t cell, float polarity)
{
    while (peaks->count == ECG_MAX_PEAKS || has_older_than(peaks, signal, ECG_PEAK_LIFE_TICKS)) drop_oldest(peaks);
    peaks->present = signal->now;
    measure_burst(ecg_peaks_place(peaks, peaks->count++), peaks, signal, cell, (uint32_t)signal->now - CENTRE_LAG,
                  polarity);
}

/* The burst at the top of the fast envelope near `tick`. */
static ecg_burst burst_near(const ecg_peaks *peaks, const ecg_signal *signal, uint32_t tick, float polarity)
{
    uint32_t middle = tick - (tick + ENVELOPE_LAG) % ECG_CELL_TICKS, cell = (middle + ENVELOPE_LAG) / ECG_CELL_TICKS;
    int top = 0;
    for (int i = 1 - MARK_REACH_CELLS; i <= MARK_REACH_CELLS; i++)
        if (ecg_exceeds(ENVELOPE(peaks, ECG_FAST, cell + (uint32_t)i), ENVELOPE(peaks, ECG_FAST, cell + (uint32_t)top)))
            top = i;
    ecg_burst burst;
    measure_burst(&burst, peaks, signal, cell + (uint32_t)top, middle + (uint32_t)top * ECG_CELL_TICKS, polarity);
    for (int band = 0; band < ECG_BANDS; band++) burst.height[band] = ecg_larger(burst.height[band], ECG_TINY);
    return burst;
}

/* Put `burst` in the place of the peaks from `first` to before `end`, which may be none. */
static void replace(ecg_peaks *peaks, int first, int end, const ecg_burst *burst)
{
    if (first == end) {
        if (peaks->count == ECG_MAX_PEAKS) drop_oldest(peaks), first--;
        for (int i = peaks->count++; i > first; i--) *ecg_peaks_place(peaks, i) = *ecg_peaks_place(peaks, i - 1);
    } else {
        for (int i = end; i < peaks->count; i++)
            *ecg_peaks_place(peaks, first + 1 + i - end) = *ecg_peaks_place(peaks, i);
        peaks->count -= end - first - 1;
    }
    *ecg_peaks_place(peaks, first) = *burst;
}

static int32_t after(const ecg_peaks *peaks, int index, uint32_t tick)
{
    return ecg_burst_after(ecg_peaks_at(peaks, index), tick);
}

void ecg_peaks_mark(ecg_peaks *peaks, const ecg_signal *signal, uint32_t tick, float polarity, const ecg_mark *mark)
{
    int index = peaks->count - 1;
    while (index >= 0 && after(peaks, index, tick) > MARK_REACH_TICKS) index--;
    if (index > 0 && after(peaks, index, tick) > -after(peaks, index - 1, tick)) index--;
    int is_listed = index >= 0 && after(peaks, index, tick) >= -MARK_REACH_TICKS;
    ecg_burst burst = is_listed ? *ecg_peaks_at(peaks, index) : burst_near(peaks, signal, tick, polarity);
    const ecg_burst *crest = NULL;
    peaks->present = signal->now;

    int end = peaks->count;
    while (end > 0 && after(peaks, end - 1, burst.stamp) >= CLOSEST_TICKS) end--;
    int first = end;
    for (; first > 0 && after(peaks, first - 1, burst.stamp) > -CLOSEST_TICKS; first--) {
        const ecg_burst *rival = ecg_peaks_place(peaks, first - 1);
        if (rival->mark.is_set && rival->mark.qrs >= mark->qrs) return;
        if (rival->height[ECG_SLOW] > FLANK_FACTOR * burst.height[ECG_SLOW]) crest = rival;
    }
    if (crest) burst = *crest;
    burst.mark = *mark;
    replace(peaks, first, end, &burst);
}

int ecg_peaks_advance(ecg_peaks *peaks, const ecg_signal *signal, float polarity)
{
    uint32_t cell = (uint32_t)signal->now / ECG_CELL_TICKS;
    extend_envelopes(peaks, signal, cell);
    if (has_older_than(peaks, signal, READABLE_TICKS)) drop_oldest(peaks);
    if (!dominates(peaks->envelope[ECG_FAST], cell - DOMINANCE_CELLS)) return 0;
    add_peak(peaks, signal, cell - DOMINANCE_CELLS, polarity);
    return 1;
}

float ecg_peaks_envelope(const ecg_peaks *peaks, int band, uint32_t tick)
{
    return ENVELOPE(peaks, band, (tick + ENVELOPE_LAG) / ECG_CELL_TICKS);
}

float ecg_peaks_floor(const ecg_peaks *peaks, int band, ecg_tick now, int cells)
{
    float values[ECG_ENVELOPE_CELLS / 2], level = 0.0f;
    const float *envelope = peaks->envelope[band];
    int count = cells / 2; /* neighbouring cells overlap, so every second one will do */
    uint32_t cell = (uint32_t)now / ECG_CELL_TICKS;
    for (int i = 0; i < count; i += 2, cell -= 4) {
        values[i] = envelope[cell % ECG_ENVELOPE_CELLS];
        values[i + 1] = envelope[(cell - 2) % ECG_ENVELOPE_CELLS];
        level = ecg_plus(level, ecg_plus(values[i], values[i + 1]));
    }
    level = ecg_over(level, (float)count);
    /* Each pass clips at the previous mean, which removes the peaks without sorting. */
    for (int pass = 0; pass < 3; pass++) {
        float s0 = 0.0f, s1 = 0.0f, s2 = 0.0f, s3 = 0.0f;
        for (const float *value = values; value < values + count; value += 4) {
            s0 = ecg_plus(s0, ecg_smaller(value[0], level));
            s1 = ecg_plus(s1, ecg_smaller(value[1], level));
            s2 = ecg_plus(s2, ecg_smaller(value[2], level));
            s3 = ecg_plus(s3, ecg_smaller(value[3], level));
        }
        level = ecg_over(ecg_plus(ecg_plus(s0, s2), ecg_plus(s1, s3)), (float)count);
    }
    return level + ECG_TINY;
}
