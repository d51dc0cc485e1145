#include "ecg_gain.h"

#include "ecg_math.h"

/* The weight of a step in `size`. At the start it is larger, so that the transient of putting electrodes on is soon
 * forgotten. */
#define SIZE_WEIGHT 0.04f
#define EARLY_WEIGHT 2.0f
/* After the first 2.5 s a step counts as at most this many times `size`, so that one jolt hides the beats only briefly.
 */
#define LEARNING_STEPS 32
#define LARGEST_STEP 3.0f
/* After the first 6 s, `held_size` rises by at most 5% a second and falls by 3%, or faster while the signal is
 * young. */
#define HELD_LEARNING_STEPS 75
#define HELD_RISE 0.004f
#define HELD_FALL 0.0025f
#define EARLY_FALL 1.5f
/* The signal is never divided by less than this share of `held_size`. P waves in a standstill then stay small. */
#define HELD_SHARE 0.5f
/* `up` and `down` are means over 20 s. The input is turned over only once one is this many times the other, so that it
 * seldom is. No one wave counts for more than a QRS does. */
#define LEAN_WEIGHT 0.004f
#define LEAN_MARGIN 1.4f
#define TALLEST_TIP 16.0f
/* A second difference over 20 ms picks out the tip of a QRS. */
#define TIP_LAG 4
/* After a loss of 1 s the electrodes may have moved, so the size is learned afresh. */
#define RESTART_STEPS 12
/* By then the early weights have fallen under the lasting ones. */
#define MOST_STEPS 600
/* The input grows by this much each time that 1 + |x| doubles. It saturates at 40 times the size. */
#define UNITS_AN_OCTAVE 24u

#define GAIN_AT(state, end) ((state)->gains[(uint32_t)(end) / ECG_STEP_TICKS % ECG_TRACE_STEPS])

typedef struct {
    float size;
    float up, down; /* the sharpest tip each way */
} step_summary;

static step_summary summarise(const ecg_signal *signal)
{
    enum { SPAN = ECG_STEP_TICKS + 2 * TIP_LAG };
    int32_t spare[SPAN], up = 0, down = 0;
    const int32_t *y = ecg_signal_span(signal, signal->now - SPAN, SPAN, spare) + TIP_LAG;
    uint32_t sum = 0;
    for (int i = 0; i < ECG_STEP_TICKS; i += 2) {
        int32_t curve = 2 * y[i] - y[i - TIP_LAG] - y[i + TIP_LAG];
        up = ECG_MAX(up, curve);
        down = ECG_MIN(down, curve);
        sum += ecg_absolute(y[i + TIP_LAG]);
    }
    return (step_summary){ecg_scale_whole((int32_t)(sum / ECG_STEP_VALUES), signal->unit),
                          ecg_scale_whole(up, signal->unit), ecg_scale_whole(-down, signal->unit)};
}

static float cube(float tip)
{
    tip = ecg_smaller(tip, TALLEST_TIP);
    return ecg_plus(ecg_times(ecg_times(tip, tip), tip), ECG_TINY);
}

static void follow(ecg_gain *state, step_summary step)
{
    state->steps = ECG_MIN(state->steps + 1, MOST_STEPS);
    float youth = state->steps < MOST_STEPS ? ecg_over(1.0f, (float)(state->steps + 1)) : 0.0f;
    int learning = state->steps <= LEARNING_STEPS;
    float size = learning ? step.size : ecg_smaller(step.size, ecg_times(LARGEST_STEP, state->size));
    state->size =
        ecg_larger(ecg_towards(state->size, size, ecg_larger(ecg_scale(youth, EARLY_WEIGHT), SIZE_WEIGHT)), ECG_TINY);

    float fall = state->steps < MOST_STEPS ? ecg_larger(ecg_times(EARLY_FALL, youth), HELD_FALL) : HELD_FALL;
    float lowest = ecg_times(state->held_size, ecg_minus(1.0f, fall)),
          highest = ecg_times(state->held_size, 1.0f + HELD_RISE);
    state->held_size =
        state->steps <= HELD_LEARNING_STEPS ? state->size : ecg_smaller(ecg_larger(state->size, lowest), highest);

    float weight = state->steps == 1 ? 1.0f : ecg_larger(youth, LEAN_WEIGHT), gain = ecg_over(1.0f, state->size);
    state->up = ecg_towards(state->up, cube(ecg_times(step.up, gain)), weight);
    state->down = ecg_towards(state->down, cube(ecg_times(step.down, gain)), weight);
    if (state->steps == 1) state->inverted = state->down > state->up;
    if (state->inverted) state->inverted = !ecg_exceeds(state->up, ecg_times(LEAN_MARGIN, state->down));
    else state->inverted = ecg_exceeds(state->down, ecg_times(LEAN_MARGIN, state->up));
}

void ecg_gain_advance(ecg_gain *state, const ecg_signal *signal, int lost)
{
    state->lost_steps = lost ? ECG_MIN(state->lost_steps + 1, RESTART_STEPS) : 0;
    if (state->lost_steps == RESTART_STEPS) state->steps = 0;
    step_summary step = summarise(signal);
    if (!lost && ecg_exceeds(step.size, 0.0f)) follow(state, step);
    float gain = state->steps ? ecg_over(1.0f, ecg_larger(state->size, ecg_scale(state->held_size, HELD_SHARE))) : 0.0f;
    GAIN_AT(state, signal->now) = (uint16_t)(ecg_bits(state->inverted ? -gain : gain) >> 16);
}

/* About UNITS_AN_OCTAVE log2(1 + |x|), with the sign of x. A float's bits, read as an integer, are close to its log. */
static int8_t compress(float x)
{
    uint32_t octaves_q16 = (ecg_bits(ecg_plus(1.0f, fabsf(x))) - ECG_BITS_OF_ONE) >> (ECG_MANTISSA_WIDTH - 16);
    int size = (int)ECG_MIN((octaves_q16 * UNITS_AN_OCTAVE + (1u << 15)) >> 16, 127u);
    return (int8_t)(ecg_bits(x) & ECG_SIGN_BIT ? -size : size);
}

void ecg_gain_read(const ecg_gain *state, const ecg_signal *signal, ecg_tick end, int8_t *values)
{
    static const int32_t db2[] = {ECG_Q31(ECG_DB2_0), ECG_Q31(ECG_DB2_1), ECG_Q31(ECG_DB2_2), ECG_Q31(ECG_DB2_3)};
    enum { SPAN = ECG_STEP_TICKS + 2 };
    int32_t spare[SPAN];
    const int32_t *y = ecg_signal_span(signal, end - SPAN, SPAN, spare);
    float gain = ecg_from_bits((uint32_t)GAIN_AT(state, end) << 16) * signal->unit;
    for (int i = 0; i < ECG_STEP_VALUES; i++, y += 2) {
        int64_t sum = ecg_product(y[0], db2[0]) + ecg_product(y[1], db2[1]) + ecg_product(y[2], db2[2]) +
                      ecg_product(y[3], db2[3]);
        values[i] = compress(ecg_times((float)(int32_t)(sum >> 31), gain));
    }
}
