#include "ecg_item.h"

#include <stddef.h>

const char *ecg_kind_name(int kind)
{
    static const char *const names[ECG_KIND_COUNT] = {
        "beat",    "gap",   "lead_off", "noise",    "vf",        "pause", "bradycardia", "tachycardia",
        "couplet", "v_run", "s_run",    "bigeminy", "trigeminy", "af",    "vt",
    };
    return kind >= 0 && kind < ECG_KIND_COUNT ? names[kind] : NULL;
}
