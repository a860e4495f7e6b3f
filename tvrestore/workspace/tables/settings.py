"""What a user may choose about a completion."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class CompletionSettings:
    """With neither `kappa` nor `delta`, 25 kappas are tried on the values less their offsets."""

    kappa: float | None = None
    delta: float | None = None
    method: Literal["accelerated", "paper"] = "accelerated"
    memory: int | Literal["full"] | None = None
    covariance: bool = False


@dataclass(frozen=True)
class Generated:
    """A random problem as in section 7.1 of the paper. The defaults are its smallest."""

    rows: int = 1000
    columns: int = 1000
    rank: int = 5
    density: float = 0.1


def label_columns(text: str) -> tuple[str, ...]:
    """Return the columns that a list such as "id, 4" or the word "none" names."""
    return () if text.strip() == "none" else tuple(filter(None, map(str.strip, text.split(","))))
