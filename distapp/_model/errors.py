"""The error and the warning that users are meant to read."""


class InputError(ValueError):
    """Bad input or settings. The message names the file, the place and the mend."""


class InputWarning(UserWarning):
    """Input that was used, but not quite as written. The message says what was done and where."""
