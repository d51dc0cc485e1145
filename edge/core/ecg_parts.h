/* The parts that this copy of the core has. A bundle leaves out those that its model does not use. */
#ifndef ECG_PARTS_H
#define ECG_PARTS_H

/* The VF detector, for models with no stream network. */
#define ECG_HAS_FLUTTER 1

#endif
