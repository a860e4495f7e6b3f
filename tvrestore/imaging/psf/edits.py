"""Edits that bring a measured kernel into line with its picture."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.normalise import background, light_offset, normalise_kernel
from tvrestore.limits import MAX_KERNEL_SIDE


@dataclass(frozen=True)
class KernelEdits:
    """What to do to a kernel: remove its background, then centre, bin, flip and turn it.

    Attributes:
        flip_rows: turn it upside down.
        flip_columns: mirror left and right.
        quarter_turns: counter-clockwise, as seen on screen.
        bin: how many times finer than the picture the kernel was sampled.
        remove_background: take away the flat ground under the peak, and the noise on it.
        centre: move its light to its centre, by whole pixels, so that the result stays in place.
    """

    flip_rows: bool = False
    flip_columns: bool = False
    quarter_turns: int = 0
    bin: int = 1
    remove_background: bool = False
    centre: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.bin, Integral) or not 1 <= self.bin <= MAX_KERNEL_SIDE:
            raise InputError(
                f"A kernel cannot be binned by {self.bin!r}. "
                f"Give a whole number from 1 to {MAX_KERNEL_SIDE}."
            )
        if not isinstance(self.quarter_turns, Integral):
            raise InputError(
                f"A kernel cannot take {self.quarter_turns!r} quarter turns. Give a whole number."
            )

    def apply(self, kernel: ArrayLike) -> Array:
        """Return the edited kernel, normalised."""
        edited = normalise_kernel(kernel)
        if self.remove_background:
            level, noise = background(edited)
            if level == 0 and edited.max() > 2 * edited.min() > 0:
                level = edited.min()  # Cropped too tightly to show any flat ground.
            edited = edited - level
            edited[np.abs(edited) <= 3 * noise + 1e-9 * abs(level)] = 0
        if self.centre:
            edited = recentred(edited, np.rint(light_offset(normalise_kernel(edited))[0]))
        if self.bin > 1:
            edited = binned(edited, self.bin)
        if self.flip_rows:
            edited = edited[::-1]
        if self.flip_columns:
            edited = edited[:, ::-1]
        return normalise_kernel(np.rot90(edited, self.quarter_turns))


def recentred(values: Array, shifts: Array) -> Array:
    """Pad a kernel so that the entry at these whole `shifts` from its centre becomes its centre."""
    return np.pad(values, [(max(-2 * n, 0), max(2 * n, 0)) for n in shifts.astype(int)])


def binned(values: Array, factor: float, shift: tuple[float, float] = (0, 0)) -> Array:
    """Return the light in pixels `factor` times as wide, about the centre moved by `shift`."""
    rows, columns = map(_overlaps, values.shape, (factor, factor), shift)
    return np.asarray(rows @ values @ columns.T)


def _overlaps(side: int, factor: float, shift: float) -> Array:
    """Return the part of each fine pixel within each coarse one, their centre pixels aligned."""
    fine = np.arange(side) - side // 2 - shift
    reach = int(side // 2 // factor) + 1
    coarse = factor * np.arange(-reach, reach + 1)
    return np.clip((factor + 1) / 2 - np.abs(fine - coarse[:, None]), 0, 1)
