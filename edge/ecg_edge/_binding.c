/* The few calls that ctypes needs beyond the core's own: sizes, and a loop that fills arrays. */
#include <string.h>

#include "ecg_monitor.h"

int ecg_bind_monitor_size(void)
{
    return (int)sizeof(ecg_monitor);
}

ecg_flutter *ecg_bind_flutter(ecg_monitor *monitor)
{
    return &monitor->stream.flutter;
}

/* Returns how many items were written. If that is `capacity`, there may be more.
 * `values`, unless NULL, gets a row for each item: what the front end made of a beat. */
int ecg_bind_read(ecg_monitor *monitor, ecg_input *input, ecg_item *items, float *values, int capacity)
{
    size_t size = (size_t)ecg_front_end_size(monitor->front_end);
    int count = 0;
    for (; count < capacity && ecg_monitor_next(monitor, input, items + count); count++)
        if (values) memcpy(values + (size_t)count * size, monitor->values, size * sizeof *values);
    return count;
}

typedef struct {
    const ecg_net *net;
    const ecg_kernels *kernels;
    int8_t *arena;
} ecg_bind_call;

/* One argument, because ctypes takes longer over each than a layer takes to run. */
void ecg_bind_invoke(const ecg_bind_call *call)
{
    ecg_net_run(call->net, call->kernels, call->arena);
}
