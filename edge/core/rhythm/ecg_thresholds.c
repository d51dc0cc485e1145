#include "ecg_thresholds.h"

const ecg_thresholds ecg_usual_thresholds = {
    .pause_s = 2.0f,
    .bradycardia_bpm = 50.0f,
    .tachycardia_bpm = 100.0f,
    .sustained_s = 10.0f,
    .af_s = 30.0f,
    .run_beats = 3,
    .pattern_beats = 3,
};

const ecg_thresholds ecg_least_thresholds = {
    .pause_s = 1.0f,
    .bradycardia_bpm = 1.0f,
    .tachycardia_bpm = 1.0f,
    .sustained_s = 0.0f,
    .af_s = 0.0f,
    .run_beats = 3,
    .pattern_beats = 2,
};

/* At the highest sample rate, this many seconds still fit 32 bits. */
const float ecg_threshold_limit = 1e6f;

static int within(float value, float least)
{
    return value >= least && value < ecg_threshold_limit;
}

int ecg_thresholds_are_sound(const ecg_thresholds *thresholds)
{
    const ecg_thresholds *least = &ecg_least_thresholds;
    return within(thresholds->pause_s, least->pause_s) && within(thresholds->bradycardia_bpm, least->bradycardia_bpm) &&
           within(thresholds->tachycardia_bpm, least->tachycardia_bpm) &&
           within(thresholds->sustained_s, least->sustained_s) && within(thresholds->af_s, least->af_s) &&
           within((float)thresholds->run_beats, (float)least->run_beats) &&
           within((float)thresholds->pattern_beats, (float)least->pattern_beats) &&
           thresholds->bradycardia_bpm < thresholds->tachycardia_bpm;
}
