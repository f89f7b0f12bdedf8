"""The one exception that stands for bad input."""


class InputError(ValueError):
    """A file, setting or series cannot be used. The message names the cause and the remedy."""
