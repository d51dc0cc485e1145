#include "ecg_recent.h"

#include <string.h>

#include "ecg_math.h"

/* The rate is a mean over whole cycles of bigeminy and of trigeminy. From TRIMMED_INTERVALS on, the longest and the
 * shortest are left out, so that one ectopic or lost beat does not move it. */
#define RATE_INTERVALS 12
#define TRIMMED_INTERVALS 5
#define FEWEST_INTERVALS 3
/* The rate before a longer time with no beats says nothing of the rate after it. */
#define BREAK_S 3.0f
/* In a jump, each of this many intervals differs by these factors from each of as many before them. A heart that
 * starts to block every other beat slows by a factor of 2. */
#define JUMP_INTERVALS 4
#define FASTER_JUMP 1.3f
#define SLOWER_JUMP 1.6f

void ecg_recent_add(ecg_recent *recent, const ecg_item *beat, int flags)
{
    memmove(recent->beats + 1, recent->beats, (size_t)recent->count * sizeof *recent->beats);
    if (beat->previous >= 0 && recent->count) flags |= ECG_IS_TIMED;
    recent->beats[0] =
        (ecg_recent_beat){(uint32_t)beat->start, (int16_t)(beat->offset * ECG_OFFSET_UNITS), (uint8_t)flags};
    recent->last_beat = beat->start;
    recent->count++;
}

static uint32_t span(const ecg_recent *recent, int newer, int older)
{
    return recent->beats[newer].stamp - recent->beats[older].stamp;
}

int32_t ecg_recent_interval(const ecg_recent *recent, int index)
{
    int is_known = index + 1 < recent->count && recent->beats[index].flags & ECG_IS_TIMED;
    return is_known ? (int32_t)ECG_MIN(span(recent, index, index + 1), INT32_MAX) : 0;
}

void ecg_recent_flag(ecg_recent *recent, uint8_t flag, int64_t start, int64_t end)
{
    for (int i = 0; i + 1 < recent->count && recent->last_beat - span(recent, 0, i) > start; i++)
        if (recent->last_beat - span(recent, 0, i + 1) < end) recent->beats[i].flags |= flag;
}

float ecg_recent_bpm(const ecg_recent *recent, float rate_hz)
{
    int32_t sum = 0, count = 0, shortest = INT32_MAX, longest = 0;
    for (int i = 0; i + 1 < recent->count && count < RATE_INTERVALS; i++) {
        if ((float)span(recent, i, i + 1) > BREAK_S * rate_hz) break;
        int32_t interval = ecg_recent_interval(recent, i);
        if (!interval) continue;
        sum += interval;
        count++;
        shortest = ECG_MIN(shortest, interval);
        longest = ECG_MAX(longest, interval);
    }
    if (count < FEWEST_INTERVALS) return 0.0f;
    if (count >= TRIMMED_INTERVALS) {
        sum -= shortest + longest;
        count -= 2;
    }
    return 60.0f * rate_hz * (float)count / (float)sum;
}

typedef struct {
    float shortest, longest;
} range;

static range range_from(const ecg_recent *recent, int first)
{
    int32_t shortest = INT32_MAX, longest = 0;
    for (int i = first; i < first + JUMP_INTERVALS; i++) {
        int32_t interval = ecg_recent_interval(recent, i);
        shortest = ECG_MIN(shortest, interval);
        longest = ECG_MAX(longest, interval);
    }
    return (range){(float)shortest, (float)longest};
}

/* The interval between the two groups is left out, since the beat that starts a rhythm may come at any time. */
int ecg_recent_jump(const ecg_recent *recent)
{
    range after = range_from(recent, 0), before = range_from(recent, JUMP_INTERVALS + 1);
    if (after.shortest <= 0.0f || before.shortest <= 0.0f) return 0;
    if (before.shortest > FASTER_JUMP * after.longest) return ECG_TACHYCARDIA;
    return after.shortest > SLOWER_JUMP * before.longest ? ECG_BRADYCARDIA : 0;
}
