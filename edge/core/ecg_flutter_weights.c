#include "ecg_flutter.h"
const float ecg_flutter_weights[ECG_FLUTTER_WEIGHTS] = {[216]=-5.0f};
