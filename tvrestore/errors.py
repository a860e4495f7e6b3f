"""The two ways in which a job ends without a result."""


class InputError(ValueError):
    """A file, array or setting cannot be used. The message is one line: the cause and the cure."""


class Cancelled(Exception):
    """A callback asked a job to stop before it had anything to give."""
