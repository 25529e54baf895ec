"""The error that users are meant to read."""


class InputError(ValueError):
    """A file or a setting cannot be used. The message names it, the place and the remedy."""
