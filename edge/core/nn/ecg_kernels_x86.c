/* AVX2, and the same loops with AVX-512's dot product. */
#include "ecg_kernels.h"

#ifdef ECG_X86
#include <immintrin.h>
#include <stddef.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline, target("avx2")))
#define UNROLL _Pragma("GCC unroll 4")
#define LOAD(address) _mm256_loadu_si256((const __m256i *)(const void *)(address))

/* The accumulators have their own type, because as __m256i GCC 12 copies each twice per loop iteration. */
typedef int32_t eight_sums __attribute__((vector_size(32)));

/* Add the products of four unsigned inputs and four signed weights to each of eight sums. */
typedef __m256i (*dot_product)(__m256i sums, __m256i inputs, __m256i weights);

/* With `clipped`, negative results may be wrong, as long as they do not become positive. */
INLINE __m256i rescale_fixed(__m256i sums, const int32_t *table, int clipped)
{
    __m256i multiplier = LOAD(table + ECG_MULTIPLIER), shift = LOAD(table + ECG_SHIFT);
    /* Loading at an offset of one puts the odd channels' multipliers in the lanes that _mm256_mul_epi32 reads. */
    __m256i odd_multiplier = LOAD(table + ECG_MULTIPLIER + 1), half = _mm256_set1_epi64x(1 << 30);
    __m256i even = _mm256_add_epi64(_mm256_mul_epi32(sums, multiplier), half);
    __m256i odd = _mm256_add_epi64(_mm256_mul_epi32(_mm256_srli_epi64(sums, 32), odd_multiplier), half);
    __m256i x = _mm256_blend_epi32(_mm256_srli_epi64(even, 31), _mm256_add_epi64(odd, odd), 0xAA);
    half = _mm256_srli_epi32(_mm256_sllv_epi32(_mm256_set1_epi32(1), shift), 1);
    if (clipped) return _mm256_srav_epi32(_mm256_add_epi32(x, half), shift);
    return _mm256_sign_epi32(_mm256_srlv_epi32(_mm256_add_epi32(_mm256_abs_epi32(x), half), shift), x);
}

INLINE __m128i rescale_double(__m128i sums, const double *scales)
{
    __m256d x = _mm256_mul_pd(_mm256_cvtepi32_pd(sums), _mm256_loadu_pd(scales));
    __m256d half = _mm256_or_pd(_mm256_set1_pd(0.49999999999999994), _mm256_and_pd(x, _mm256_set1_pd(-0.0)));
    return _mm256_cvttpd_epi32(_mm256_add_pd(x, half));
}

INLINE __m256i rescale(const ecg_layer *layer, int block, __m256i sums)
{
    if (!layer->scales) return rescale_fixed(sums, ecg_block_table(layer, block), layer->low == layer->zero_point);
    const double *scales = layer->scales + block * ECG_BLOCK;
    return _mm256_set_m128i(rescale_double(_mm256_extracti128_si256(sums, 1), scales + 4),
                            rescale_double(_mm256_castsi256_si128(sums), scales));
}

/* Up to four blocks are narrowed to bytes together. */
INLINE void store(const ecg_layer *layer, int block, int columns, const eight_sums *sums, int8_t *row)
{
    __m256i x[4], zero_point = _mm256_set1_epi16((int16_t)layer->zero_point);
    UNROLL for (int c = 0; c < 4; c++) x[c] = c < columns ? rescale(layer, block + c, (__m256i)sums[c]) : x[0];
    __m256i first = _mm256_adds_epi16(_mm256_packs_epi32(x[0], x[1]), zero_point);
    __m256i second = columns > 2 ? _mm256_adds_epi16(_mm256_packs_epi32(x[2], x[3]), zero_point) : first;
    __m256i bytes =
        _mm256_permutevar8x32_epi32(_mm256_packs_epi16(first, second), _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    bytes = _mm256_min_epi8(_mm256_max_epi8(bytes, _mm256_set1_epi8((int8_t)layer->low)),
                            _mm256_set1_epi8((int8_t)layer->high));
    int8_t result[4 * ECG_BLOCK];
    _mm256_storeu_si256((__m256i *)(void *)result, bytes);
    int whole = (columns - 1) * ECG_BLOCK, left = layer->channels - block * ECG_BLOCK - whole;
    row += block * ECG_BLOCK;
    if (left >= ECG_BLOCK) {
        memcpy(row, result, (size_t)(columns * ECG_BLOCK));
        return;
    }
    memcpy(row, result, (size_t)whole);
    if (left & 4) memcpy(row + whole, result + whole, 4);
    if (left & 2) memcpy(row + whole + (left & 4), result + whole + (left & 4), 2);
    if (left & 1) row[whole + left - 1] = result[whole + left - 1];
}

/* _mm256_maddubs_epi16 cannot saturate on 7-bit inputs. After a ReLU few inputs have the eighth bit set, and
 * add_top_bits adds the contribution of those that do. */
__attribute__((target("avx2"))) static inline __m256i dot_seven_bits(__m256i sums, __m256i x, __m256i w)
{
    return _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_maddubs_epi16(x, w), _mm256_set1_epi16(1)));
}

INLINE void add_top_bits(const int8_t *input, int depth, const int8_t *w, int block_bytes, int columns,
                         eight_sums *sums)
{
    for (int first = 0; first < depth; first += 32) {
        uint32_t tops = ~(uint32_t)_mm256_movemask_epi8(LOAD(input + first));
        if (depth - first < 32) tops &= (1u << (depth - first)) - 1u;
        while (tops) {
            int group = __builtin_ctz(tops) & ~3, i = first + group;
            tops &= ~(15u << group);
            int32_t four;
            memcpy(&four, input + i, sizeof four);
            __m256i x = _mm256_set1_epi32((int32_t)((~(uint32_t)four & 0x80808080u) >> 7));
            UNROLL for (int c = 0; c < columns; c++)
            {
                __m256i pairs = _mm256_maddubs_epi16(x, LOAD(w + c * block_bytes + i * ECG_BLOCK));
                sums[c] += (eight_sums)_mm256_madd_epi16(pairs, _mm256_set1_epi16(128));
            }
        }
    }
}

/* `rows` windows by `columns` blocks. Both are constants, so that the sums stay in registers. */
INLINE void tile(const ecg_layer *layer, const int8_t *input, int block, int rows, int columns, dot_product dot,
                 eight_sums sums[3][4])
{
    int block_bytes = ECG_BLOCK_BYTES(layer);
    const int8_t *w = layer->weights + block * block_bytes;
    UNROLL for (int c = 0; c < columns; c++) UNROLL for (int r = 0; r < rows; r++) sums[r][c] =
        (eight_sums)LOAD(ecg_block_table(layer, block + c) + ECG_UNSIGNED_BIAS);
    int i = 0;
    do {
        UNROLL for (int r = 0; r < rows; r++)
        {
            int32_t four;
            memcpy(&four, input + r * layer->stride + i, sizeof four);
            __m256i x = _mm256_set1_epi32(four);
            x = dot == dot_seven_bits ? _mm256_and_si256(x, _mm256_set1_epi8(127))
                                      : _mm256_xor_si256(x, _mm256_set1_epi8(-128));
            UNROLL for (int c = 0; c < columns; c++) sums[r][c] =
                (eight_sums)dot((__m256i)sums[r][c], x, LOAD(w + c * block_bytes + i * ECG_BLOCK));
        }
    } while ((i += 4) < layer->depth);
    if (dot == dot_seven_bits) {
        UNROLL for (int r = 0; r < rows; r++)
            add_top_bits(input + r * layer->stride, layer->depth, w, block_bytes, columns, sums[r]);
    }
}

/* If the layer pools, the `rows` windows are reduced to one output position. Otherwise each gives its own. */
INLINE void blocks(const ecg_layer *layer, const int8_t *input, int8_t *output, int block, int rows, int columns,
                   int pools, dot_product dot)
{
    eight_sums sums[3][4];
    tile(layer, input, block, rows, columns, dot, sums);
    if (pools) {
        UNROLL for (int r = 1; r < rows; r++) UNROLL for (int c = 0; c < columns; c++) sums[0][c] =
            (eight_sums)_mm256_max_epi32((__m256i)sums[0][c], (__m256i)sums[r][c]);
        rows = 1;
    }
    UNROLL for (int r = 0; r < rows; r++) store(layer, block, columns, sums[r], output + r * layer->channels);
}

INLINE void band(const ecg_layer *layer, const int8_t *input, int8_t *output, int position, int rows, int pools,
                 dot_product dot, int registers)
{
    int count = (layer->channels + ECG_BLOCK - 1) / ECG_BLOCK, block = 0;
    input += position * layer->pool * layer->stride;
    output += position * layer->channels;
    for (; (rows == 1 || registers > 16) && block + 4 <= count; block += 4)
        blocks(layer, input, output, block, rows, 4, pools, dot);
    for (; block + 3 <= count; block += 3) blocks(layer, input, output, block, rows, 3, pools, dot);
    for (; block + 2 <= count; block += 2) blocks(layer, input, output, block, rows, 2, pools, dot);
    if (block < count) blocks(layer, input, output, block, rows, 1, pools, dot);
}

INLINE void dense(const ecg_layer *shared, const int8_t *input, int8_t *output, dot_product dot, int registers)
{
    const ecg_layer layer = *shared; /* a copy, which the byte stores cannot alias */
    int at = 0;
    for (; layer.pool == 3 && at < layer.positions; at++) band(&layer, input, output, at, 3, 1, dot, registers);
    for (; layer.pool == 2 && at < layer.positions; at++) band(&layer, input, output, at, 2, 1, dot, registers);
    for (; at + 3 <= layer.positions; at += 3) band(&layer, input, output, at, 3, 0, dot, registers);
    for (; at < layer.positions; at++) band(&layer, input, output, at, 1, 0, dot, registers);
}

/* _mm256_maddubs_epi16 would saturate, so even and odd bytes are widened separately. */
__attribute__((target("avx2"))) static inline __m256i dot_avx2(__m256i sums, __m256i x, __m256i w)
{
    __m256i even =
        _mm256_madd_epi16(_mm256_and_si256(x, _mm256_set1_epi16(0xFF)), _mm256_srai_epi16(_mm256_slli_epi16(w, 8), 8));
    __m256i odd = _mm256_madd_epi16(_mm256_srli_epi16(x, 8), _mm256_srai_epi16(w, 8));
    return _mm256_add_epi32(sums, _mm256_add_epi32(even, odd));
}

static __attribute__((target("avx2"), noinline)) void dense_of_windows(const ecg_layer *layer, const int8_t *input,
                                                                       int8_t *output)
{
    if (layer->rectified && layer->depth >= 32) dense(layer, input, output, dot_seven_bits, 16);
    else dense(layer, input, output, dot_avx2, 16);
}

/* A layer with one position is over so soon that it has a path of its own, with nothing to set up. Its inputs are
 * split once, in groups of four, into their seven low bits and their top bit. */
#define MOST_GROUPS 32

typedef struct {
    int32_t low[MOST_GROUPS], top[MOST_GROUPS];
    uint32_t has_top; /* a bit for each group */
    int groups;
} split_row;

INLINE void split(split_row *row, const int8_t *input, int depth)
{
    row->groups = (depth + 3) / 4;
    row->has_top = 0;
    for (int group = 0; group < row->groups; group += 8) {
        /* By halves, as the input has just been stored. A load that spans two stores has to wait for both. */
        const __m128i *halves = (const __m128i *)(const void *)(input + 4 * group);
        __m256i x = _mm256_set_m128i(_mm_loadu_si128(halves + 1), _mm_loadu_si128(halves));
        __m256i top = _mm256_andnot_si256(x, _mm256_set1_epi8(-128));
        _mm256_storeu_si256((__m256i *)(void *)(row->low + group), _mm256_and_si256(x, _mm256_set1_epi8(127)));
        _mm256_storeu_si256((__m256i *)(void *)(row->top + group), top);
        int empty = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(top, _mm256_setzero_si256())));
        row->has_top |= (uint32_t)(empty ^ 0xFF) << group;
    }
    row->has_top &= UINT32_MAX >> (MOST_GROUPS - row->groups);
}

INLINE void add_group(int32_t four, const int8_t *w, ptrdiff_t block_bytes, int columns, eight_sums *sums)
{
    __m256i x = _mm256_set1_epi32(four);
    UNROLL for (int c = 0; c < columns; c++) sums[c] =
        (eight_sums)dot_seven_bits((__m256i)sums[c], x, LOAD(w + c * block_bytes));
}

INLINE void blocks_of_row(const ecg_layer *layer, const split_row *row, int block, int columns, int8_t *output)
{
    const ptrdiff_t group_bytes = 4 * ECG_BLOCK, groups = row->groups, block_bytes = groups * group_bytes;
    const int8_t *w = layer->weights + block * block_bytes;
    eight_sums sums[4];
    UNROLL for (int c = 0; c < columns; c++) sums[c] =
        (eight_sums)LOAD(ecg_block_table(layer, block + c) + ECG_UNSIGNED_BIAS);
    UNROLL for (ptrdiff_t group = 0; group < groups; group++)
        add_group(row->low[group], w + group * group_bytes, block_bytes, columns, sums);
    for (uint32_t left = row->has_top; left; left &= left - 1u) {
        ptrdiff_t group = __builtin_ctz(left);
        add_group(row->top[group], w + group * group_bytes, block_bytes, columns, sums);
    }
    store(layer, block, columns, sums, output);
}

__attribute__((target("avx2"))) void ecg_dense_avx2(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    if (layer->positions > 1 || layer->pool > 1 || layer->depth > 4 * MOST_GROUPS) {
        dense_of_windows(layer, input, output);
        return;
    }
    split_row row;
    split(&row, input, layer->depth);
    int count = (layer->channels + ECG_BLOCK - 1) / ECG_BLOCK, block = 0;
    for (; block + 4 <= count; block += 4) blocks_of_row(layer, &row, block, 4, output);
    if (count - block == 3) blocks_of_row(layer, &row, block, 3, output);
    if (count - block == 2) blocks_of_row(layer, &row, block, 2, output);
    if (count - block == 1) blocks_of_row(layer, &row, block, 1, output);
}

#ifdef ECG_X86_VNNI
#define AVX512_VNNI __attribute__((target("avx2,avx512vnni,avx512vl")))

AVX512_VNNI static inline __m256i dot_avx512_vnni(__m256i sums, __m256i x, __m256i w)
{
    return _mm256_dpbusd_epi32(sums, x, w);
}

AVX512_VNNI void ecg_dense_avx512_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    dense(layer, input, output, dot_avx512_vnni, 32);
}
#endif
#endif
