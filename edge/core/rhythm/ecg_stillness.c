#include "ecg_stillness.h"

#include "ecg_math.h"

/* Each interval has one part in this many of the usual one. */
#define INTERVAL_MEMORY 4
/* A beat is overdue once the usual interval has been exceeded by one part in this many. */
#define OVERDUE_DIVISOR 5

static int32_t capped_sum(int32_t a, int64_t b)
{
    return (int32_t)ECG_MIN(a + b, INT32_MAX);
}

int ecg_stillness_is_overdue(const ecg_stillness *stillness)
{
    return stillness->piece - stillness->interval > stillness->interval / OVERDUE_DIVISOR;
}

void ecg_stillness_watch(ecg_stillness *stillness, ecg_view view, int64_t now)
{
    int64_t length = now - stillness->viewed;
    stillness->viewed = now;
    if (view == ECG_FLAT || view == ECG_LOOSE) {
        stillness->piece = capped_sum(stillness->piece, length);
        stillness->spell = capped_sum(stillness->spell, length);
        if (ecg_stillness_is_overdue(stillness) || stillness->spell >= stillness->certain) {
            stillness->counts = 1;
            stillness->is_loose = view == ECG_LOOSE;
            stillness->stirred = 0;
        }
        return;
    }
    stillness->piece = 0;
    if (view == ECG_BLANK) return;
    if (stillness->counts) stillness->earlier = capped_sum(stillness->earlier, stillness->spell);
    stillness->stirred = capped_sum(stillness->stirred, length);
    stillness->spell = stillness->counts = 0;
}

/* Beats are reported late, so the newest piece may lie after one. */
static int32_t piece_after(const ecg_stillness *stillness, int64_t sample)
{
    return (int32_t)ECG_MIN(ECG_MAX(stillness->viewed - sample, 0), stillness->piece);
}

void ecg_stillness_beat(ecg_stillness *stillness, int64_t sample, int32_t interval)
{
    if (interval) stillness->interval += (interval - stillness->interval) / INTERVAL_MEMORY;
    stillness->spell = stillness->piece = piece_after(stillness, sample);
    stillness->earlier = stillness->stirred = 0;
    stillness->counts = stillness->is_loose = 0;
}

int32_t ecg_stillness_until(const ecg_stillness *stillness, int64_t end)
{
    return capped_sum(stillness->earlier, stillness->counts ? stillness->spell - piece_after(stillness, end) : 0);
}
