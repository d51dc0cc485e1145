/* Turns the stream network's outputs into marks on the list of peaks, and into evidence of noise, VT and VF. */
#ifndef ECG_LISTENER_H
#define ECG_LISTENER_H

#include "ecg_gate.h"
#include "ecg_marks.h"

/* The evidence for one kind of episode: a sum of log odds, with hysteresis. */
typedef struct {
    ecg_tick start, end; /* where the sum rose from 0, and where it was last at its highest */
    int16_t sum;
    uint8_t active;
    uint8_t unreported; /* it became active, and the tracker has not started an episode for it yet */
    uint8_t sure;       /* the sum has been full since it became active */
} ecg_evidence;

typedef struct {
    ecg_gain gain;
    ecg_stream_net_state network;
    ecg_gate gate;
    ecg_odds before; /* the outputs of the step before the newest */
    ecg_evidence noise, vt, vf;
    int32_t mean_noise;                    /* the `noise` output over about 2 s, with 8 more fractional bits */
    int16_t vt_offset, vf_offset;          /* added to those outputs */
    ecg_tick last_sure;                    /* the last beat that was sure */
    ecg_tick last_stirred;                 /* the last step with a hint of noise */
    int64_t episode_start, reported_until; /* the samples at which the last episode started and ended */
    ecg_tick heeded_from;                  /* the end of the last long outage. Evidence from before it is ignored */
} ecg_listener;

/* The middle of the step that the newest outputs are about. */
ecg_tick ecg_listener_tick(const ecg_listener *listener);

/* Call after each step of the network. It marks a peak where the odds of a QRS have a maximum. */
void ecg_listener_mark(ecg_listener *listener, ecg_peaks *peaks, const ecg_signal *signal, float polarity);

/* Add the newest outputs to the evidence, with `noise` in place of that one. */
void ecg_listener_weigh(ecg_listener *listener, int noise);

/* The signal was lost until `until`. Ends all evidence. */
void ecg_listener_forget(ecg_listener *listener, ecg_tick until);

/* Whether half the evidence for VT is in. */
int ecg_listener_suspects_vt(const ecg_listener *listener);

/* Whether the network has seen little noise of late. */
int ecg_listener_is_clean(const ecg_listener *listener);

#endif
