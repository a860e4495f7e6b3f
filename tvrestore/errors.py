"""The two ways in which a job ends without a result."""


class InputError(ValueError):
    """A file, array or setting cannot be used. The message is one line: the cause and the cure.

    Attributes:
        option: the name of the setting that is at fault or would help, if there is one.
    """

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        self.option = option


class Cancelled(Exception):
    """A callback asked a job to stop before it had anything to give."""
