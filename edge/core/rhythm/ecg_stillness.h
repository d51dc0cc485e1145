/* Measures how long the signal has been quiet since the last beat: so quiet that no beat of the wearer's could hide in
 * it. Lengths and positions are in input samples.
 *
 * A beating heart is quiet too, between its beats, and they may go unrecognised. So a quiet spell counts only if it
 * outlasts the wearer's usual interval. Lost signal does not end a spell: its pieces are added up. */
#ifndef ECG_STILLNESS_H
#define ECG_STILLNESS_H

#include <stdint.h>

/* What the trace shows for a moment, beside the wearer's QRS. */
typedef enum {
    ECG_STIRRING, /* a beat could be there */
    ECG_FLAT,     /* none could */
    ECG_LOOSE,    /* the same, but with signs that an electrode has come loose */
    ECG_BLANK     /* there is no signal */
} ecg_view;

typedef struct {
    int64_t viewed;   /* the end of the last view */
    int32_t piece;    /* of unbroken quiet, up to there */
    int32_t spell;    /* all the pieces since anything stirred */
    int32_t earlier;  /* the earlier spells that counted */
    int32_t stirred;  /* how long the trace has stirred since one did */
    int32_t interval; /* the wearer's usual one */
    int32_t certain;  /* a spell this long counts however small its pieces are */
    uint8_t counts;   /* this spell does */
    uint8_t is_loose; /* its latest view was ECG_LOOSE */
} ecg_stillness;

/* The trace has looked like this since the last call, until `now`. */
void ecg_stillness_watch(ecg_stillness *stillness, ecg_view view, int64_t now);

/* Start again from a beat. `interval` is the time since the one before, or 0 if that is unknown. */
void ecg_stillness_beat(ecg_stillness *stillness, int64_t sample, int32_t interval);

/* Whether the signal is quiet now, and a beat is overdue in it. */
int ecg_stillness_is_overdue(const ecg_stillness *stillness);

/* The quiet time that counts, from the last beat until `end`. */
int32_t ecg_stillness_until(const ecg_stillness *stillness, int64_t end);

#endif
