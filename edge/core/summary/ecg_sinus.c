#include "ecg_sinus.h"

#include "ecg_math.h"

/* An interval this many times the usual one has lost a beat. In Wenckebach block the long interval is somewhat under
 * twice the short ones, and breathing changes them more smoothly. */
#define LONG_RATIO 1.55f
/* That beat was "dropped" if the rhythm then returns to within this factor of what it was. */
#define RETURN_RATIO 1.25f
/* Each interval has one part in this many of the usual one. */
#define USUAL_MEMORY 4
/* The usual interval is out of date after this many beats that give none, or this many long intervals in a row. */
#define OLDEST_BEATS 12
#define LONGEST_RUN 60
/* Two dropped beats within this time are block. One alone may be a beat that was missed. */
#define BLOCK_S 60.0f
/* One interval at 20 beats a minute. */
#define LONGEST_NN_S 3.0f

/* What is expected of an interval, when the beats before it do not say: the mean of the later ones. */
static float mean_of_later(const ecg_recent *recent, int index)
{
    float sum = 0.0f, count = 0.0f;
    for (int i = 0; i < index; i++) {
        int32_t interval = ecg_recent_interval(recent, i);
        sum += (float)interval;
        if (interval) count += 1.0f;
    }
    return count > 0.0f ? sum / count : 0.0f;
}

static int is_long(const ecg_sinus *sinus, const ecg_recent *recent, int index, int32_t interval)
{
    float expected = sinus->usual ? (float)ECG_MAX(sinus->usual, sinus->latest) : mean_of_later(recent, index);
    return expected > 0.0f && (float)interval > LONG_RATIO * expected;
}

static void count_dropped(ecg_sinus *sinus, uint32_t stamp, float rate_hz, ecg_sinus_totals *totals)
{
    int is_close = sinus->has_dropped && (float)(stamp - sinus->last_drop) < BLOCK_S * rate_hz;
    if (is_close || sinus->long_run > 1) totals->has_block = 1;
    totals->dropped_beats += sinus->long_run;
    sinus->last_drop = stamp;
    sinus->has_dropped = 1;
}

static int has_returned(const ecg_sinus *sinus, float interval)
{
    float usual = (float)sinus->usual;
    int is_usual = interval < RETURN_RATIO * usual && usual < RETURN_RATIO * interval;
    return sinus->long_run && is_usual && (float)sinus->long_interval > LONG_RATIO * interval;
}

static void add_nn(ecg_sinus *sinus, int32_t nn, ecg_sinus_totals *totals)
{
    totals->intervals++;
    totals->sum += nn;
    totals->squares += (int64_t)nn * nn;
    if (!sinus->previous_nn) return;
    totals->changes++;
    totals->squared_changes += (int64_t)(nn - sinus->previous_nn) * (nn - sinus->previous_nn);
}

/* Returns 1 if an undisturbed interval between two N beats lost no beat. */
static int follow(ecg_sinus *sinus, const ecg_recent *recent, int index, float rate_hz, ecg_sinus_totals *totals)
{
    int32_t interval = ecg_recent_interval(recent, index);
    if (is_long(sinus, recent, index, interval)) {
        sinus->long_interval = interval;
        if (++sinus->long_run == LONGEST_RUN) sinus->usual = sinus->long_run = 0;
        return 0;
    }
    if (has_returned(sinus, (float)interval)) count_dropped(sinus, recent->beats[index].stamp, rate_hz, totals);
    sinus->usual = sinus->usual ? sinus->usual + (interval - sinus->usual) / USUAL_MEMORY : interval;
    sinus->latest = interval;
    sinus->age = sinus->long_run = 0;
    return 1;
}

int ecg_sinus_take(ecg_sinus *sinus, ecg_recent *recent, float rate_hz, ecg_sinus_totals *totals)
{
    int index = recent->count - 2;
    const ecg_recent_beat *beat = &recent->beats[index], *before = beat + 1;
    int32_t interval = ecg_recent_interval(recent, index), nn = 0;
    int both = beat->flags & before->flags;
    if (before->flags & ECG_IS_NEAR_NOISE) sinus->long_interval = 0;
    if (interval && both & ECG_IS_NORMAL && !(beat->flags & ECG_IS_DISTURBED)) {
        float seconds = ((float)interval + (float)(beat->offset - before->offset) / ECG_OFFSET_UNITS) / rate_hz;
        if (follow(sinus, recent, index, rate_hz, totals) && both & ECG_IS_SURE && seconds < LONGEST_NN_S)
            nn = (int32_t)(seconds * ECG_UNITS_A_SECOND + 0.5f);
    } else {
        sinus->long_run = 0;
        if (!interval || ++sinus->age >= OLDEST_BEATS) sinus->usual = sinus->age = 0;
    }
    if (nn) add_nn(sinus, nn, totals);
    sinus->previous_nn = nn;
    recent->count--;
    return nn != 0;
}
