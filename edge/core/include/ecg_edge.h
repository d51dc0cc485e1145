/* ecg-edge: samples of one ECG lead go in, and labelled beats and events come out. MIT licence. Not a medical device.
 *
 *     static ecg_edge edge;
 *     ecg_edge_init(&edge, 250.0);
 *
 *     ecg_input input = {samples, count, 0};
 *     ecg_item item;
 *     while (ecg_edge_next(&edge, &input, &item)) show(item.start, ecg_edge_name(&item));
 *
 * Nothing allocates or blocks. Positions count input samples from ecg_edge_init, missing ones included. */
#ifndef ECG_EDGE_H
#define ECG_EDGE_H

#define ECG_EDGE_VERSION_MAJOR 0
#define ECG_EDGE_VERSION_MINOR 1
#define ECG_EDGE_VERSION_PATCH 0
#define ECG_EDGE_VERSION "0.1.0"

#ifdef __cplusplus
extern "C" {
#endif

#include "ecg_input.h"      /* ecg_input, ecg_status and ecg_grade */
#include "ecg_item.h"       /* ecg_item, which is a beat or an event, and the kinds of event */
#include "ecg_summary.h"    /* ecg_summary, and the findings */
#include "ecg_thresholds.h" /* ecg_thresholds */

/* All the memory for one lead. It is too large for most stacks, and must not be copied or moved once it has been
 * started. Its members are private: ecg_private.h is here only so that the compiler knows its size. */
typedef struct ecg_edge ecg_edge;
#include "ecg_private.h"

/* Start, or start again. Returns ECG_OK, or ECG_BAD_RATE outside 50 to 2000 Hz. */
ecg_status ecg_edge_init(ecg_edge *edge, double rate_hz);

/* Change what counts as a rhythm event, before the first sample. Start from a copy of ecg_usual_thresholds.
 * Returns ECG_OK, or ECG_BAD_THRESHOLDS and changes nothing. */
ecg_status ecg_edge_set_thresholds(ecg_edge *edge, const ecg_thresholds *thresholds);

/* Never let the networks sleep through plain rhythm. Call it before the first sample. */
void ecg_edge_stay_awake(ecg_edge *edge);

/* Read input until there is a beat or an event to report. Returns 1 with `item` filled in, or 0 once the input is used
 * up. Samples may be in any unit and either polarity. Report every lost one, as an input whose `samples` are NULL. */
int ecg_edge_next(ecg_edge *edge, ecg_input *input, ecg_item *item);

/* End the input. Then call ecg_edge_next with an empty input until it returns 0. */
void ecg_edge_finish(ecg_edge *edge);

/* A beat's label, such as "V", or an event's kind, such as "lead_off". */
const char *ecg_edge_name(const ecg_item *item);

/* The rest may be asked at any time. */

/* The heart rate a minute, over the last 12 intervals, or 0 if it is unknown. */
float ecg_edge_heart_rate(const ecg_edge *edge);

/* The figures, the findings and the verdict of all so far. */
void ecg_edge_summary(const ecg_edge *edge, ecg_summary *summary);

/* That verdict alone: "vf", "vt", "af", "findings", "regular" or "unclear". */
const char *ecg_edge_verdict(const ecg_edge *edge);

/* The quality of the signal now: ECG_GOOD, ECG_FAIR, ECG_POOR or ECG_NO_SIGNAL. */
ecg_grade ecg_edge_grade(const ecg_edge *edge);

#ifdef __cplusplus
}
#endif
#endif
