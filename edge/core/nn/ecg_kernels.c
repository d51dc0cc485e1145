/* The portable kernel, and the choice among the others. */
#include "ecg_kernels.h"

#include <stddef.h>

#include "ecg_math.h"

#ifdef ECG_NEON_OPTIONAL
#include <sys/auxv.h>
#endif

int32_t ecg_multiply_q31(int32_t a, int32_t b)
{
    return (int32_t)((ecg_product(a, b) + (1 << 30)) >> 31);
}

int32_t ecg_rounding_shift(int32_t x, int shift)
{
    int32_t mask = (int32_t)(((uint32_t)1 << shift) - 1u);
    return (x >> shift) + ((x & mask) > (mask >> 1) + (x < 0));
}

/* round(sum * scale), exactly as the reference kernel computes it in double precision. The top 31 bits of the scale
 * give the same result unless the product is close to a rounding boundary. That happens for about one sum in 100,000,
 * which falls back to doubles. */
static int32_t rescale_like_double(int32_t sum, const double *scale)
{
    union {
        double number;
        uint64_t bits;
    } parts = {*scale};
    int32_t multiplier = (int32_t)((uint32_t)(parts.bits >> 22) & 0x3FFFFFFFu) | 0x40000000;
    uint32_t shift = 1022u - (uint32_t)(parts.bits >> 52), size = ecg_absolute(sum), error = 4u * size;
    uint64_t product = (uint64_t)ecg_product((int32_t)(error & INT32_MAX), multiplier);
    /* Adding just under a half and truncating is C's round(). */
    if (size >> 28 | shift >> 5 || (uint32_t)product + error <= 2u * error)
        return (int32_t)(sum * *scale + (sum < 0 ? -0.49999999999999994 : 0.49999999999999994));
    int32_t rounded = (int32_t)((((uint32_t)(product >> 32) >> shift) + 1u) / 2u);
    return sum < 0 ? -rounded : rounded;
}

/* Requantise one output of a plain ReLU layer, skipping negative sums. `table` points at the channel's bias. */
static int8_t rescale_relu(int32_t sum, const int32_t *table)
{
    if (sum <= 0) return -128;
    uint32_t halves = 2u * (uint32_t)ecg_multiply_q31(sum, table[ECG_MULTIPLIER]) >> table[ECG_SHIFT];
    return (int8_t)((int32_t)ECG_MIN((halves + 1u) / 2u, 255u) - 128);
}

void ecg_store_block(const ecg_layer *layer, int block, const int32_t *sums, int8_t *row)
{
    const int32_t *table = ecg_block_table(layer, block);
    int32_t zero_point = layer->zero_point, low = layer->low - zero_point, high = layer->high - zero_point;
    int first = block * ECG_BLOCK, count = ECG_MIN(ECG_BLOCK, layer->channels - first);
    const double *scales = layer->scales;
    row += first;
    if (ecg_is_plain_relu(layer)) {
        for (int i = 0; i < count; i++) row[i] = rescale_relu(sums[i], table + i);
        return;
    }
    for (int i = 0; i < count; i++) {
        int32_t sum = sums[i], x = 0;
        if (sum > 0 || low < 0) {
            x = scales ? rescale_like_double(sum, scales + first + i)
                       : ecg_rounding_shift(ecg_multiply_q31(sum, table[ECG_MULTIPLIER + i]), table[ECG_SHIFT + i]);
            x = ECG_MIN(ECG_MAX(x, low), high);
        }
        row[i] = (int8_t)(x + zero_point);
    }
}

/* Inputs are offset to unsigned, so that the many that a ReLU leaves at -128 become 0 and can be skipped. */
static void sum_block(const int8_t *input, int depth, const int8_t *weights, const int32_t *bias, int32_t *sums)
{
    int32_t s0 = bias[0], s1 = bias[1], s2 = bias[2], s3 = bias[3], s4 = bias[4], s5 = bias[5], s6 = bias[6],
            s7 = bias[7];
    for (int lane = 0; lane < 4; lane++) {
        const int8_t *w = weights + lane;
        for (int i = lane; i < depth; i += 4, w += 4 * ECG_BLOCK) {
            int32_t x = input[i] + 128;
            if (!x) continue;
            s0 += x * w[0], s1 += x * w[4], s2 += x * w[8], s3 += x * w[12];
            s4 += x * w[16], s5 += x * w[20], s6 += x * w[24], s7 += x * w[28];
        }
    }
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3, sums[4] = s4, sums[5] = s5, sums[6] = s6, sums[7] = s7;
}

void ecg_dense_by_blocks(const ecg_layer *layer, const int8_t *input, int8_t *output, ecg_block_sum sum, int bias_row)
{
    const int8_t *weights = layer->weights;
    for (int block = 0; block * ECG_BLOCK < layer->channels; block++) {
        const int32_t *bias = ecg_block_table(layer, block) + bias_row;
        const int8_t *window = input;
        int8_t *row = output;
        for (int position = layer->positions; position > 0; position--, row += layer->channels) {
            int32_t best[ECG_BLOCK], sums[ECG_BLOCK];
            sum(window, layer->depth, weights, bias, best);
            window += layer->stride;
            for (int k = 1; k < layer->pool; k++, window += layer->stride) {
                sum(window, layer->depth, weights, bias, sums);
                for (int i = 0; i < ECG_BLOCK; i++) best[i] = ECG_MAX(best[i], sums[i]);
            }
            ecg_store_block(layer, block, best, row);
        }
        weights += ECG_BLOCK_BYTES(layer);
    }
}

void ecg_dense_portable(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    ecg_dense_by_blocks(layer, input, output, sum_block, ECG_UNSIGNED_BIAS);
}

const ecg_kernels *ecg_kernels_at(int index)
{
#define OFFER(name, function, available) \
    do { \
        static const ecg_kernels kernels = {name, function}; \
        if ((available) && index-- == 0) return &kernels; \
    } while (0)

#ifdef ECG_X86_VNNI
    OFFER("avx512-vnni", ecg_dense_avx512_vnni, ecg_x86_features() & ECG_HAS_AVX512_VNNI);
#endif
#ifdef ECG_X86
    OFFER("avx2", ecg_dense_avx2, ecg_x86_features() & ECG_HAS_AVX2);
#endif
#ifdef ECG_NEON_OPTIONAL
    OFFER("neon", ecg_dense_neon, getauxval(AT_HWCAP) & HWCAP_ARM_NEON);
#elif defined(ECG_NEON)
    OFFER("neon", ecg_dense_neon, 1);
#endif
#ifdef ECG_DSP
    OFFER("dsp", ecg_dense_dsp, 1);
#endif
    OFFER("portable", ecg_dense_portable, 1);
    return NULL;
}
