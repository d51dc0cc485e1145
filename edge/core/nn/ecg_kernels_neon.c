/* NEON, in the subset that 32-bit and 64-bit ARM share. */
#include "ecg_kernels.h"

#ifdef ECG_NEON
#ifdef ECG_NEON_OPTIONAL
#pragma GCC target("arch=armv7-a+simd")
#endif
#include <arm_neon.h>

static inline int32x4_t add_pairs(int32x4_t a, int32x4_t b)
{
    return vcombine_s32(vpadd_s32(vget_low_s32(a), vget_high_s32(a)), vpadd_s32(vget_low_s32(b), vget_high_s32(b)));
}

static inline int16x4_t rescale(int32x4_t sums, const int32_t *table)
{
    int32x4_t x = vqrdmulhq_s32(sums, vld1q_s32(table + ECG_MULTIPLIER));
    int32x4_t shift = vnegq_s32(vld1q_s32(table + ECG_SHIFT));
    /* The shift rounds halves up. Subtracting 1 from negative values makes it round them away from zero. */
    return vqmovn_s32(vrshlq_s32(vqaddq_s32(x, vshrq_n_s32(vandq_s32(x, shift), 31)), shift));
}

static inline int32x4x2_t block_sums(const int8_t *input, int depth, const int8_t *w)
{
    int32x4_t s0 = vdupq_n_s32(0), s1 = s0, s2 = s0, s3 = s0;
    for (int i = 0; i < depth; i += 4, w += 4 * ECG_BLOCK) {
        int32_t four;
        __builtin_memcpy(&four, input + i, sizeof four);
        int8x8_t x = vreinterpret_s8_s32(vdup_n_s32(four));
        s0 = vpadalq_s16(s0, vmull_s8(vld1_s8(w), x));
        s1 = vpadalq_s16(s1, vmull_s8(vld1_s8(w + 8), x));
        s2 = vpadalq_s16(s2, vmull_s8(vld1_s8(w + 16), x));
        s3 = vpadalq_s16(s3, vmull_s8(vld1_s8(w + 24), x));
    }
    return (int32x4x2_t){{add_pairs(s0, s1), add_pairs(s2, s3)}};
}

void ecg_dense_neon(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    ECG_EACH_POSITION(layer, input, output)
    {
        for (int block = 0; block * ECG_BLOCK < layer->channels; block++) {
            const int8_t *w = layer->weights + block * ECG_BLOCK_BYTES(layer);
            int32x4_t low = vdupq_n_s32(INT32_MIN), high = low;
            for (int k = 0; k < layer->pool; k++) {
                int32x4x2_t sums = block_sums(input + k * layer->stride, layer->depth, w);
                low = vmaxq_s32(low, sums.val[0]);
                high = vmaxq_s32(high, sums.val[1]);
            }
            const int32_t *table = ecg_block_table(layer, block);
            low = vaddq_s32(low, vld1q_s32(table + ECG_BIAS));
            high = vaddq_s32(high, vld1q_s32(table + ECG_BIAS + 4));
            if (layer->scales || (block + 1) * ECG_BLOCK > layer->channels) {
                int32_t sums[ECG_BLOCK];
                vst1q_s32(sums, low);
                vst1q_s32(sums + 4, high);
                ecg_store_block(layer, block, sums, output);
                continue;
            }
            int16x8_t wide = vcombine_s16(rescale(low, table), rescale(high, table + 4));
            int8x8_t bytes = vqmovn_s16(vqaddq_s16(wide, vdupq_n_s16((int16_t)layer->zero_point)));
            bytes = vmin_s8(vmax_s8(bytes, vdup_n_s8((int8_t)layer->low)), vdup_n_s8((int8_t)layer->high));
            vst1_s8(output + block * ECG_BLOCK, bytes);
        }
    }
}
#endif
