/* Runs stored labels, such as a reviewer's, through the core's own timeline and tally. */
#include "replay.h"

#include "ecg_timeline.h"
#include "ecg_verdict.h"

typedef struct {
    ecg_timeline timeline;
    ecg_item *next, *end;
    int count;
    int has_blinked; /* since the last beat */
} replay;

static void collect(replay *r)
{
    ecg_item item;
    while (ecg_queue_pop(&r->timeline.queue, 0, &item)) {
        if (item.kind == ECG_BEAT || item.end < 0) continue;
        if (r->next < r->end) *r->next++ = item;
        r->count++;
    }
}

static void take_edge(replay *r, const ecg_item *edge, float rate_hz)
{
    ecg_kind kind = (ecg_kind)edge->kind;
    int begins = edge->end < 0;
    float seconds = (float)(edge->known_at - edge->start) / rate_hz;
    if ((kind == ECG_GAP || kind == ECG_LEAD_OFF) && seconds < ECG_LASTING_S) {
        if (begins) return;
        if (seconds > ECG_BLIND_S) ecg_silence_blind(&r->timeline.silence, edge->start, edge->end);
        ecg_timeline_blink(&r->timeline, kind, edge->start, edge->end);
        r->has_blinked = 1;
    } else if (begins) {
        ecg_timeline_begin(&r->timeline, kind, edge->start, edge->known_at, edge->uncertain);
    } else {
        ecg_timeline_end(&r->timeline, kind, edge->end);
    }
}

/* Returns 1 if the beat's interval is known. */
static int take_beat(replay *r, int64_t sample, char role, int interval)
{
    ecg_silence *silence = &r->timeline.silence;
    if (sample - silence->last_beat > silence->fringe) ecg_timeline_wait(&r->timeline, sample - 1, sample - 1);
    collect(r);
    int is_timed = interval & (TIMED | UNTIMED) ? interval & TIMED : !silence->broken && !r->has_blinked;
    ecg_item beat = {.start = sample, .previous = is_timed ? silence->last_beat : -1};
    ecg_timeline_place_beat(&r->timeline, sample);
    ecg_timeline_label_beat(&r->timeline, &beat, role);
    r->has_blinked = 0;
    return beat.previous >= 0;
}

/* The edges are those of the episodes that beats cannot show. `intervals` has one more row, for the time after the last
 * beat. Fills in `is_timed` for each beat. Returns how many whole events there are, of which the first `capacity` are
 * written to `events`. */
int ecg_bind_replay(const ecg_bind_labels *labels, uint8_t *is_timed, ecg_item *events, int capacity)
{
    replay r = {.next = events, .end = events + capacity};
    ecg_timeline_init(&r.timeline, labels->rate_hz);
    ecg_timeline_set_thresholds(&r.timeline, labels->rate_hz, labels->thresholds);
    for (int64_t row = 0, edge = 0; row <= labels->beats; row++) {
        for (;; edge++) {
            if (labels->intervals[row] & UNREADABLE) ecg_silence_disturb(&r.timeline.silence, ECG_NOISY);
            if (edge == labels->edge_count || labels->edge_rows[edge] != row) break;
            take_edge(&r, &labels->edges[edge], labels->rate_hz);
            collect(&r);
        }
        if (row == labels->beats) ecg_timeline_finish(&r.timeline, labels->length);
        else
            is_timed[row] =
                (uint8_t)take_beat(&r, labels->samples[row], (char)labels->roles[row], labels->intervals[row]);
        collect(&r);
    }
    return r.count;
}

/* The edges are those of all events. Fills in `is_nn` for each beat's interval, which starts as 0. */
void ecg_bind_summarise(const ecg_bind_labels *labels, const ecg_second_opinion *opinion, uint8_t *is_nn,
                        ecg_summary *summary)
{
    ecg_tally tally = {.rate_hz = labels->rate_hz};
    ecg_item beat = {.kind = ECG_BEAT};
    for (int64_t row = 0, edge = 0;; row++) {
        while (edge < labels->edge_count && labels->edge_rows[edge] == row)
            ecg_tally_take(&tally, &labels->edges[edge++], '\0');
        if (row == labels->beats) break;
        beat.previous = labels->intervals[row] & TIMED ? beat.start : -1;
        beat.start = labels->samples[row];
        beat.confidence = labels->confidences[row];
        beat.offset = labels->offsets[row];
        if (ecg_tally_take(&tally, &beat, (char)labels->roles[row])) is_nn[row - ECG_RECENT_BEATS + 1] = 1;
    }
    while (tally.recent.count > 1) {
        int64_t row = labels->beats - tally.recent.count + 1;
        is_nn[row] = (uint8_t)ecg_tally_settle(&tally);
    }
    ecg_summarise(&tally, labels->length, labels->thresholds, opinion, summary);
}
