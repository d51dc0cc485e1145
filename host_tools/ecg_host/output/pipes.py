"""Tells a reader that has gone from other faults in writing."""

import errno
import sys


def is_broken_pipe(error: BaseException) -> bool:
    """Windows reports one as an invalid argument. It reports a bad file name so too, but with the name."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
