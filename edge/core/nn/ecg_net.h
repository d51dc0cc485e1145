/* An int8 network, run with the arithmetic of LiteRT's reference kernels.
 *
 * The tables come from a .tflite file by way of the Python package, which checks every size and
 * offset. Tensors live in an arena that the caller owns. */
#ifndef ECG_NET_H
#define ECG_NET_H

#include <stdint.h>

/* Weights are stored as [output / 8][input / 4][8][4], padded with zeros: every kernel takes four
 * inputs at a time. A kernel may read, but not use, this many bytes past a tensor. */
#define ECG_BLOCK 8
#define ECG_ARENA_SLACK 32

typedef enum { ECG_OP_DENSE, ECG_OP_MAX_POOL, ECG_OP_COPY, ECG_OP_SOFTMAX } ecg_op;

/* Each of `positions` windows, `stride` bytes apart and `depth` bytes long, gives `channels` outputs. A 1-D convolution
 * is a dense layer with more than one position. Requantisation is monotonic, so a following max pool gives the same
 * result when it is applied to the accumulators. */
typedef struct {
    int32_t op;
    int32_t input, output; /* offsets into the arena */
    int32_t positions, stride, depth, channels;
    int32_t zero_point, low, high; /* of the output */
    int32_t pool;                  /* dense: the width, 1 to 3, of a fused max pool */
    int32_t rectified;             /* the input comes from a ReLU, so most of it is near -128 */
    const int8_t *weights;
    /* Dense: for each block, 8 biases, 8 biases for unsigned inputs and, if `scales` is NULL, 8 multipliers and 8 right
     * shifts. Softmax: a look-up table of exponentials, indexed by the distance below the largest input. It has `depth`
     * entries, and larger distances give 0. */
    const int32_t *table;
    /* The reference rescales a fully connected layer in double precision, by these. NULL in a
     * convolution, which uses the multiplier and shift. */
    const double *scales;
} ecg_layer;

typedef struct {
    int32_t offset, size, zero_point;
    float scale;
} ecg_tensor;

#define ECG_MAX_INPUTS 2

typedef struct {
    const ecg_layer *layers;
    int32_t layer_count, input_count, arena_size;
    ecg_tensor inputs[ECG_MAX_INPUTS], output;
} ecg_net;

typedef void (*ecg_kernel)(const ecg_layer *layer, const int8_t *input, int8_t *output);

typedef struct {
    const char *name;
    ecg_kernel dense;
} ecg_kernels;

/* The kernels that this processor can run, fastest first. Returns NULL past the last one. */
const ecg_kernels *ecg_kernels_at(int index);

/* Quantise `values`, the inputs one after the other, into the arena. They lie between -2,000 and 2,000. */
void ecg_net_load(const ecg_net *net, const float *values, int8_t *arena);

/* Run the layers. The result is at `arena + net->output.offset`. */
void ecg_net_run(const ecg_net *net, const ecg_kernels *kernels, int8_t *arena);

#endif
