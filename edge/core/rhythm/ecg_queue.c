#include "ecg_queue.h"

#include <string.h>

/* The tests define ECG_CHECKED. Firmware does without the C library's assert, which brings stdio with it. */
#ifdef ECG_CHECKED
#include <assert.h>
#define CHECK(condition) assert(condition)
#else
#define CHECK(condition) ((void)0)
#endif

#define FASTEST_BPM 1000.0f

void ecg_queue_push(ecg_queue *queue, int kind, int64_t start, int64_t end, int uncertain)
{
    CHECK(queue->count < ECG_QUEUE_PLACES);
    if (queue->count == ECG_QUEUE_PLACES) return;
    if (end >= 0 && end < start) end = start;
    queue->events[queue->count++] = (ecg_event){start, end, (uint8_t)kind, uncertain != 0, 0, 0};
}

void ecg_queue_count_beats(ecg_queue *queue, int32_t beats, float bpm)
{
    ecg_event *event = &queue->events[queue->count - 1];
    event->beats = beats;
    event->tenths_bpm = (uint16_t)(10.0f * (bpm < FASTEST_BPM ? bpm : FASTEST_BPM) + 0.5f);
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
    item->beats = event->beats;
    item->bpm = (float)event->tenths_bpm / 10.0f;
    queue->count--;
    memmove(queue->events, queue->events + 1, (size_t)queue->count * sizeof *event);
    return 1;
}
