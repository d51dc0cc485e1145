/* The dense kernels, one for each kind of processor. All give the same bytes. */
#ifndef ECG_KERNELS_H
#define ECG_KERNELS_H

#include "ecg_net.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define ECG_X86 1
#if (defined(__clang__) && __clang_major__ >= 19) || (!defined(__clang__) && __GNUC__ >= 11)
#define ECG_X86_VNNI 1
#endif
#elif defined(__ARM_NEON)
#define ECG_NEON 1
#elif defined(__arm__) && defined(__linux__) && defined(__ARM_FP) && !defined(__clang__) && __GNUC__ >= 8
#define ECG_NEON 1
#define ECG_NEON_OPTIONAL 1 /* one 32-bit build serves a Pi Zero, which lacks it, and a Pi 4 */
#endif
#if defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN)
#define ECG_DSP 1
#endif

/* Rows of a block's table. */
enum { ECG_BIAS, ECG_UNSIGNED_BIAS = ECG_BLOCK, ECG_MULTIPLIER = 2 * ECG_BLOCK, ECG_SHIFT = 3 * ECG_BLOCK,
       ECG_TABLE_ROW = 4 * ECG_BLOCK };

#define ECG_BLOCK_BYTES(layer) (((layer)->depth + 3) / 4 * 4 * ECG_BLOCK)

/* Each output position of a layer, with `input` and `output` moved along to it. */
#define ECG_EACH_POSITION(layer, input, output)                 \
    for (int position = 0; position < (layer)->positions;       \
         position++, input += (layer)->pool * (layer)->stride, output += (layer)->channels)

/* Rescale the sums of one block, and store those that are real channels in `row`. */
void ecg_store_block(const ecg_layer *layer, int block, const int32_t *sums, int8_t *row);

void ecg_dense_portable(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_dsp(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_neon(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_avx2(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_avx_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_avx512_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output);

/* a * b / 2^31, rounded to nearest. */
int32_t ecg_multiply_q31(int32_t a, int32_t b);

/* x / 2^shift, with halves rounded away from zero. */
int32_t ecg_rounding_shift(int32_t x, int shift);

#endif
