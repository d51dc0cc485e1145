class InputError(ValueError):
    """A file, setting or device cannot be used. The message names the cause and the remedy."""


class UnsupportedModelError(InputError):
    """The model is valid, but the native engine cannot run it."""
