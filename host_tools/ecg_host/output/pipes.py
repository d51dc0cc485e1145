"""Distinguishes a broken pipe from other write errors."""

import errno
import sys


def is_broken_pipe(error: BaseException) -> bool:
    """Windows reports a broken pipe as EINVAL. It does so for a bad file name too, but then sets `filename`."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
