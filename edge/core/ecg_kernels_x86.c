/* AVX2, and the same loops with either encoding of the VNNI dot product. */
#include "ecg_kernels.h"

#ifdef ECG_X86
#include <immintrin.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline, target("avx2")))
#define LOAD(address) _mm256_loadu_si256((const __m256i *)(const void *)(address))

/* Add the products of four unsigned inputs and four signed weights to each of eight sums. */
typedef __m256i (*dot_product)(__m256i sums, __m256i inputs, __m256i weights);

INLINE __m256i rescale_fixed(__m256i sums, const int32_t *table)
{
    __m256i multiplier = LOAD(table + ECG_MULTIPLIER), shift = LOAD(table + ECG_SHIFT);
    __m256i half = _mm256_set1_epi64x(1 << 30), one = _mm256_set1_epi32(1);
    __m256i even = _mm256_add_epi64(_mm256_mul_epi32(sums, multiplier), half);
    __m256i odd = _mm256_add_epi64(_mm256_mul_epi32(_mm256_srli_epi64(sums, 32), _mm256_srli_epi64(multiplier, 32)), half);
    __m256i x = _mm256_blend_epi32(_mm256_srli_epi64(even, 31), _mm256_slli_epi64(odd, 1), 0xAA);
    __m256i rounded = _mm256_add_epi32(_mm256_abs_epi32(x), _mm256_srli_epi32(_mm256_sllv_epi32(one, shift), 1));
    return _mm256_sign_epi32(_mm256_srlv_epi32(rounded, shift), x);
}

INLINE __m128i rescale_double(__m128i sums, const double *scales)
{
    __m256d x = _mm256_mul_pd(_mm256_cvtepi32_pd(sums), _mm256_loadu_pd(scales));
    __m256d half = _mm256_or_pd(_mm256_set1_pd(0.49999999999999994), _mm256_and_pd(x, _mm256_set1_pd(-0.0)));
    return _mm256_cvttpd_epi32(_mm256_add_pd(x, half));
}

INLINE void store(const ecg_layer *layer, int block, __m256i sums, int8_t *row)
{
    int first = block * ECG_BLOCK;
    if (!layer->scales) sums = rescale_fixed(sums, layer->table + block * ECG_TABLE_ROW);
    __m128i low = _mm256_castsi256_si128(sums), high = _mm256_extracti128_si256(sums, 1);
    if (layer->scales) {
        low = rescale_double(low, layer->scales + first);
        high = rescale_double(high, layer->scales + first + 4);
    }
    __m128i x = _mm_adds_epi16(_mm_packs_epi32(low, high), _mm_set1_epi16((int16_t)layer->zero_point));
    x = _mm_min_epi16(_mm_max_epi16(x, _mm_set1_epi16((int16_t)layer->low)), _mm_set1_epi16((int16_t)layer->high));
    uint64_t bytes = (uint64_t)_mm_cvtsi128_si64(_mm_packs_epi16(x, x));
    if (first + ECG_BLOCK <= layer->channels) memcpy(row + first, &bytes, sizeof bytes);
    else for (int i = first; i < layer->channels; i++, bytes >>= 8) row[i] = (int8_t)bytes;
}

/* _mm256_maddubs_epi16 is exact for inputs of 7 bits. After a ReLU few inputs need the eighth, and
 * add_top_bits makes up for those. */
__attribute__((target("avx2"))) static inline __m256i dot_seven_bits(__m256i sums, __m256i x, __m256i w)
{
    return _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_maddubs_epi16(x, w), _mm256_set1_epi16(1)));
}

INLINE void add_top_bits(const int8_t *input, int depth, const int8_t *w, int block_bytes, int columns, __m256i *sums)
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
            _Pragma("GCC unroll 4") for (int c = 0; c < columns; c++) {
                __m256i pairs = _mm256_maddubs_epi16(x, LOAD(w + c * block_bytes + i * ECG_BLOCK));
                sums[c] = _mm256_add_epi32(sums[c], _mm256_madd_epi16(pairs, _mm256_set1_epi16(128)));
            }
        }
    }
}

/* `rows` positions by `columns` blocks. Both are constants, so that the sums stay in registers. */
INLINE void tile(const ecg_layer *layer, const int8_t *input, int8_t *output, int block, int rows, int columns,
                 dot_product dot)
{
    int block_bytes = (layer->depth + 3) / 4 * 4 * ECG_BLOCK;
    const int8_t *w = layer->weights + block * block_bytes;
    __m256i sums[4][4];
    _Pragma("GCC unroll 4") for (int c = 0; c < columns; c++)
        _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++)
            sums[r][c] = LOAD(layer->table + (block + c) * ECG_TABLE_ROW + ECG_UNSIGNED_BIAS);
    int i = 0;
    do {
        _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++) {
            int32_t four;
            memcpy(&four, input + r * layer->stride + i, sizeof four);
            __m256i x = _mm256_set1_epi32(four);
            x = dot == dot_seven_bits ? _mm256_and_si256(x, _mm256_set1_epi8(127)) : _mm256_xor_si256(x, _mm256_set1_epi8(-128));
            _Pragma("GCC unroll 4") for (int c = 0; c < columns; c++)
                sums[r][c] = dot(sums[r][c], x, LOAD(w + c * block_bytes + i * ECG_BLOCK));
        }
    } while ((i += 4) < layer->depth);
    if (dot == dot_seven_bits) {
        _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++)
            add_top_bits(input + r * layer->stride, layer->depth, w, block_bytes, columns, sums[r]);
    }
    _Pragma("GCC unroll 4") for (int c = 0; c < columns; c++)
        _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++)
            store(layer, block + c, sums[r][c], output + r * layer->channels);
}

INLINE void band(const ecg_layer *layer, const int8_t *input, int8_t *output, int position, int rows, dot_product dot)
{
    int blocks = (layer->channels + ECG_BLOCK - 1) / ECG_BLOCK, block = 0;
    input += position * layer->stride;
    output += position * layer->channels;
    for (; rows == 1 && block + 4 <= blocks; block += 4) tile(layer, input, output, block, 1, 4, dot);
    for (; block + 3 <= blocks; block += 3) tile(layer, input, output, block, rows, 3, dot);
    for (; block + 2 <= blocks; block += 2) tile(layer, input, output, block, rows, 2, dot);
    if (block < blocks) tile(layer, input, output, block, rows, 1, dot);
}

INLINE void dense(const ecg_layer *shared, const int8_t *input, int8_t *output, dot_product dot)
{
    const ecg_layer layer = *shared; /* a copy, which the byte stores cannot alias */
    int position = 0;
    for (; position + 3 <= layer.positions; position += 3) band(&layer, input, output, position, 3, dot);
    for (; position < layer.positions; position++) band(&layer, input, output, position, 1, dot);
}

/* _mm256_maddubs_epi16 would saturate, so even and odd bytes are widened apart. */
__attribute__((target("avx2"))) static inline __m256i dot_avx2(__m256i sums, __m256i x, __m256i w)
{
    __m256i even = _mm256_madd_epi16(_mm256_and_si256(x, _mm256_set1_epi16(0xFF)), _mm256_srai_epi16(_mm256_slli_epi16(w, 8), 8));
    __m256i odd = _mm256_madd_epi16(_mm256_srli_epi16(x, 8), _mm256_srai_epi16(w, 8));
    return _mm256_add_epi32(sums, _mm256_add_epi32(even, odd));
}

__attribute__((target("avx2"))) void ecg_dense_avx2(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    if (layer->rectified && layer->depth >= 32) dense(layer, input, output, dot_seven_bits);
    else dense(layer, input, output, dot_avx2);
}

#ifdef ECG_X86_VNNI
#define AVX_VNNI __attribute__((target("avx2,avxvnni")))
#define AVX512_VNNI __attribute__((target("avx2,avx512vnni,avx512vl")))

AVX_VNNI static inline __m256i dot_avx_vnni(__m256i sums, __m256i x, __m256i w)
{
    return _mm256_dpbusd_avx_epi32(sums, x, w);
}

AVX512_VNNI static inline __m256i dot_avx512_vnni(__m256i sums, __m256i x, __m256i w)
{
    return _mm256_dpbusd_epi32(sums, x, w);
}

AVX_VNNI void ecg_dense_avx_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    dense(layer, input, output, dot_avx_vnni);
}

AVX512_VNNI void ecg_dense_avx512_vnni(const ecg_layer *layer, const int8_t *input, int8_t *output)
{
    dense(layer, input, output, dot_avx512_vnni);
}
#endif
#endif
