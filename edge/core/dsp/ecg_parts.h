/* The parts that this copy of the core has. A bundle leaves out those that its model does not use.
 * The size of the state depends on them, so a program must be compiled with the headers of the copy that it links. */
#ifndef ECG_PARTS_H
#define ECG_PARTS_H

/* The folder `legacy`, for models with no stream network. */
#define ECG_HAS_LEGACY 1

/* Only those models slide a convolution along a beat's wave. Without its fast kernel, that takes the general one. */
#define ECG_HAS_WAVE_KERNEL ECG_HAS_LEGACY

#endif
