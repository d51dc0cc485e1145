/* Uses the C bundle as release 01a283b declared it. Do not edit: it has to go on compiling.
 * It reads one sample a line at 250 Hz, and loses 2 s of signal after the 5,000th. */
#include <stdio.h>

#include "ecg_edge.h"

static ecg_edge edge;
static ecg_stream stream;
static ecg_monitor describer;
static long streamed_beats, described_beats;

static void print(const ecg_item *item)
{
    switch ((ecg_kind)item->kind) {
    case ECG_BEAT:
        printf("beat %ld %ld %s %d %d %d %d\n", (long)item->start, (long)item->end, ecg_edge_name(item),
               item->label < ECG_EDGE_CLASSES && item->confidence > 0.0f && item->known_at > item->start,
               item->uncertain == ECG_QUIET || item->uncertain == ECG_RIPPLED || item->uncertain == ECG_NOISY,
               item->standing == ECG_REPEAT || item->standing == ECG_NOVEL || item->standing == ECG_SUSPECT,
               item->fibrillation >= 0.0f && item->fibrillation <= 1.0f);
        break;
    case ECG_GAP:
    case ECG_LEAD_OFF:
    case ECG_NOISE:
    case ECG_VF:
    case ECG_PAUSE:
        printf("event %ld %ld %s %d\n", (long)item->start, (long)item->end, ecg_edge_name(item), item->uncertain);
        break;
    default:
        break;
    }
}

static void take(ecg_input input)
{
    ecg_item item;
    ecg_input second = input, third = input;
    while (ecg_edge_next(&edge, &input, &item)) print(&item);
    while (ecg_stream_next(&stream, &second, &item)) streamed_beats += item.kind == ECG_BEAT;
    while (ecg_monitor_next(&describer, &third, &item))
        described_beats += item.kind == ECG_BEAT && ecg_monitor_screen(&describer, &item);
}

int main(void)
{
    float sample;
    if (ecg_edge_init(&edge, 10.0) != ECG_BAD_RATE || ecg_edge_init(&edge, 250.0) != ECG_OK) return 1;
    if (ecg_stream_init(&stream, 250.0) != ECG_OK) return 2;
    if (ecg_monitor_init(&describer, 250.0, ECG_FRONT_CONTEXT, NULL, NULL) != ECG_OK) return 3;
    if (ecg_front_end_size(ECG_FRONT_CONTEXT) != ECG_CONTEXT_VALUES || ECG_CONTEXT_VALUES != 360) return 4;
    if (ecg_front_end_size(ECG_FRONT_WINDOW) != ECG_WINDOW_VALUES || sizeof edge.arena != ECG_EDGE_ARENA_BYTES) return 5;
    for (int count = 1; scanf("%f", &sample) == 1; count++) {
        take((ecg_input){&sample, 1, 0});
        if (count == 5000) take((ecg_input){NULL, 500, ECG_LEAD_OFF});
    }
    ecg_edge_finish(&edge);
    ecg_stream_finish(&stream);
    ecg_monitor_finish(&describer);
    take((ecg_input){0});
    printf("counts %ld %ld\n", streamed_beats, described_beats);
    return 0;
}
