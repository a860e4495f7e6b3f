"""The settings that completion and classification share, checked where they enter."""

from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from tvrestore.errors import InputError
from tvrestore.options import Method

MemorySize = int | Literal["full"]
PAPER_MEMORY = 5  # The paper's compromise in sections 7.1 and 7.2.


def is_accelerated(method: Method) -> bool:
    """Check the name of a method."""
    if method not in ("accelerated", "paper"):
        raise InputError(f"There is no method {method!r}. Choose 'accelerated' or 'paper'.")
    return method == "accelerated"


def memory_capacity(memory: MemorySize) -> int | None:
    """Return the number of points to keep: the iterate and M more, so that M = 1 is memoryless."""
    if memory == "full":
        return None
    if not isinstance(memory, Integral) or memory < 1:
        raise InputError(f"The memory is {memory!r}. Use a whole number from 1, or 'full'.")
    return int(memory) + 1


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return `value` as a float, if it is a finite number above 0."""
    number = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    if isinstance(number, Real) and (0 < float(number) < np.inf or (or_zero and number == 0)):
        return float(number)
    raise InputError(f"{name} is {value}. Use a {'number from' if or_zero else 'number above'} 0.")
