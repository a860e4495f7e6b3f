"""The two ways in which a job ends without a result, and messages that name their cure."""

from typing import Any


class InputError(ValueError):
    """A file, array or setting cannot be used. The message is one line: the cause and the cure.

    Attributes:
        option: the name of the setting that is at fault or would help, if there is one.
    """

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        self.option = args[0].option if args and isinstance(args[0], Advice) else option


class Cancelled(Exception):
    """A callback asked a job to stop before it had anything to give."""


class Advice(str):
    """A notice or a refusal whose cure is an option of a table.

    As a string it names the command's flag. The window names its own field, from the attributes.

    Attributes:
        lead: all that comes before the cure, such as "Line 1 was read as data. If it is a header,".
        values: what the option might be set to. There may be none to suggest.
    """

    lead: str
    option: str
    values: tuple[object, ...]

    def __new__(cls, lead: str, option: str, *values: object) -> "Advice":
        flags = [f"--{option}{'=' if str(value)[:1] == '-' else ' '}{value}" for value in values]
        advice = super().__new__(cls, _cured(lead, f"give {' or '.join(flags) or '--' + option}"))
        advice.lead, advice.option, advice.values = lead, option, values
        return advice

    def __str__(self) -> "Advice":
        return self  # So that `str(error)` still knows its option.

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.lead, self.option, *self.values

    def naming(self, field: str) -> str:
        """Return the message for a place where the option is the control called `field`."""
        values = " or ".join(map(str, self.values))
        return _cured(self.lead, f"set {field} to {values}" if values else f"set {field}")


def _cured(lead: str, cure: str) -> str:
    return f"{lead} {cure[0].upper() + cure[1:] if lead.endswith('.') else cure}."
