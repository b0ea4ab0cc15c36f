"""The one exception that blames the input, not the program."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the place."""
