"""The one error that every layer raises for bad input."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""
