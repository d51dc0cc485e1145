/* The portable kernel, and the choice among the others. */
#include "ecg_kernels.h"

#include <stddef.h>

#include "ecg_math.h"

#ifdef ECG_NEON_OPTIONAL
#include <sys/auxv.h>
#endif

int32_t ecg_multiply_q31(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b + (1 << 30)) >> 31);
}

int32_t ecg_rounding_shift(int32_t x, int shift)
{
    int32_t mask = (int32_t)(((uint32_t)1 << shift) - 1u);
    return (x >> shift) + ((x & mask) > (mask >> 1) + (x < 0));
}

void ecg_store_block(const ecg_layer *layer, int block, const int32_t *sums, int8_t *row)
{
    const int32_t *table = layer->table + block * ECG_TABLE_ROW;
    int32_t zero_point = layer->zero_point, low = layer->low - zero_point, high = layer->high - zero_point;
    int first = block * ECG_BLOCK, count = ECG_MIN(ECG_BLOCK, layer->channels - first);
    for (int i = 0; i < count; i++) {
        int32_t x;
        if (layer->scales) /* adding just under a half and truncating is C's round() */
            x = (int32_t)(sums[i] * layer->scales[first + i] + (sums[i] < 0 ? -0.49999999999999994 : 0.49999999999999994));
        else
            x = ecg_rounding_shift(ecg_multiply_q31(sums[i], table[ECG_MULTIPLIER + i]), table[ECG_SHIFT + i]);
        x = ECG_MAX(x, low);
        row[first + i] = (int8_t)(ECG_MIN(x, high) + zero_point);
    }
}

void ecg_dense_portable(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    ECG_EACH_POSITION(layer, input, output) {
        for (int block = 0; block * ECG_BLOCK < layer->channels; block++) {
            int32_t best[ECG_BLOCK];
            for (int i = 0; i < ECG_BLOCK; i++) best[i] = INT32_MIN;
            for (int k = 0; k < layer->pool; k++) {
                const int8_t *w = layer->weights + block * ECG_BLOCK_BYTES(layer), *window = input + k * layer->stride;
                int32_t sums[ECG_BLOCK];
                for (int i = 0; i < ECG_BLOCK; i++) sums[i] = layer->table[block * ECG_TABLE_ROW + ECG_BIAS + i];
                for (const int8_t *x = window; x < window + layer->depth; x += 4)
                    for (int i = 0; i < ECG_BLOCK; i++, w += 4)
                        sums[i] += w[0] * x[0] + w[1] * x[1] + w[2] * x[2] + w[3] * x[3];
                for (int i = 0; i < ECG_BLOCK; i++) best[i] = ECG_MAX(best[i], sums[i]);
            }
            ecg_store_block(layer, block, best, output);
        }
    }
}

const ecg_kernels *ecg_kernels_at(int index)
{
#define OFFER(name, function, available)                    \
    do {                                                    \
        static const ecg_kernels kernels = {name, function}; \
        if ((available) && index-- == 0) return &kernels;   \
    } while (0)

#ifdef ECG_X86_VNNI
    OFFER("avx512-vnni", ecg_dense_avx512_vnni, __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512vl"));
    OFFER("avx-vnni", ecg_dense_avx_vnni, __builtin_cpu_supports("avxvnni"));
#endif
#ifdef ECG_X86
    OFFER("avx2", ecg_dense_avx2, __builtin_cpu_supports("avx2"));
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
