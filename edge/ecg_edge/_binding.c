/* The few calls that ctypes needs beyond the core's own: sizes, and a loop that fills arrays. */
#define _POSIX_C_SOURCE 199309L
#include <string.h>
#include <time.h>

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

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* For each beat, the seconds taken to find it and to describe it. Returns the number of beats. */
int ecg_bind_time(ecg_monitor *monitor, ecg_input *input, double *times, int capacity)
{
    ecg_item item;
    int count = 0;
    for (double began = seconds(); count < capacity && ecg_stream_next(&monitor->stream, input, &item);) {
        if (item.kind != ECG_BEAT) continue;
        double found = seconds();
        ecg_monitor_describe(monitor, &item);
        times[2 * count] = found - began;
        began = seconds();
        times[2 * count++ + 1] = began - found;
    }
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
