"""What a search for the blur gives back, and how it reports on its way."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.limits import MAX_KERNEL_SIDE

# Takes the part of the work that is done and the kernel so far, if any. A true return cancels.
Callback = Callable[[float, Array | None], object]


@dataclass(frozen=True, eq=False)
class FoundBlur:
    """A blur read from a picture.

    Attributes:
        kernel: read-only, square, non-negative, centred and of sum 1, for true convolution.
        kind: what it was taken to be. For "sharp" and "unknown" the kernel changes nothing.
        spec: the spec of the model that was fitted, or None for a kernel of free form.
        description: one line for the user.
        runners_up: other blurs that are worth a try, the likeliest first.
        certainty: how sure the search is of its answer, from 0 to 1.
        next_step: what to offer when nothing was found.
        scale: the coarseness of the copy on which it was found; 1 is full size.
        parts: for a blur that varies across the frame or the colours, rows x columns of even cells
            over the picture, then channels x rows x columns of their kernels.
    """

    kernel: Array = field(repr=False)
    kind: Literal["shake", "defocus", "motion", "sharp", "unknown", "points"]
    spec: str | None
    description: str
    runners_up: tuple["FoundBlur", ...] = field(default=(), repr=False)
    certainty: float = 1.0
    next_step: Literal["auto:shake", "auto:defocus", "region", "streak"] | None = None
    scale: float = 1.0
    parts: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kernel", frozen(self.kernel))


def check_size(size: int | None, shape: tuple[int, ...]) -> None:
    """Refuse a kernel size that a picture of this shape cannot show."""
    if size is None:
        return
    if not isinstance(size, Integral) or not 1 <= size <= MAX_KERNEL_SIDE:
        raise InputError(
            f"{size!r} is not a kernel size. Give a whole number from 1 to {MAX_KERNEL_SIDE}."
        )
    if size > min(shape):
        raise InputError(
            f"A {size}x{size} kernel cannot be found from {shape[1]}x{shape[0]} pixels. "
            "Give a smaller size or a larger region."
        )
