/* The kernel for ARM's DSP extension, which does two 16-bit multiplications per instruction: the Cortex-M4, M7 and M33,
 * and the Pi Zero's ARMv6.
 *
 * The inner loops are assembly. Arduino's cores use GCC 7, whose arm_acle.h lacks the intrinsics, and compilers spill
 * these loops' registers. SXTB16 widens bytes 0 and 2 of a word, or with a rotation bytes 1 and 3. SMLAD adds the
 * product of two low halves and that of two high halves to a sum. */
#include "ecg_kernels.h"
#include "ecg_parts.h"

#ifdef ECG_DSP

/* There are enough registers for four channels at a time. */
#define HALF_BLOCK 4

#define LOAD_INPUTS "ldr %[odd], [%[x]], #4\n sxtb16 %[even], %[odd]\n sxtb16 %[odd], %[odd], ror #8\n"
#define ADD_PRODUCTS(sum, even_weights, odd_weights) \
    "smlad %[" sum "], " even_weights ", %[even], %[" sum "]\n" \
    "smlad %[" sum "], " odd_weights ", %[odd], %[" sum "]\n"
#define WIDEN_AND_ADD(sum, weights) \
    "sxtb16 r6, " weights "\n sxtb16 " weights ", " weights ", ror #8\n" ADD_PRODUCTS(sum, "r6", weights)
#define REPEAT_TO_END "cmp %[x], %[end]\n blo 1b\n"
#define LOOP_OPERANDS \
    [s0] "+r"(s0), [s1] "+r"(s1), [s2] "+r"(s2), [s3] "+r"(s3), [x] "+r"(x), [w] "+r"(w), [even] "=&r"(even), \
        [odd] "=&r"(odd) : [end] "r"(end)

static ECG_APART void sum_half_block(const int8_t *x, int depth, const int8_t *w, const int32_t *bias, int32_t *sums)
{
    int32_t s0 = bias[0], s1 = bias[1], s2 = bias[2], s3 = bias[3], even, odd;
    const int8_t *end = x + depth;
    __asm__("1:" LOAD_INPUTS "ldrd r4, r5, [%[w]], #8\n" WIDEN_AND_ADD("s0", "r4")
                WIDEN_AND_ADD("s1", "r5") "ldrd r4, r5, [%[w]], #24\n" WIDEN_AND_ADD("s2", "r4")
                    WIDEN_AND_ADD("s3", "r5") REPEAT_TO_END
            : LOOP_OPERANDS
            : "r4", "r5", "r6", "cc", "memory");
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
}

static void sum_block(const int8_t *input, int depth, const int8_t *weights, const int32_t *bias, int32_t *sums)
{
    sum_half_block(input, depth, weights, bias, sums);
    sum_half_block(input, depth, weights + 4 * HALF_BLOCK, bias + HALF_BLOCK, sums + HALF_BLOCK);
}

/* A convolution reuses its weights at every position, so up to this depth they are widened once, on the stack. */
#define DEEPEST_PREPARED 48

typedef struct {
    int32_t bias[HALF_BLOCK];
    int32_t depth, stride, channels, positions;
    /* In the order in which they are read: for each four inputs, each channel's even and odd weights, and then for each
     * channel a 64-bit rounding constant, a multiplier and a shift. */
    uint32_t words[DEEPEST_PREPARED / 4 * HALF_BLOCK * 2 + HALF_BLOCK * 4];
} prepared;

static int can_prepare(const ecg_layer *layer)
{
    if (!ecg_is_plain_relu(layer) || layer->pool > 1 || layer->depth > DEEPEST_PREPARED || layer->channels % ECG_BLOCK)
        return 0;
    for (int block = 0; block * ECG_BLOCK < layer->channels; block++)
        for (int i = 0; i < ECG_BLOCK; i++)
            if (!ecg_block_table(layer, block)[ECG_SHIFT + i]) return 0;
    return 1;
}

static ECG_APART void prepare(prepared *half, const int8_t *weights, const int32_t *table)
{
    uint32_t *wide = half->words;
    for (int left = half->depth; left > 0; left -= 4, weights += 4 * ECG_BLOCK)
        __asm__ volatile("ldm %[w], {r4, r6, r10, r12}\n"
                         "sxtb16 r5, r4, ror #8\n sxtb16 r4, r4\n sxtb16 r8, r6, ror #8\n sxtb16 r6, r6\n"
                         "stm %[wide]!, {r4, r5, r6, r8}\n"
                         "sxtb16 r5, r10, ror #8\n sxtb16 r4, r10\n sxtb16 r8, r12, ror #8\n sxtb16 r6, r12\n"
                         "stm %[wide]!, {r4, r5, r6, r8}"
                         : [wide] "+r"(wide)
                         : [w] "r"(weights)
                         : "r4", "r5", "r6", "r8", "r10", "r12", "memory");
    /* With a ReLU, the reference's two roundings are one addition and one shift. */
    for (int i = 0; i < HALF_BLOCK; i++) {
        uint32_t shift = (uint32_t)table[ECG_SHIFT + i], quarters = (1u << shift) + 1u;
        *wide++ = quarters << 30;
        *wide++ = quarters >> 2;
        *wide++ = (uint32_t)table[ECG_MULTIPLIER + i];
        *wide++ = shift - 1u;
        half->bias[i] = table[ECG_BIAS + i];
    }
}

#define RESCALE(sum) \
    "ldm %[w]!, {r4, r5, r6, r8}\n smlal r4, r5, %[" sum "], r6\n asr r5, r5, r8\n usat %[" sum "], #8, r5\n"

static ECG_APART void convolve(const prepared *half, const int8_t *input, int8_t *output)
{
    for (int left = half->positions; left > 0; left--, input += half->stride, output += half->channels) {
        int32_t s0 = half->bias[0], s1 = half->bias[1], s2 = half->bias[2], s3 = half->bias[3], even, odd;
        const int8_t *x = input, *end = x + half->depth;
        const uint32_t *w = half->words;
        __asm__("1:" LOAD_INPUTS "ldm %[w]!, {r4, r5, r6, r8}\n" ADD_PRODUCTS("s0", "r4", "r5")
                    ADD_PRODUCTS("s1", "r6", "r8") "ldm %[w]!, {r4, r5, r6, r8}\n" ADD_PRODUCTS("s2", "r4", "r5")
                        ADD_PRODUCTS("s3", "r6", "r8") REPEAT_TO_END RESCALE("s0") RESCALE("s1") RESCALE("s2")
                            RESCALE("s3")
                : LOOP_OPERANDS
                : "r4", "r5", "r6", "r8", "cc", "memory");
        uint32_t bytes = ((uint32_t)s0 | (uint32_t)s1 << 8 | (uint32_t)s2 << 16 | (uint32_t)s3 << 24) ^ 0x80808080u;
        __builtin_memcpy(output, &bytes, sizeof bytes);
    }
}

/* A layer with one position, as the stream network's are, uses each weight once. So there it is the inputs that are
 * widened beforehand, on the stack. */
#define DEEPEST_WIDENED 96
#define INPUTS_A_TURN 12

#define WIDEN_AND_ADD_WIDE(sum, weights) \
    "sxtb16 r6, " weights "\n sxtb16 " weights ", " weights ", ror #8\n" \
    "smlad %[" sum "], r6, r8, %[" sum "]\n smlad %[" sum "], " weights ", r10, %[" sum "]\n"
#define ADD_FOUR_INPUTS \
    "ldm %[x]!, {r8, r10}\n" \
    "ldrd r4, r5, [%[w]], #8\n" WIDEN_AND_ADD_WIDE("s0", "r4") \
        WIDEN_AND_ADD_WIDE("s1", "r5") "ldrd r4, r5, [%[w]], #24\n" WIDEN_AND_ADD_WIDE("s2", "r4") \
            WIDEN_AND_ADD_WIDE("s3", "r5")

#define WIDEN(even, four) "sxtb16 " even ", " four "\n sxtb16 " four ", " four ", ror #8\n"

static int can_widen(const ecg_layer *layer)
{
    return layer->positions == 1 && layer->pool == 1 && ecg_is_plain_relu(layer) && layer->depth <= DEEPEST_WIDENED &&
           layer->depth % INPUTS_A_TURN == 0 && layer->channels % HALF_BLOCK == 0;
}

/* An output before its zero point is added. `table` points at the channel's bias. */
static inline uint32_t rectify(int32_t sum, const int32_t *table)
{
    /* SMMLAR adds the rounded high word of a product. Doubling the multiplier wraps it by 2^32 if it is not 0, which
     * adding the sum makes up for. */
    int32_t doubled = (int32_t)((uint32_t)table[ECG_MULTIPLIER] << 1), scaled;
    __asm__("usat %0, #31, %0" : "+r"(sum));
    __asm__("smmlar %0, %1, %2, %3" : "=r"(scaled) : "r"(sum), "r"(doubled), "r"(sum & doubled >> 31));
    uint32_t halves = 2u * (uint32_t)scaled >> table[ECG_SHIFT], output = (halves + 1u) / 2u;
    __asm__("usat %0, #8, %0" : "+r"(output));
    return output;
}

static ECG_APART void half_block_of_widened(const uint32_t *x, const uint32_t *end, const int8_t *w,
                                            const int32_t *table, int8_t *output)
{
    int32_t s0 = table[0], s1 = table[1], s2 = table[2], s3 = table[3];
    __asm__("1:" ADD_FOUR_INPUTS ADD_FOUR_INPUTS ADD_FOUR_INPUTS REPEAT_TO_END
            : [s0] "+r"(s0), [s1] "+r"(s1), [s2] "+r"(s2), [s3] "+r"(s3), [x] "+r"(x), [w] "+r"(w)
            : [end] "r"(end)
            : "r4", "r5", "r6", "r8", "r10", "cc", "memory");
    uint32_t bytes =
        rectify(s0, table) | rectify(s1, table + 1) << 8 | rectify(s2, table + 2) << 16 | rectify(s3, table + 3) << 24;
    bytes ^= 0x80808080u;
    __builtin_memcpy(output, &bytes, sizeof bytes);
}

static ECG_APART void dense_of_widened(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    uint32_t wide[DEEPEST_WIDENED / 2], *end = wide + layer->depth / 2;
    for (uint32_t *pair = wide; pair < end;)
        __asm__ volatile("ldr r5, [%[x]], #4\n ldr r8, [%[x]], #4\n ldr r12, [%[x]], #4\n" WIDEN("r4", "r5")
                             WIDEN("r6", "r8") WIDEN("r10", "r12") "stm %[pair]!, {r4, r5, r6, r8, r10, r12}"
                         : [x] "+r"(input), [pair] "+r"(pair)
                         :
                         : "r4", "r5", "r6", "r8", "r10", "r12", "memory");
    const int8_t *weights = layer->weights;
    const int32_t *table = layer->table;
    for (int left = layer->channels, block_bytes = ECG_BLOCK_BYTES(layer); left > 0; left -= ECG_BLOCK) {
        half_block_of_widened(wide, end, weights, table, output);
        if (left > HALF_BLOCK)
            half_block_of_widened(wide, end, weights + 4 * HALF_BLOCK, table + HALF_BLOCK, output + HALF_BLOCK);
        weights += block_bytes, table += 4 * ECG_BLOCK, output += ECG_BLOCK;
    }
}

void ecg_dense_dsp(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    if (can_widen(layer)) {
        dense_of_widened(layer, input, output);
        return;
    }
    if (!ECG_HAS_WAVE_KERNEL || !can_prepare(layer)) {
        ecg_dense_by_blocks(layer, input, output, sum_block, ECG_BIAS);
        return;
    }
    prepared half;
    half.depth = layer->depth, half.stride = layer->stride, half.channels = layer->channels,
    half.positions = layer->positions;
    for (int channel = 0; channel < layer->channels; channel += HALF_BLOCK) {
        int block = channel / ECG_BLOCK, within = channel % ECG_BLOCK;
        prepare(&half, layer->weights + block * ECG_BLOCK_BYTES(layer) + 4 * within,
                ecg_block_table(layer, block) + within);
        convolve(&half, input, output + channel);
    }
}
#endif
