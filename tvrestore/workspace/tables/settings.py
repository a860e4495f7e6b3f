"""What a user may choose about a completion."""

from dataclasses import dataclass

from tvrestore.errors import InputError
from tvrestore.learning.columns.kinds import named_kind
from tvrestore.learning.paper_memory import MemorySize
from tvrestore.options import Method


@dataclass(frozen=True, kw_only=True)
class CompletionSettings:
    """With neither `kappa` nor `delta`, 25 kappas are tried as a spreadsheet's columns need.

    With `low_rank_only` they are tried on all numbers as they stand, as exported factors are.
    """

    kappa: float | None = None
    delta: float | None = None
    method: Method = "accelerated"
    memory: MemorySize | None = None
    covariance: bool = False
    fill_categories: bool = False
    low_rank_only: bool = False


@dataclass(frozen=True)
class Generated:
    """A random problem as in section 7.1 of the paper. The defaults are its smallest."""

    rows: int = 1000
    columns: int = 1000
    rank: int = 5
    density: float = 0.1


def column_kind(text: str) -> tuple[str, str]:
    """Return the column and the kind that a text such as "zip=code" names."""
    label, _, kind = text.rpartition("=")
    if not label.strip():
        raise InputError(
            f'"{text}" names no column. Write COLUMN=KIND, as in zip=code.', option="kind"
        )
    return label.strip(), named_kind(kind)


def label_columns(text: str) -> tuple[str, ...]:
    """Return the columns that a list such as "id, 4" or the word "none" names."""
    return () if text.strip() == "none" else tuple(filter(None, map(str.strip, text.split(","))))
