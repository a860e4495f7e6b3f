"""The paper's M: how many earlier atoms each step may recombine."""

from typing import Literal

from tvrestore.errors import InputError
from tvrestore.options import Number, checked

MemorySize = int | Literal["full"]
PAPER_MEMORY = 5  # The paper's compromise in sections 7.1 and 7.2.


def memory_capacity(memory: MemorySize) -> int | None:
    """Return the number of points to keep: the iterate and M more, so that M = 1 is memoryless."""
    if memory == "full":
        return None
    try:
        return checked("memory", memory, Number(1, whole=True)) + 1
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}, or 'full'.", option="memory") from None
