#include "ecg_stream_net.h"

#include <string.h>

#include "ecg_math.h"

static int32_t kept_rows(const ecg_stream_layer *layer)
{
    return (layer->taps - 1) * layer->dilation;
}

/* With `fill`, the step's rows replace all that is kept, as if every earlier step had been the same. No output is
 * wanted for the next `unwanted` steps, so a layer is not run if those after it reach back less far than that. */
static void run(ecg_stream_net_state *state, const int8_t *values, int fill, int32_t unwanted)
{
    int32_t window_words[(ECG_STREAM_NET_MAX_DEPTH + ECG_ARENA_SLACK) / 4], row_words[ECG_STREAM_NET_MAX_DEPTH / 4];
    int8_t *window = (int8_t *)window_words, *row = (int8_t *)row_words, *ring = state->history;
    int32_t width = ECG_STEP_VALUES, reach = state->net->reach;
    memcpy(row, values, ECG_STEP_VALUES);
    for (int32_t index = 0; index < state->net->layer_count; index++) {
        const ecg_stream_layer *layer = &state->net->layers[index];
        int32_t rows = kept_rows(layer), oldest = state->oldest[index];
        for (int32_t i = 0; fill && i < rows; i++) ecg_copy_words(ring + i * width, row, width);

        int8_t *tap = window;
        for (int32_t back = 0; back < rows; back += layer->dilation, tap += width) {
            int32_t place = oldest + back;
            ecg_copy_words(tap, ring + (place < rows ? place : place - rows) * width, width);
        }
        ecg_copy_words(tap, row, width);
        if (rows) ecg_copy_words(ring + oldest * width, row, width);
        state->oldest[index] = (uint8_t)(oldest + 1 < rows ? oldest + 1 : 0);
        reach -= rows;
        if (reach <= unwanted) return;

        state->kernels->dense(&layer->dense, window, row);
        ring += rows * width;
        width = layer->dense.channels;
    }
    memcpy(&state->odds, row, sizeof state->odds);
}

void ecg_stream_net_start(ecg_stream_net_state *state, const ecg_stream_net *net, const ecg_kernels *kernels,
                          int8_t *history)
{
    static const int8_t silence[ECG_STEP_VALUES] = {0};
    *state = (ecg_stream_net_state){.net = net, .kernels = kernels, .history = history};
    run(state, silence, 1, 0);
}

void ecg_stream_net_step(ecg_stream_net_state *state, const int8_t *values)
{
    run(state, values, 0, 0);
}

void ecg_stream_net_catch_up(ecg_stream_net_state *state, const ecg_gain *gain, const ecg_signal *signal, ecg_tick end)
{
    state->done = ECG_MAX(state->done, end - state->net->reach * ECG_STEP_TICKS);
    while (state->done < end) {
        int8_t values[ECG_STEP_VALUES];
        state->done += ECG_STEP_TICKS;
        ecg_gain_read(gain, signal, state->done, values);
        run(state, values, 0, (int32_t)(end - state->done) / ECG_STEP_TICKS);
    }
}
