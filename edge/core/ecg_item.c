#include "ecg_item.h"

#include <string.h>

const char *ecg_kind_name(int kind)
{
    static const char *const names[ECG_KIND_COUNT] = {
        "beat", "gap", "lead_off", "noise", "vf", "pause",
        "bradycardia", "tachycardia", "couplet", "v_run", "s_run", "bigeminy", "trigeminy", "af",
    };
    return kind >= 0 && kind < ECG_KIND_COUNT ? names[kind] : NULL;
}

void ecg_queue_push(ecg_queue *queue, int kind, int64_t start, int64_t end, int uncertain)
{
    if (queue->count == ECG_QUEUE_PLACES) return;
    if (end >= 0 && end < start) end = start;
    queue->events[queue->count++] = (ecg_event){start, end, (uint8_t)kind, uncertain != 0};
}

int ecg_queue_pop(ecg_queue *queue, int64_t known_at, ecg_item *item)
{
    if (!queue->count) return 0;
    const ecg_event *event = queue->events;
    memset(item, 0, sizeof *item);
    item->start = event->start;
    item->end = event->end;
    item->known_at = known_at;
    item->kind = event->kind;
    item->uncertain = event->uncertain;
    queue->count--;
    memmove(queue->events, queue->events + 1, (size_t)queue->count * sizeof *event);
    return 1;
}
