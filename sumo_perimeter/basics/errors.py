"""The failures that a user is told about in one message, without a traceback."""


class PerimeterError(Exception):
    """A failure with a message fit for the user."""

    exit_code = 1


class InputError(PerimeterError):
    """Bad input. The message names the file or option, the cause and the mend."""

    exit_code = 2


class RunError(PerimeterError):
    """Good input, but the work could not be finished."""
