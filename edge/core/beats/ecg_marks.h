/* Finds and judges beats by the stream network's marks on the list of peaks, together with the detector. */
#ifndef ECG_MARKS_H
#define ECG_MARKS_H

#include "ecg_detector.h"
#include "ecg_stream_net.h"

/* At the start of a signal the network has no context, and may overlook a beat. So give the newest likely mark to the
 * earlier peaks after `from` that are its twins. */
void ecg_marks_copy_to_twins(ecg_peaks *peaks, const ecg_signal *signal, ecg_tick from);

/* Look for marked peaks after `from` that show a heart. Returns 1 if there is one. */
int ecg_marks_find_heart(const ecg_signal *signal, const ecg_peaks *peaks, ecg_tick from, ecg_heartbeat *heart);

/* As ecg_detector_judge, but the network has a say. It returns 1 for every peak that may be a beat, and the detector
 * learns only from those with positive `odds`. */
int ecg_marks_judge(ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, int index,
                    ecg_tick horizon, ecg_qrs *qrs);

/* Complete a `qrs` that has only its peak and the gate's mark, without looking at later peaks. */
void ecg_marks_presume(const ecg_detector *detector, const ecg_signal *signal, const ecg_peaks *peaks, ecg_qrs *qrs);

/* Whether the network and the detector together are sure of this beat. */
int ecg_marks_are_sure(const ecg_qrs *qrs);

#endif
