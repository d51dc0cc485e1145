/* Two 16-bit multiplications an instruction: the Cortex-M4, M7 and M33, and the Pi Zero's ARMv6. */
#include "ecg_kernels.h"

#ifdef ECG_DSP
#include "ecg_math.h"

static inline int32_t word(const int8_t *bytes)
{
    int32_t x;
    __builtin_memcpy(&x, bytes, sizeof x);
    return x;
}

/* These three are assembly because Arduino's cores use GCC 7, whose arm_acle.h lacks the intrinsics. */

/* `sum` plus the product of the low halves and the product of the high halves. */
static inline int32_t add_products(int32_t a, int32_t b, int32_t sum)
{
    int32_t total;
    __asm__("smlad %0, %1, %2, %3" : "=r"(total) : "r"(a), "r"(b), "r"(sum));
    return total;
}

/* Bytes 0 and 2, sign-extended. */
static inline int32_t even_bytes(int32_t x)
{
    int32_t halves;
    __asm__("sxtb16 %0, %1" : "=r"(halves) : "r"(x));
    return halves;
}

/* Bytes 1 and 3, sign-extended. */
static inline int32_t odd_bytes(int32_t x)
{
    int32_t halves;
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(halves) : "r"(x));
    return halves;
}

static inline int32_t accumulate(int32_t sum, const int8_t *weights, int32_t even, int32_t odd)
{
    int32_t w = word(weights);
    return add_products(odd_bytes(w), odd, add_products(even_bytes(w), even, sum));
}

/* Four channels at a time is what the registers hold. */
static void half_block(const int8_t *x, const int8_t *end, const int8_t *w, const int32_t *bias, int32_t *sums)
{
    int32_t s0 = bias[0], s1 = bias[1], s2 = bias[2], s3 = bias[3];
    for (; x < end; x += 4, w += 4 * ECG_BLOCK) {
        int32_t even = even_bytes(word(x)), odd = odd_bytes(word(x));
        s0 = accumulate(s0, w, even, odd);
        s1 = accumulate(s1, w + 4, even, odd);
        s2 = accumulate(s2, w + 8, even, odd);
        s3 = accumulate(s3, w + 12, even, odd);
    }
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
}

void ecg_dense_dsp(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    ECG_EACH_POSITION(layer, input, output) {
        for (int block = 0; block * ECG_BLOCK < layer->channels; block++) {
            int32_t sums[2][ECG_BLOCK];
            for (int k = 0; k < layer->pool; k++) {
                const int8_t *x = input + k * layer->stride;
                for (int i = 0; i < ECG_BLOCK; i += 4)
                    half_block(x, x + layer->depth, layer->weights + block * ECG_BLOCK_BYTES(layer) + 4 * i,
                               layer->table + block * ECG_TABLE_ROW + ECG_BIAS + i, sums[k > 0] + i);
                for (int i = 0; k && i < ECG_BLOCK; i++) sums[0][i] = ECG_MAX(sums[0][i], sums[1][i]);
            }
            ecg_store_block(layer, block, sums[0], output);
        }
    }
}
#endif
