/* Clusters the wearer's beats by shape into a few templates, each a running average. One is the "usual" (dominant)
 * beat, chosen as common, on time and narrow. This needs no labels, and frequent ectopic beats do not displace the
 * usual one. */
#ifndef ECG_TEMPLATES_H
#define ECG_TEMPLATES_H

/* A wave is a beat's db2 approximation, at 100 Hz, from 0.31 s before the R peak to 0.40 s after. */
#define ECG_WAVE_POINTS 72
#define ECG_WAVE_R 32
/* The 200 ms around the R peak. */
#define ECG_QRS_FIRST 22
#define ECG_QRS_POINTS 20

/* The usual beat, two ectopic foci, and a spare for the next new shape. */
#define ECG_TEMPLATES 4

/* The QRS part of a wave, linearly detrended. */
typedef struct {
    float points[ECG_QRS_POINTS];
    float energy;
} ecg_complex;

typedef struct {
    float wave[ECG_WAVE_POINTS];
    ecg_complex qrs;
    float bluntness, width;
    float interval, jitter; /* the log of the preceding RR interval, and its variability on a log scale */
    float compensation;     /* see ecg_timing_compensation */
    float earliness;        /* log of its RR interval over the one before: negative when early */
    float qrs_odds, v_odds; /* the stream network's log odds of a QRS and of a V beat */
    float weight;           /* a decaying count of its beats; 0 for an empty slot */
} ecg_template;

typedef struct {
    ecg_template slots[ECG_TEMPLATES];
    int usual, latest;
    float spread; /* the typical distance from a beat to its nearest template */
} ecg_templates;

/* Copy part of a wave, subtracting its least-squares line. */
void ecg_detrend(const float *wave, int count, float *out);

/* Fill in `qrs` from `wave`. */
void ecg_template_prepare(ecg_template *beat);

/* 0 for the same QRS at the same size, 1 for unrelated ones, 2 for opposite ones. */
float ecg_complex_distance(const ecg_complex *a, const ecg_complex *b);
float ecg_template_distance(const ecg_template *a, const ecg_template *b);

/* The slot that the beat belongs in, or -1 for a new shape. */
int ecg_templates_match(ecg_templates *templates, const ecg_template *beat);

/* Add the beat to slot `match`. An early beat's wave gets a low weight, to keep its P wave out of the average. */
void ecg_templates_learn(ecg_templates *templates, const ecg_template *beat, int match, int early);

/* The electrodes may have moved: let a new shape become the usual one within a few beats. */
void ecg_templates_doubt(ecg_templates *templates);

#endif
