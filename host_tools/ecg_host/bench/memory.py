"""The most memory that this process has held, as each system reports it."""

import ctypes
import sys
from pathlib import Path

_KIB = 1024

if sys.platform == "win32":

    class _Counters(ctypes.Structure):
        """PROCESS_MEMORY_COUNTERS, in psapi.h."""

        _fields_ = (
            ("size", ctypes.c_uint32),
            ("page_faults", ctypes.c_uint32),
            ("peak_working_set", ctypes.c_size_t),
            ("others", ctypes.c_size_t * 7),
        )

    def peak_bytes() -> int:
        counters, this_process = _Counters(), ctypes.c_void_p(-1)
        if not ctypes.windll.psapi.GetProcessMemoryInfo(this_process, ctypes.byref(counters), ctypes.sizeof(counters)):
            raise ctypes.WinError()
        return int(counters.peak_working_set)

else:

    def peak_bytes() -> int:
        try:  # on Linux, ru_maxrss is inherited from the parent process
            return _KIB * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        except OSError:
            import resource

            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else _KIB)
