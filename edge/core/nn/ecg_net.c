#include "ecg_net.h"

#include <string.h>

#include "ecg_kernels.h"
#include "ecg_math.h"

/* This limit keeps a scaled value within 32 bits. */
#define LARGEST_GAIN 1e6f

void ecg_net_load(const ecg_net *net, const float *values, int8_t *arena)
{
    for (const ecg_tensor *tensor = net->inputs; tensor < net->inputs + net->input_count; tensor++) {
        float gain = ECG_MIN(1.0f / tensor->scale, LARGEST_GAIN), offset = (float)tensor->zero_point + 128.5f;
        int8_t *out = arena + tensor->offset;
        for (const float *end = values + tensor->size; values < end; values++)
            *out++ = ecg_to_int8((int32_t)ecg_plus(ecg_times(*values, gain), offset));
    }
}

static void max_pool(const ecg_layer *layer, const int8_t *restrict input, int8_t *restrict output)
{
    int32_t channels = layer->channels;
    int8_t high = (int8_t)layer->high;
    for (int32_t position = 0; position < layer->positions; position++, input += layer->stride, output += channels) {
        memset(output, (int)layer->low, (size_t)channels);
        for (const int8_t *x = input; x < input + layer->depth; x += channels)
            for (int32_t i = 0; i < channels; i++) {
                int8_t value = ECG_MIN(x[i], high);
                output[i] = ECG_MAX(output[i], value);
            }
    }
}

static int32_t saturating_shift(int32_t x, int left)
{
    int64_t wide = (int64_t)x * (1 << left);
    return (int32_t)(wide > INT32_MAX ? INT32_MAX : wide < INT32_MIN ? INT32_MIN : wide);
}

/* 1 / (1 + x) for x in [0, 1), by three steps of Newton's method from the line 48/17 - 32/17 d.
 * The argument and result have 31 fractional bits, and the estimate has 29. */
static int32_t reciprocal(int32_t x)
{
    int32_t half = (int32_t)(((int64_t)x + INT32_MAX + 1) / 2);
    int32_t estimate = 1515870810 + ecg_multiply_q31(half, -1010580540);
    for (int step = 0; step < 3; step++)
        estimate += saturating_shift(ecg_multiply_q31(estimate, (1 << 29) - ecg_multiply_q31(half, estimate)), 2);
    return saturating_shift(estimate, 1);
}

static int32_t exponential(const ecg_layer *layer, int32_t distance)
{
    return distance < layer->depth ? layer->table[distance] : 0;
}

static void softmax(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    int32_t top = -128;
    for (int32_t i = 0; i < layer->channels; i++) top = ECG_MAX(top, input[i]);
    uint32_t sum = 0; /* with 19 fractional bits, and at least 1 */
    for (int32_t i = 0; i < layer->channels; i++)
        sum += (uint32_t)ecg_rounding_shift(exponential(layer, top - input[i]), 12);
    int doublings = 0;
    while (sum >> (20 + doublings)) doublings++;
    int32_t scale = reciprocal((int32_t)((sum << (12 - doublings)) - 0x80000000u));
    for (int32_t i = 0; i < layer->channels; i++) {
        int32_t share = ecg_rounding_shift(ecg_multiply_q31(scale, exponential(layer, top - input[i])), doublings + 23);
        output[i] = (int8_t)(ECG_MIN(share, 255) - 128);
    }
}

void ecg_net_run(const ecg_net *net, const ecg_kernels *kernels, int8_t *arena)
{
    for (const ecg_layer *layer = net->layers; layer < net->layers + net->layer_count; layer++) {
        const int8_t *input = arena + layer->input;
        int8_t *output = arena + layer->output;
        switch (layer->op) {
        case ECG_OP_DENSE: kernels->dense(layer, input, output); break;
        case ECG_OP_MAX_POOL: max_pool(layer, input, output); break;
        case ECG_OP_COPY: memcpy(output, input, (size_t)layer->depth); break;
        default: softmax(layer, input, output); break;
        }
    }
}
