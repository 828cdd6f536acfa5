"""The errors that reach the user as a plain message."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""


class IncompleteError(RuntimeError):
    """Work that began could not be finished. The command line exits with 3."""
