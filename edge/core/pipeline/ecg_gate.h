/* Lets the networks sleep through plain rhythm.
 *
 * The gate watches the signal with a few cheap tests. Once they have passed for some beats in a row, and both networks
 * have been sure that those were normal, it stands in for the networks: it gives each new beat what they said of those.
 * The first test to fail wakes them, in time for them to judge whatever failed it. */
#ifndef ECG_GATE_H
#define ECG_GATE_H

#include "ecg_detector.h"

/* What the networks said of a run of normal beats, as means. All but the first are log odds. */
typedef struct {
    float confidence, af_odds;
    float stream_qrs, stream_v, stream_paced, stream_af; /* in the units of ecg_mark */
} ecg_consensus;

/* A zeroed gate is awake. */
typedef struct {
    ecg_consensus said;
    float stir[ECG_BANDS];    /* the highest that each envelope was between those beats */
    uint32_t seen, last_beat; /* the low bits of two ticks: the newest peak that was tested, and the newest beat */
    uint32_t beat_before;     /* those of the beat before that one */
    uint32_t consulted;       /* those of the last beat that the networks labelled */
    uint16_t wariness;        /* rises with each close call, and falls with every other detection */
    uint16_t normal_beats;    /* the run of beats that they were sure of as normal */
    uint8_t plain_beats;      /* the last of those that passed every test, up to a limit. With none, it tests nothing */
    uint8_t is_asleep;
} ecg_gate;

/* Call as each step ends, while there are `plain_beats`. Returns 1 if the signal is still plain: each tall peak is on
 * time and of the usual shape, none is overdue, and nothing else stirs. While asleep, it marks the beats. */
int ecg_gate_watch(ecg_gate *gate, ecg_peaks *peaks, const ecg_signal *signal, const ecg_detector *detector);

/* Whether the stream network was sure that this is a normal beat, in a clean signal that is neither paced nor AF. */
int ecg_gate_trusts(const ecg_mark *mark);

/* Call with the highest score of every detection that the networks label. Sleep changes their running means a little,
 * which can tip a close call, so they stay awake while those keep coming. */
void ecg_gate_heed(ecg_gate *gate, float top_score);

/* Add a beat that the networks were sure of to the run. `is_plain` is the context's word on it. */
void ecg_gate_count(ecg_gate *gate, const ecg_qrs *qrs, int is_plain, float confidence, float af_odds);

/* Whether the networks may sleep, if that takes a run of `normal_beats`. With 0 they never may. */
int ecg_gate_is_ready(const ecg_gate *gate, float normal_beats);

/* Fall asleep, and mark the newest beat if the stream network has not reached it. */
void ecg_gate_sleep(ecg_gate *gate, ecg_peaks *peaks);

/* Wake, and take the gate's marks off the peaks. The run goes on. */
void ecg_gate_wake(ecg_gate *gate, ecg_peaks *peaks);

/* Whether the networks have slept for so long that they should see this beat, however plain it is. */
int ecg_gate_is_stale(const ecg_gate *gate, const ecg_qrs *qrs);

#endif
