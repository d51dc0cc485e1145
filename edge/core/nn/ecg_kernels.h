/* The dense kernels, one for each kind of processor. All give the same bytes. */
#ifndef ECG_KERNELS_H
#define ECG_KERNELS_H

#include "ecg_math.h"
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
/* NEON is detected at run time, so that one 32-bit build runs on a Pi Zero, which lacks it, and on a Pi 4. */
#define ECG_NEON_OPTIONAL 1
#endif

/* Rows of a block's table. */
enum { ECG_BIAS, ECG_UNSIGNED_BIAS = ECG_BLOCK, ECG_MULTIPLIER = 2 * ECG_BLOCK, ECG_SHIFT = 3 * ECG_BLOCK };

static inline const int32_t *ecg_block_table(const ecg_layer *layer, int block)
{
    return layer->table + block * (layer->scales ? 2 : 4) * ECG_BLOCK;
}

#define ECG_BLOCK_BYTES(layer) (((layer)->depth + 3) / 4 * 4 * ECG_BLOCK)

/* Loop over a layer's output positions, advancing `input` and `output` to each. */
#define ECG_EACH_POSITION(layer, input, output) \
    for (int position = 0; position < (layer)->positions; \
         position++, input += (layer)->pool * (layer)->stride, output += (layer)->channels)

/* The common case: a convolution with a ReLU whose output spans the whole int8 range. */
static inline int ecg_is_plain_relu(const ecg_layer *layer)
{
    return !layer->scales && layer->zero_point == -128 && layer->high == 127;
}

/* Rescale the sums of one block, and store those that are real channels in `row`. */
void ecg_store_block(const ecg_layer *layer, int block, const int32_t *sums, int8_t *row);

/* The sums of one block for one window of `depth` inputs. */
typedef void (*ecg_block_sum)(const int8_t *input, int depth, const int8_t *weights, const int32_t *bias,
                              int32_t *sums);

/* Run a dense layer with `sum`, which takes the biases in `bias_row` of the table. */
void ecg_dense_by_blocks(const ecg_layer *layer, const int8_t *input, int8_t *output, ecg_block_sum sum, int bias_row);

void ecg_dense_portable(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_dsp(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_neon(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_avx2(const ecg_layer *layer, const int8_t *input, int8_t *output);
void ecg_dense_avx512_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output);

/* What both the processor and the operating system support. */
enum { ECG_HAS_AVX2 = 1, ECG_HAS_AVX512_VNNI = 2 };
int ecg_x86_features(void);

/* a * b / 2^31, rounded to nearest. */
int32_t ecg_multiply_q31(int32_t a, int32_t b);

/* x / 2^shift, with halves rounded away from zero. */
int32_t ecg_rounding_shift(int32_t x, int shift);

#endif
