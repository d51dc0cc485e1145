/* Reads the summary, the findings and the verdict off a tally. `regular` has to be earned. */
#ifndef ECG_VERDICT_H
#define ECG_VERDICT_H

#include "ecg_tally.h"
#include "ecg_thresholds.h"

/* What a second opinion makes of the signal. A PC has one, from the screen. */
typedef struct {
    float unreadable_s; /* besides the time that events call lost */
    uint32_t findings;  /* a bit for each ecg_finding that it suspects */
} ecg_second_opinion;

/* Every event of the tally has ended, and its present part has this many `samples`. It takes no more items after this.
 * `opinion` may be NULL. */
void ecg_summarise(ecg_tally *tally, int64_t samples, const ecg_thresholds *thresholds,
                   const ecg_second_opinion *opinion, ecg_summary *summary);

#endif
