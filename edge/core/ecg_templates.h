/* The wearer's own beats, sorted by shape into a few running averages. One of them is the usual
 * beat: common, on time and narrow. No labels are needed, and frequent ectopy cannot capture it. */
#ifndef ECG_TEMPLATES_H
#define ECG_TEMPLATES_H

/* A wave is a beat's db2 approximation, at 100 Hz, from 0.31 s before the R peak to 0.40 s after. */
#define ECG_WAVE_POINTS 72
#define ECG_WAVE_R 32
/* The 200 ms around the R peak. */
#define ECG_QRS_FIRST 22
#define ECG_QRS_POINTS 20

/* The usual beat, two ectopic foci, and one for whatever comes next. */
#define ECG_TEMPLATES 4

/* The QRS of a wave, less its mean and slope. */
typedef struct {
    float points[ECG_QRS_POINTS];
    float energy;
} ecg_complex;

typedef struct {
    float wave[ECG_WAVE_POINTS];
    ecg_complex qrs;
    float bluntness, width;
    float interval, jitter;    /* log of the RR interval before it, and how far that strays: 0 if paced */
    float compensation;        /* see ecg_timing_compensation */
    float earliness;           /* log of its RR interval over the one before: negative when early */
    float weight;              /* how many recent beats it holds; 0 for an empty slot */
} ecg_template;

typedef struct {
    ecg_template slots[ECG_TEMPLATES];
    int usual, latest;
    float spread; /* the typical distance from a beat to its nearest template */
} ecg_templates;

/* Copy a stretch of a wave, less its mean and slope. */
void ecg_detrend(const float *wave, int count, float *out);

/* Fill in `qrs` from `wave`. */
void ecg_template_prepare(ecg_template *beat);

/* 0 for the same QRS at the same size, 1 for unrelated ones, 2 for opposite ones. */
float ecg_complex_distance(const ecg_complex *a, const ecg_complex *b);
float ecg_template_distance(const ecg_template *a, const ecg_template *b);

/* The slot that the beat belongs in, or -1 for a new shape. */
int ecg_templates_match(ecg_templates *templates, const ecg_template *beat);

/* Add the beat to slot `match`. An early beat's P wave is kept out of the average. */
void ecg_templates_learn(ecg_templates *templates, const ecg_template *beat, int match, int early);

/* The electrodes may have moved: let a new shape become the usual one within a few beats. */
void ecg_templates_doubt(ecg_templates *templates);

#endif
