/* Uses the C bundle as release 0f9bf84 declared it. Do not edit: it has to go on compiling.
 * It reads one sample a line at 250 Hz, and loses 2 s of signal after the 5,000th. */
#include <stdio.h>

#include "ecg_edge.h"

static ecg_edge edge;
static ecg_monitor own;
static long beats, own_beats;

/* A model that the caller runs. It calls every beat N. */
static const ecg_model own_model = {NULL, "NSVFQ", NULL, ECG_FRONT_CONTEXT, 5, 0, ECG_FIRST_SETTINGS, 2};
static const float own_scores[ECG_REVISION_2_OUTPUTS] = {1.0f, 0.0f, 0.0f, 0.0f, 0.0f, 0.0f, 1.0f, 0.0f};

static void print(const ecg_item *item)
{
    if (item->kind == ECG_BEAT)
        printf("beat %ld %ld %s %d %d %d %d\n", (long)item->start, (long)item->previous, ecg_edge_name(item),
               item->label < ECG_EDGE_CLASSES && item->confidence > 0.0f && item->known_at > item->start,
               item->interval >= ECG_QUIET && item->interval <= ECG_NOISY, item->doubtful == 0 || item->doubtful == 1,
               item->af_evidence >= 0.0f && item->af_evidence <= 1.0f);
    else if (item->kind <= ECG_AF)
        printf("event %ld %ld %s %d\n", (long)item->start, (long)item->end, ecg_kind_name(item->kind), item->uncertain);
}

static void take(ecg_input input)
{
    static int64_t labelled = -1;
    ecg_item item;
    ecg_input second = input;
    while (ecg_edge_next(&edge, &input, &item)) {
        print(&item);
        beats += item.kind == ECG_BEAT;
    }
    while (ecg_monitor_next(&own, &second, &item)) {
        if (item.kind != ECG_BEAT) continue;
        if (item.start == labelled) {
            own_beats++;
        } else {
            labelled = item.start;
            ecg_monitor_label(&own, &item, own_scores);
        }
    }
}

int main(void)
{
    float sample;
    ecg_thresholds thresholds = ecg_usual_thresholds, too_short = {0.5f, 50.0f, 100.0f, 10.0f, 30.0f, 3, 3};
    thresholds.pause_s = 3.0f;
    if (ecg_edge_init(&edge, 250.0) != ECG_OK || ecg_edge_set_thresholds(&edge, &thresholds) != ECG_OK) return 1;
    if (ecg_edge_set_thresholds(&edge, &too_short) != ECG_BAD_THRESHOLDS) return 2;
    if (ecg_monitor_start(&own, 250.0, &own_model, NULL) != ECG_OK || ecg_model_size(&own_model) != 360) return 3;
    for (int count = 1; scanf("%f", &sample) == 1; count++) {
        take((ecg_input){&sample, 1, 0});
        if (count == 5000) take((ecg_input){NULL, 500, ECG_LEAD_OFF});
    }
    ecg_edge_finish(&edge);
    ecg_monitor_finish(&own);
    take((ecg_input){0});
    printf("counts %ld %ld\n", beats, own_beats);
    return 0;
}
