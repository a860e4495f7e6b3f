"""The kinds of column. Nothing here loads numpy, so that `--help` can list them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tvrestore.errors import InputError

# Each with its label in the window, and what it means for the column's gaps.
KINDS = {
    "measurement": ("measurement", "Any number."),
    "count": ("count", "A whole number from 0."),
    "yes/no": ("yes/no", "One of its two values."),
    "percent": ("per cent", "From 0 to 100, or from 0 to 1 if it is written so."),
    "skewed": ("skewed", "Above 0, with a long tail. Fitted by its logarithm if that does better."),
    "rating": ("rating", "Within a scale that several columns share, with decimals."),
    "constant": ("constant", "Its one value."),
    "category": ("category", "Used as evidence. Its own gaps are filled on request."),
    "code": ("code", "A name, an id or a postcode: neither used nor filled."),
    "total": ("total", "Worked out from other columns: neither used nor filled."),
    "empty": ("empty", "Left as it is."),
}
UNUSED = ("code", "total", "empty")
TEXT_KINDS = ("category", "code")  # All that a column of words can be.


@dataclass(frozen=True)
class Column:
    """What a column holds, and so what may be put in its gaps.

    Attributes:
        low, high: the least and the greatest possible value.
        is_whole: its fills are rounded.
        is_given: the kind was chosen by the user.
        words: for a column of text, what each of the values 0, 1, 2, ... stands for.
    """

    name: str
    kind: str = "measurement"
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False
    is_given: bool = False
    words: Sequence[str] | None = field(default=None, repr=False)

    @property
    def is_modelled(self) -> bool:
        """Tell whether its gaps are predicted as numbers."""
        return self.kind not in (*UNUSED, "category", "constant")


def named_kind(text: object) -> str:
    """Return the kind that a name or a label stands for."""
    spelled = "".join(filter(str.isalpha, str(text).lower()))
    for kind, (label, _) in KINDS.items():
        if spelled in ("".join(filter(str.isalpha, each)) for each in (kind, label)):
            return kind
    raise InputError(f"There is no kind {text!r}. Choose from {', '.join(KINDS)}.", option="kind")
