/* The few calls that ctypes needs beyond the core's own: its tables, and loops that fill arrays. */
#ifndef __APPLE__ /* where it would hide CLOCK_MONOTONIC */
#define _POSIX_C_SOURCE 199309L
#endif
#include <string.h>
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <time.h>
#endif

#include "ecg_legacy.h"
#include "ecg_states.h"

/* Rows of tab-separated cells, and then NULL. They are made here so that firmware does not carry them. */
#define FEATURE_ROW(name, group, encoding, meaning) #name "\t" #group "\t" #encoding "\t" meaning,
#define SETTING_ROW(name, usual, meaning) #name "\t" #usual "\t" meaning,
#define OUTPUT_ROW(name, meaning) #name "\t" meaning,

const char *ecg_bind_stream_output(int row)
{
    static const char *const rows[] = {ECG_STREAM_NET_OUTPUTS(OUTPUT_ROW) NULL};
    return rows[row];
}

const char *ecg_bind_feature(int row)
{
    static const char *const rows[] = {ECG_FEATURES(FEATURE_ROW) NULL};
    return rows[row];
}

const char *ecg_bind_setting(int row)
{
    static const char *const rows[] = {ECG_SETTINGS(SETTING_ROW) NULL};
    return rows[row];
}

#define CONSTANT(name) \
    if (strcmp(wanted, #name) == 0) return name

int ecg_bind_constant(const char *wanted)
{
    CONSTANT(ECG_MIN_RATE_HZ);
    CONSTANT(ECG_MAX_RATE_HZ);
    CONSTANT(ECG_FRONT_WINDOW);
    CONSTANT(ECG_FRONT_CONTEXT);
    CONSTANT(ECG_WAVE_POINTS);
    CONSTANT(ECG_WAVE_CHANNELS);
    CONSTANT(ECG_CONTEXT_FEATURES);
    CONSTANT(ECG_WINDOW_VALUES);
    CONSTANT(ECG_FLUTTER_FEATURES);
    CONSTANT(ECG_TICK_HZ);
    CONSTANT(ECG_STEP_TICKS);
    CONSTANT(ECG_STEP_VALUES);
    CONSTANT(ECG_STREAM_NET_DELAY_STEPS);
    CONSTANT(ECG_STREAM_NET_MAX_LAYERS);
    CONSTANT(ECG_STREAM_NET_MAX_DEPTH);
    CONSTANT(ECG_STREAM_NET_HISTORY_BYTES);
    CONSTANT(ECG_STREAM_NET_MAX_REACH);
    CONSTANT(ECG_MAX_INPUTS);
    CONSTANT(ECG_PARTLY_READ);
    if (strcmp(wanted, "ECG_UNITS_IN_LOG_ODDS") == 0) return ECG_ODDS(1.0f);
    CONSTANT(ECG_MAX_OUTPUTS);
    return -1;
}

int ecg_bind_pipeline_size(void)
{
    return (int)sizeof(ecg_pipeline);
}

/* Start a pipeline's summary with that of one whose input has ended. */
void ecg_bind_carry_on(ecg_pipeline *pipeline, const ecg_pipeline *ended)
{
    ecg_tally tally = ended->tally;
    while (tally.recent.count > 1) ecg_tally_settle(&tally);
    pipeline->tally.totals = tally.totals;
    pipeline->tally.totals.earlier_s += (double)ended->tracker.contact.samples / (double)tally.rate_hz;
}

void ecg_bind_leap(ecg_pipeline *pipeline, int kind, double seconds)
{
    ecg_tally_leap(&pipeline->tally, (ecg_kind)kind, seconds);
}

ecg_flutter *ecg_bind_flutter(ecg_pipeline *pipeline)
{
    return &pipeline->tracker.own.legacy.flutter;
}

static void copy_values(const ecg_pipeline *pipeline, float *values)
{
    memcpy(values, pipeline->values, (size_t)ecg_model_size(&pipeline->model) * sizeof *values);
}

/* Returns how many items were written. If that is `capacity`, there may be more. `values`, unless NULL, gets a row for
 * each item, which for a beat is the model's input. */
int ecg_bind_read(ecg_pipeline *pipeline, ecg_input *input, ecg_item *items, float *values, int capacity)
{
    size_t size = (size_t)ecg_model_size(&pipeline->model);
    int count = 0;
    for (; count < capacity && ecg_pipeline_next(pipeline, input, items + count); count++)
        if (values) copy_values(pipeline, values + (size_t)count * size);
    return count;
}

/* Read one item. Returns 0 if there is none, 2 for a beat that is waiting for ecg_pipeline_label, whose
 * `values` it then fills in, and 1 for all else. */
int ecg_bind_step(ecg_pipeline *pipeline, ecg_input *input, ecg_item *item, float *values)
{
    if (!ecg_pipeline_next(pipeline, input, item)) return 0;
    if (item->kind != ECG_BEAT || item->start != pipeline->tracker.unsettled) return 1;
    copy_values(pipeline, values);
    return 2;
}

/* A tracker that decides nothing, and only writes down each step's input to the stream network. */
typedef struct {
    ecg_tracker tracker;
    int8_t *next, *end;
} input_writer;

static void write_step(ecg_tracker *tracker)
{
    input_writer *writer = (input_writer *)(void *)tracker;
    ecg_gain_advance(&tracker->own.listener.gain, &tracker->signal, ecg_contact_is_lost(&tracker->contact));
    if (writer->next == writer->end) return;
    ecg_gain_read(&tracker->own.listener.gain, &tracker->signal, tracker->signal.now, writer->next);
    writer->next += ECG_STEP_VALUES;
}

static ecg_step decide_nothing(ecg_tracker *tracker, ecg_item *item)
{
    (void)item;
    tracker->contact.count = 0;
    return ECG_WAIT;
}

/* Write the stream network's input for a whole signal, up to `capacity` steps. Returns how many were written. */
int ecg_bind_stream_input(double rate_hz, ecg_input *input, int8_t *values, int capacity)
{
    static const struct ecg_method method = {write_step, decide_nothing, NULL, NULL, NULL};
    input_writer writer;
    ecg_item item;
    if (ecg_tracker_prepare(&writer.tracker, rate_hz, &method) != ECG_OK) return 0;
    writer.next = values;
    writer.end = values + (size_t)capacity * ECG_STEP_VALUES;
    ecg_tracker_next(&writer.tracker, input, &item);
    ecg_tracker_finish(&writer.tracker);
    ecg_tracker_next(&writer.tracker, input, &item);
    return (int)((writer.next - values) / ECG_STEP_VALUES);
}

/* Run a stream network from its start, over `steps` rows of input. */
void ecg_bind_scan(const ecg_stream_net *net, const ecg_kernels *kernels, const int8_t *values, int steps,
                   ecg_odds *odds)
{
    int32_t history[ECG_STREAM_NET_HISTORY_BYTES / 4];
    ecg_stream_net_state state;
    ecg_stream_net_start(&state, net, kernels, (int8_t *)history);
    for (int step = 0; step < steps; step++, values += ECG_STEP_VALUES) {
        ecg_stream_net_step(&state, values);
        odds[step] = state.odds;
    }
}

static double seconds(void)
{
#ifdef _WIN32
    LARGE_INTEGER ticks, ticks_a_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_a_second);
    return (double)ticks.QuadPart / (double)ticks_a_second.QuadPart;
#else
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
#endif
}

/* For each beat, the seconds taken to find it and to describe it. Returns the number of beats. */
int ecg_bind_time(ecg_pipeline *pipeline, ecg_input *input, double *times, int capacity)
{
    ecg_item item;
    int count = 0;
    for (double began = seconds(); count < capacity;) {
        ecg_step step = ecg_tracker_next(&pipeline->tracker, input, &item);
        if (step == ECG_WAIT) break;
        pipeline->tracker.timeline.queue.count = 0;
        if (step != ECG_FOUND_BEAT) continue;
        double found = seconds();
        ecg_pipeline_describe(pipeline, &item);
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

/* The arguments are packed in a struct, because ctypes takes longer to convert each than a layer takes to run. */
void ecg_bind_invoke(const ecg_bind_call *call)
{
    ecg_net_run(call->net, call->kernels, call->arena);
}
