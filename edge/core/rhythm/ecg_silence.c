#include "ecg_silence.h"

#include "ecg_math.h"

/* One or two missed beats cannot explain a silence this long, even at 45 bpm. */
#define CERTAIN_S 4.2f
/* A beat is known to be absent only this long after it was due. */
#define JUDGED_S 0.85f
/* Next to a loss, a stretch with no beats up to this long is not reported. It is one interval at 25 bpm. */
#define FRINGE_S 2.5f
/* A stretch shorter than this between two losses is only their edge transients, and is not reported. */
#define SLIVER_S 0.2f
/* The interval that is assumed until some have been measured. */
#define FIRST_INTERVAL_S 1.2f

/* What ends a stretch of silence. */
typedef enum { BY_BEAT, BY_COVER, BY_END } ending;

void ecg_silence_init(ecg_silence *silence, float rate_hz)
{
    silence->last_beat = -1;
    silence->broken = 1;
    silence->stillness.interval = (int32_t)(FIRST_INTERVAL_S * rate_hz);
}

void ecg_silence_set_threshold(ecg_silence *silence, float rate_hz, float pause_s)
{
    silence->pause = ecg_round_up(pause_s * rate_hz);
    silence->certain = (int32_t)(ECG_MAX(pause_s, CERTAIN_S) * rate_hz);
    silence->overdue = (int32_t)(ECG_MAX(pause_s + JUDGED_S, CERTAIN_S) * rate_hz);
    silence->fringe = (int32_t)(FRINGE_S * rate_hz);
    silence->sliver = (int32_t)(SLIVER_S * rate_hz);
    silence->stillness.certain = (int32_t)(CERTAIN_S * rate_hz);
}

void ecg_silence_disturb(ecg_silence *silence, ecg_interval interval)
{
    silence->interval = ECG_MAX(silence->interval, interval);
}

void ecg_silence_blind(ecg_silence *silence, int64_t start, int64_t end)
{
    if (end <= silence->watched_since) return;
    silence->broken = 1;
    silence->longest_watch = ECG_MAX(silence->longest_watch, start - silence->watched_since);
    silence->watched_since = end;
}

/* Whether a heart was seen, and the signal has since been quiet for as long as a pause lasts. */
static int is_still(const ecg_silence *silence, int64_t end)
{
    return silence->last_beat >= 0 && ecg_stillness_until(&silence->stillness, end) >= silence->pause;
}

int ecg_silence_warn(ecg_silence *silence, int64_t end)
{
    if (!is_still(silence, end)) return 0;
    return silence->has_warned = 1;
}

/* Whether a beat would have been found, if there had been one. */
static int is_readable(const ecg_silence *silence)
{
    return silence->last_beat >= 0 && silence->interval != ECG_NOISY;
}

/* Whether the signal is still, and has not been stirring for long since. */
static int is_quiet(const ecg_silence *silence, int64_t end)
{
    return is_still(silence, end) && silence->stillness.stirred < silence->fringe && !silence->stillness.is_loose;
}

/* Report the stretch from `since`. An `end` of -1 announces it: a pause is then uncertain, as the cause may be a loose
 * electrode. */
static void report(ecg_silence *silence, ecg_queue *queue, int kind, int64_t end, int is_sure)
{
    int may_have_stopped = ecg_silence_warn(silence, end < 0 ? silence->stillness.viewed : end);
    ecg_queue_push(queue, kind, silence->since, end, kind == ECG_PAUSE ? !is_sure : may_have_stopped);
    if (kind == ECG_PAUSE) silence->has_warned = 1;
    silence->announced = end < 0 ? kind : 0;
    silence->since = ECG_MAX(silence->since, end);
}

void ecg_silence_wait(ecg_silence *silence, ecg_queue *queue, int64_t now)
{
    const ecg_stillness *stillness = &silence->stillness;
    int32_t patience = silence->last_beat < 0 ? stillness->certain : silence->overdue;
    if (silence->covers || (!silence->announced && now - silence->since < patience)) return;
    int kind = is_readable(silence) || is_quiet(silence, now) ? ECG_PAUSE : ECG_NOISE;
    if (kind == silence->announced) return;

    /* An announced kind gives way only once the other has lasted. */
    if (silence->announced == ECG_NOISE) {
        if (stillness->piece < patience) return;
        report(silence, queue, ECG_NOISE, now - stillness->piece, 0);
    } else if (silence->announced == ECG_PAUSE) {
        if (stillness->stirred < silence->fringe) return;
        report(silence, queue, ECG_PAUSE, ECG_MAX(now - stillness->stirred, silence->since + silence->pause), 0);
    }
    report(silence, queue, kind, -1, 0);
    if (kind == ECG_NOISE) silence->broken = 1;
}

/* Whether the stretch is too long to pass over as an ordinary interval. */
static int is_long(const ecg_silence *silence, int64_t end, ending how)
{
    int64_t length = end - silence->since;
    if (silence->follows_beat && how == BY_BEAT)
        return ECG_MAX(silence->longest_watch, end - silence->watched_since) >= silence->pause ||
               length >= silence->certain;
    if (silence->follows_beat) return length >= (how == BY_COVER ? silence->fringe : silence->certain);
    if (!silence->since) return length >= (how == BY_COVER ? silence->fringe : silence->stillness.certain);
    return length >= (how == BY_COVER ? silence->sliver : silence->fringe);
}

/* The kind of the stretch that ends here, or 0 if it needs no event. */
static int kind_until(const ecg_silence *silence, int64_t end, ending how)
{
    if (silence->announced) return silence->announced;
    int64_t length = end - silence->since;
    int is_unreported_stop = is_still(silence, end) && !silence->has_warned && length > 0;
    if (!is_unreported_stop && (silence->covers || !is_long(silence, end, how))) return 0;
    int is_whole = silence->follows_beat ? length >= silence->pause : length >= silence->certain;
    if ((is_readable(silence) && is_whole) || is_quiet(silence, end)) return ECG_PAUSE;
    return silence->covers ? ECG_PAUSE : ECG_NOISE;
}

static void end_stretch(ecg_silence *silence, ecg_queue *queue, int64_t end, ending how)
{
    int kind = kind_until(silence, end, how);
    int is_sure = how == BY_BEAT && silence->follows_beat && !silence->broken && silence->interval == ECG_QUIET;
    if (kind) report(silence, queue, kind, end, is_sure);
}

void ecg_silence_beat(ecg_silence *silence, ecg_queue *queue, int64_t sample)
{
    int64_t interval = silence->broken ? 0 : ECG_MIN(sample - silence->last_beat, silence->fringe);
    end_stretch(silence, queue, sample, BY_BEAT);
    ecg_stillness_beat(&silence->stillness, sample, (int32_t)interval);
    silence->since = silence->last_beat = silence->watched_since = sample;
    silence->interval = ECG_QUIET;
    silence->longest_watch = silence->broken = silence->has_warned = 0;
    silence->follows_beat = !silence->covers;
}

void ecg_silence_cover(ecg_silence *silence, ecg_queue *queue, int64_t start)
{
    if (!silence->covers) end_stretch(silence, queue, start, BY_COVER);
    silence->covers++;
    silence->follows_beat = 0;
}

void ecg_silence_uncover(ecg_silence *silence, int64_t end, ecg_interval after)
{
    silence->covers--;
    silence->since = ECG_MAX(silence->since, end);
    silence->interval = after;
}

void ecg_silence_finish(ecg_silence *silence, ecg_queue *queue, int64_t end)
{
    end_stretch(silence, queue, end, BY_END);
    silence->since = end;
}
