/* Reads rows of int8 inputs, and writes the outputs of each set of kernels, whose names go to stderr.
 * A stream network is then run over the same bytes. */
#include <stdio.h>
#include <string.h>

#include "ecg_edge.h"

static ecg_edge edge;
static int8_t rows[1 << 20];

int main(void)
{
    const int8_t *end = rows + fread(rows, 1, sizeof rows, stdin);
    if (ecg_edge_init(&edge, 250) != ECG_OK) return 1;
    const ecg_net *net = edge.monitor.model.net;
    const ecg_kernels *kernels;
    for (int index = 0; (kernels = ecg_kernels_at(index)); index++) {
        fprintf(stderr, "%s ", kernels->name);
        for (const int8_t *row = rows; row < end;) {
            for (int i = 0; i < net->input_count; row += net->inputs[i++].size)
                memcpy(edge.arena + net->inputs[i].offset, row, (size_t)net->inputs[i].size);
            ecg_net_run(net, kernels, edge.arena);
            fwrite(edge.arena + net->output.offset, 1, (size_t)net->output.size, stdout);
        }
        if (!edge.monitor.context.has_stream_net) continue;
        ecg_stream_net_state *state = &edge.monitor.tracker.own.listener.network;
        ecg_stream_net_start(state, state->net, kernels, state->history);
        for (const int8_t *row = rows; row + ECG_STEP_VALUES <= end; row += ECG_STEP_VALUES) {
            ecg_stream_net_step(state, row);
            fwrite(&state->odds, sizeof state->odds, 1, stdout);
        }
    }
    return 0;
}
