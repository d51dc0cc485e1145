/* Runs the stream network: a chain of causal int8 convolutions over the steps of ecg_gain.h.
 *
 * Each layer keeps only the past rows of its input that it will read again, so a step costs one row of each layer.
 * There is no feedback: an output depends on the last `reach` steps alone. So the network can be left idle, and later
 * be run over that much of the stored trace, after which its outputs are those that it would have had. */
#ifndef ECG_STREAM_NET_H
#define ECG_STREAM_NET_H

#include "ecg_gain.h"
#include "ecg_net.h"

/* The outputs of one step, as X(name, meaning). Each is log odds, in units of ECG_ODDS_UNIT. */
#define ECG_STREAM_NET_OUTPUTS(X) \
    X(qrs_early, "A QRS lies in the first half of the step") \
    X(qrs_late, "A QRS lies in its second half") \
    X(v, "There is a ventricular beat") \
    X(s, "The beat is supraventricular and premature") \
    X(paced, "The beat is paced") \
    X(vt, "The rhythm is ventricular tachycardia, flutter or fibrillation") \
    X(vf, "It is flutter or fibrillation") \
    X(noise, "The signal is too noisy for labels to be trusted") \
    X(af, "The rhythm is atrial fibrillation")

#define ECG_STREAM_NET_FIELD(name, meaning) int8_t name;
typedef struct {
    ECG_STREAM_NET_OUTPUTS(ECG_STREAM_NET_FIELD)
} ecg_odds;

#define ECG_ODDS_UNIT 0.125f
#define ECG_ODDS(log_odds) ((int16_t)((log_odds) / ECG_ODDS_UNIT))
/* The outputs are about the step that ended this many steps before the newest did: they look 0.56 s ahead. */
#define ECG_STREAM_NET_DELAY_STEPS 7

/* The limits of a stream network. It cannot reach further back than the trace, less the wavelet's overlap. */
#define ECG_STREAM_NET_MAX_LAYERS 12
#define ECG_STREAM_NET_MAX_DEPTH 160
#define ECG_STREAM_NET_HISTORY_BYTES 1536
#define ECG_STREAM_NET_MAX_REACH (ECG_TRACE_STEPS - 2)

/* `dense` has one position, and reads `taps` rows that are `dilation` steps apart, oldest first. A row has a multiple
 * of 4 channels. */
typedef struct {
    ecg_layer dense;
    int32_t taps, dilation;
} ecg_stream_layer;

typedef struct {
    const ecg_stream_layer *layers;
    int32_t layer_count;
    int32_t reach; /* the steps that one output depends on, its own included */
} ecg_stream_net;

typedef struct {
    const ecg_stream_net *net;
    const ecg_kernels *kernels;
    int8_t *history;                           /* a ring of rows for each layer */
    uint8_t oldest[ECG_STREAM_NET_MAX_LAYERS]; /* the row of each ring that will be replaced next */
    ecg_tick done;                             /* the end of the last step that was run */
    ecg_odds odds;                             /* its outputs */
} ecg_stream_net_state;

/* `history` has ECG_STREAM_NET_HISTORY_BYTES, aligned to 4. The network starts as if its input had always been 0. */
void ecg_stream_net_start(ecg_stream_net_state *state, const ecg_stream_net *net, const ecg_kernels *kernels,
                          int8_t *history);

/* Run one step on its ECG_STEP_VALUES inputs. */
void ecg_stream_net_step(ecg_stream_net_state *state, const int8_t *values);

/* Bring the outputs up to the step that ends at `end`, computing only what they and later ones depend on. The trace
 * must still hold the `reach` steps up to that one. */
void ecg_stream_net_catch_up(ecg_stream_net_state *state, const ecg_gain *gain, const ecg_signal *signal, ecg_tick end);

#endif
