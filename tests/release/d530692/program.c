/* Uses every C name that the docs of release d530692 offered. Do not edit: it has to go on compiling.
 * It reads one sample a line at 250 Hz, and loses 2 s of signal after the 5,000th. */
#include <stdio.h>

#include "ecg_edge.h"

static ecg_edge edge, awake;
static ecg_stream stream;
static long beats, awake_beats, streamed_beats;

static int is_sound_event(const ecg_item *item)
{
    switch (item->kind) {
    case ECG_COUPLET: case ECG_V_RUN: case ECG_S_RUN:
        return item->beats >= 2 && item->bpm > 0.0f;
    case ECG_GAP: case ECG_LEAD_OFF: case ECG_NOISE: case ECG_VF: case ECG_PAUSE: case ECG_BRADYCARDIA:
    case ECG_TACHYCARDIA: case ECG_BIGEMINY: case ECG_TRIGEMINY: case ECG_AF:
        return item->beats == 0 && item->bpm == 0.0f;
    case ECG_VT:
    default:
        return 1;
    }
}

static void print(const ecg_item *item)
{
    if (item->kind == ECG_BEAT)
        printf("beat %ld %ld %s %d %d %d %d\n", (long)item->start, (long)item->previous, ecg_edge_name(item),
               item->label < ECG_EDGE_CLASSES && item->confidence > 0.0f && item->known_at > item->start,
               item->offset >= -0.5f && item->offset <= 0.5f, item->doubtful == 0 || item->doubtful == 1,
               item->af_evidence >= 0.0f && item->af_evidence <= 1.0f && (item->gated == 0 || item->gated == 1));
    else if (is_sound_event(item))
        printf("event %ld %ld %s %d\n", (long)item->start, (long)item->end, ecg_edge_name(item), item->uncertain);
    else
        beats = -1;
}

static void take(ecg_input input)
{
    ecg_item item;
    ecg_input second = input, third = input;
    while (ecg_edge_next(&edge, &input, &item)) {
        beats += item.kind == ECG_BEAT;
        print(&item);
    }
    while (ecg_edge_next(&awake, &second, &item)) awake_beats += item.kind == ECG_BEAT && !item.gated;
    while (ecg_stream_next(&stream, &third, &item)) streamed_beats += item.kind == ECG_BEAT;
}

int main(void)
{
    float sample;
    ecg_status status = ecg_edge_init(&edge, 49.0);
    ecg_thresholds thresholds = ecg_usual_thresholds, too_short = ecg_least_thresholds;
    thresholds.pause_s = 3.0f;
    thresholds.bradycardia_bpm = 45.0f, thresholds.tachycardia_bpm = 110.0f;
    thresholds.sustained_s = 15.0f, thresholds.af_s = 20.0f;
    thresholds.run_beats = 3, thresholds.pattern_beats = 4;
    too_short.pause_s /= 2.0f;
    if (status != ECG_BAD_RATE || ecg_edge_init(&edge, 250.0) != ECG_OK) return 1;
    if (ecg_edge_set_thresholds(&edge, &thresholds) != ECG_OK) return 2;
    if (ecg_edge_set_thresholds(&edge, &too_short) != ECG_BAD_THRESHOLDS) return 3;
    if (ecg_edge_init(&awake, 250.0) != ECG_OK || ecg_stream_init(&stream, 250.0) != ECG_OK) return 4;
    awake.monitor.model.settings.gate_beats = 0;

    for (int count = 1; scanf("%f", &sample) == 1; count++) {
        take((ecg_input){&sample, 1, 0});
        if (count != 5000) continue;
        ecg_grade grade = ecg_edge_grade(&edge);
        if (grade == ECG_POOR || (grade != ECG_GOOD && grade != ECG_FAIR)) return 5;
        ecg_input lost = {.samples = NULL, .count = 500, .reason = ECG_LEAD_OFF};
        take(lost);
        if (ecg_edge_grade(&edge) != ECG_NO_SIGNAL) return 6;
    }
    ecg_edge_finish(&edge);
    ecg_edge_finish(&awake);
    ecg_stream_finish(&stream);
    take((ecg_input){NULL, 0, ECG_GAP});
    if (beats != awake_beats) return 7;
    printf("counts %ld %ld\n", awake_beats, streamed_beats);
    return 0;
}
