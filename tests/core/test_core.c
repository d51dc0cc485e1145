/* Drives the core with hostile signals. It is built with the address and undefined-behaviour sanitizers. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "ecg_edge.h"

enum { MAX_SAMPLES = 120000, MAX_ITEMS = 2000 };

static float samples[MAX_SAMPLES];
static ecg_item whole[MAX_ITEMS], pieces[MAX_ITEMS];
static ecg_edge edge;
static uint32_t seed = 1;

static int draw(int limit)
{
    seed = seed * 1664525u + 1013904223u;
    return (int)((seed >> 8) % (uint32_t)limit);
}

static void make_heartbeats(int count, float rate)
{
    for (int i = 0; i < count; i++) {
        float t = fmodf((float)i / rate, 0.8f) - 0.4f;
        samples[i] =
            expf(-4000.0f * t * t) + 0.2f * expf(-200.0f * (t - 0.25f) * (t - 0.25f)) + 1e-5f * (float)draw(1000);
    }
}

static void spoil(int count, float rate)
{
    static const float extremes[] = {NAN, INFINITY, 3e38f, 9e14f, -9e14f, 1e-42f, 0.0f, 50.0f};
    for (int fault = 0; fault < 12; fault++) {
        int kind = draw(12), start = draw(count), end = start + draw((int)rate * (fault % 3 ? 1 : 12));
        for (int i = start; i < end && i < count; i++)
            samples[i] = kind < 8     ? extremes[kind]
                         : kind == 8  ? extremes[draw(8)]
                         : kind == 9  ? (float)draw(100)
                         : kind == 10 ? sinf(30.0f * (float)i / rate)
                                      : samples[i] * 1e12f;
    }
}

static int collect(ecg_input input, ecg_item *items, int found)
{
    while (ecg_edge_next(&edge, &input, items + found)) assert(++found < MAX_ITEMS);
    return found;
}

static int run(int count, float rate, int longest_block, ecg_item *items)
{
    int found = 0;
    assert(ecg_edge_init(&edge, rate) == ECG_OK);
    for (int at = 0, size; at < count; at += size) {
        size = 1 + draw(longest_block);
        if (size > count - at) size = count - at;
        found = collect((ecg_input){samples + at, size, 0}, items, found);
    }
    ecg_edge_finish(&edge);
    return collect((ecg_input){0}, items, found);
}

static void check_order(const ecg_item *items, int found, int count)
{
    int64_t last = -1;
    int open[ECG_KIND_COUNT] = {0};
    for (const ecg_item *item = items; item < items + found; item++) {
        assert(item->start >= 0 && item->start <= count && item->end <= count && ecg_edge_name(item)[0]);
        if (item->kind == ECG_BEAT) {
            assert(item->start > last && item->confidence > 0.0f && item->confidence <= 1.0f && !open[ECG_VF]);
            assert(item->previous == -1 || item->previous == last);
            assert(item->end == item->previous && item->uncertain == item->interval &&
                   item->fibrillation == item->af_evidence);
            last = item->start;
        } else {
            assert(item->end < 0 ? !open[item->kind] : item->end >= item->start);
            open[item->kind] = item->end < 0;
        }
    }
    for (int kind = 0; kind < ECG_KIND_COUNT; kind++) assert(!open[kind]);
}

static void check_missing_samples_with_no_reason_are_a_gap(void)
{
    assert(ecg_edge_init(&edge, 250.0) == ECG_OK);
    int found = collect((ecg_input){NULL, 1000, 0}, whole, 0);
    ecg_edge_finish(&edge);
    assert(collect((ecg_input){0}, whole, found) == 2);
    assert(whole[0].kind == ECG_GAP && whole[1].kind == ECG_GAP && whole[1].end == 1000);
}

static void check_thresholds(void)
{
    ecg_thresholds thresholds = ecg_usual_thresholds;
    assert(ecg_edge_init(&edge, 250.0) == ECG_OK);
    thresholds.tachycardia_bpm = 40.0f;
    assert(ecg_edge_set_thresholds(&edge, &thresholds) == ECG_BAD_THRESHOLDS);
    thresholds.tachycardia_bpm = 70.0f;
    assert(ecg_edge_set_thresholds(&edge, &thresholds) == ECG_OK);
    make_heartbeats(5000, 250.0f);
    int found = collect((ecg_input){samples, 5000, 0}, whole, 0), fast = 0;
    for (int i = 0; i < found; i++) fast += whole[i].kind == ECG_TACHYCARDIA;
    assert(fast == 1);
}

/* A second copy of the stream network sleeps for up to 20 s at a time, and then catches up from the trace. */
static void check_catching_up(void)
{
    static int32_t history[ECG_STREAM_NET_HISTORY_BYTES / 4];
    const ecg_tracker *tracker = &edge.monitor.tracker;
    const ecg_stream_net_state *awake = &tracker->own.listener.network;
    ecg_stream_net_state sleeper;
    assert(ecg_edge_init(&edge, 250.0) == ECG_OK);
    if (!edge.monitor.context.has_stream_net) return;
    ecg_edge_stay_awake(&edge); /* the first copy stays awake */
    ecg_stream_net_start(&sleeper, awake->net, awake->kernels, (int8_t *)history);
    make_heartbeats(60000, 250.0f);
    collect((ecg_input){samples, 1000, 0}, whole, 0);
    for (int at = 1000, size; at < 55000; at += size) {
        size = 1 + draw(draw(2) ? 5000 : 300);
        collect((ecg_input){samples + at, size, 0}, whole, 0);
        ecg_stream_net_catch_up(&sleeper, &tracker->own.listener.gain, &tracker->signal, awake->done);
        assert(sleeper.done == awake->done && memcmp(&sleeper.odds, &awake->odds, sizeof sleeper.odds) == 0);
    }
}

int main(void)
{
    static const float rates[] = {50.0f, 130.166f, 250.0f, 360.0f, 2000.0f};
    assert(ecg_edge_init(&edge, 49.0) == ECG_BAD_RATE && ecg_edge_init(&edge, NAN) == ECG_BAD_RATE);
    check_missing_samples_with_no_reason_are_a_gap();
    check_thresholds();
    check_catching_up();
    for (int trial = 0; trial < 150; trial++) {
        float rate = rates[trial % 5];
        int count = (int)(60.0f * rate);
        make_heartbeats(count, rate);
        if (trial >= 5) spoil(count, rate);
        int found = run(count, rate, 1 << 22, whole);
        assert(trial >= 5 || found == 75);
        check_order(whole, found, count);
        assert(run(count, rate, 1 + draw(40), pieces) == found);
        assert(memcmp(whole, pieces, (size_t)found * sizeof *whole) == 0);
    }
    puts("passed");
    return 0;
}
