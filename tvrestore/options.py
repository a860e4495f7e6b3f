"""How an option is declared: once, as a field of a dataclass.

Its check, its flag, its stored entry and its control in the window all follow from that field.
Nothing here loads numpy, so that `--help` answers at once.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Integral, Real
from typing import Any, Literal, Self

from tvrestore.errors import InputError

Method = Literal["accelerated", "paper"]
Boundary = Literal["free", "zero"]

_LARGEST = 1e300


@dataclass(frozen=True)
class Number:
    """A finite number within limits. With `above` or `below`, that limit itself is refused."""

    least: float = 0.0
    most: float = math.inf
    above: bool = False
    below: bool = False
    whole: bool = False

    def checked(self, value: Any) -> Any:
        number: Any = value.item() if getattr(value, "shape", None) == () else value
        is_number = isinstance(number, Integral if self.whole else Real)
        if not is_number or not self.least <= number <= min(self.most, _LARGEST):
            raise ValueError
        if (self.above and number == self.least) or (self.below and number == self.most):
            raise ValueError
        return int(number) if self.whole else float(number)

    def __str__(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        start = f"above {self.least:g}" if self.above else f"of at least {self.least:g}"
        end = f"below {self.most:g}" if self.below else f"at most {self.most:g}"
        return f"{noun} {start}" if self.most == math.inf else f"{noun} {start} and {end}"


@dataclass(frozen=True)
class OneOf:
    """One of a few values, each with its label in the window."""

    labels: Mapping[Any, str]

    def checked(self, value: Any) -> Any:
        if not isinstance(value, str | Integral) or value not in self.labels:
            raise ValueError
        return next(each for each in self.labels if each == value)

    def __str__(self) -> str:
        *others, last = map(repr, self.labels)
        return f"{', '.join(others)} or {last}"


@dataclass(frozen=True)
class Switch:
    """On or off."""

    def checked(self, value: Any) -> bool:
        return bool(value)

    def __str__(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class NumberOrName:
    """An index from 0, or a label."""

    def checked(self, value: Any) -> int | str:
        if not isinstance(value, str | Integral):
            raise ValueError
        return value if isinstance(value, str) else int(value)

    def __str__(self) -> str:
        return "a number from 0, or a name"


Kind = Number | OneOf | Switch | NumberOrName
POSITIVE = Number(above=True)
METHODS = OneOf({"accelerated": "Accelerated", "paper": "As in the paper"})


@dataclass(frozen=True)
class Option:
    """One thing that a person can choose.

    Attributes:
        name: the keyword and the stored entry; with hyphens, the flag.
        label, help: its name and one or two sentences, for the window and for `--help`.
        group: the heading that it stands under. One without is not offered to people.
        blank: what None means, in a word or two. Without it, None is refused.
        scenes: the scenes that use it; empty for all.
        finishing: it acts on solved results, so a change needs no new run.
    """

    name: str
    default: Any
    kind: Kind
    label: str
    help: str
    group: str = ""
    blank: str = ""
    scenes: tuple[str, ...] = ()
    finishing: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """Return `value` as a plain Python value, or raise an `InputError` that names this."""
        if value is None and self.blank:
            return None
        return checked(self.name, value, self.kind, self.label)


def checked(name: str, value: Any, kind: Kind, label: str = "") -> Any:
    """Return the value of the option `name` if it is of that kind."""
    try:
        return kind.checked(value)
    except ValueError:
        shown = f"{value:.6g}" if isinstance(value, float) else repr(value)[:40]
        subject = (label or name.replace("_", " ")).lower()
        is_open = isinstance(kind, Number) and kind.most > _LARGEST
        is_huge = is_open and isinstance(value, int | float) and value > _LARGEST
        limit = f" and at most {_LARGEST:g}" * is_huge
        raise InputError(f"The {subject} is {shown}. Give {kind}{limit}.", option=name) from None


def option(default: Any, kind: Kind, label: str, help: str, **more: Any) -> Any:
    """Declare a field of a `Declared` dataclass. `more` holds the other attributes of `Option`."""
    return field(default=default, metadata={"option": (kind, label, help, more)})


@dataclass(frozen=True, kw_only=True)
class Declared:
    """The base of a frozen dataclass whose options check themselves."""

    @classmethod
    @cache
    def options(cls) -> Mapping[str, Option]:
        """Return the options by name, in the order in which they are declared."""
        declared = ((f, f.metadata["option"]) for f in fields(cls) if "option" in f.metadata)
        return {
            f.name: Option(f.name, f.default, kind, label, help, **more)
            for f, (kind, label, help, more) in declared
        }

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Return the options that are among these values, such as a function's arguments."""
        return cls(**{name: values[name] for name in cls.options() if name in values})

    def __post_init__(self) -> None:
        for name, declared in self.options().items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))
