"""A blur as an object: one kernel for the whole picture, or kernels that vary across it.

Both work on channels x space, and need numpy alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region, bounded


@dataclass(frozen=True, eq=False)
class UniformBlur:
    """Convolution, with entry `shape // 2` of a kernel on the pixel that it blurs.

    Attributes:
        kernels: channels x space, each of sum 1. A single one serves all channels.
        coarseness: how many pixels the finest detail of the kernel spans. It is above 1 for one
            that was found on a smaller copy of the picture.
    """

    kernels: Array
    coarseness: float = 1.0

    @cached_property
    def kernel(self) -> Array:
        """The one kernel that stands for all."""
        return self.kernels.mean(axis=0)

    def of_channel(self, index: int) -> Array:
        """Return the kernel of one channel."""
        return self.kernels[index] if len(self.kernels) > 1 else self.kernel

    def at(self, region: Region) -> "UniformBlur":
        """Return the blur that holds in the middle of a region."""
        return self

    def cell_sides(self, space: Sequence[int]) -> tuple[float, ...]:
        """Return how far along each axis one kernel holds."""
        return (np.inf,) * len(space)

    def apply(self, channels: Array, region: Region = WHOLE) -> Array:
        """Blur the channels of a region, taking all beyond them as black."""
        return _convolved(channels, self.kernels)


@dataclass(frozen=True, eq=False)
class VaryingBlur:
    """Kernels at the centres of an even grid of cells, and their bilinear mix in between.

    Attributes:
        parts: rows x columns of cells, then channels x rows x columns of their kernels.
        space: the size of the picture that the cells cover.
    """

    parts: Array
    space: tuple[int, ...]
    coarseness: float = 1.0

    @cached_property
    def kernel(self) -> Array:
        """The one kernel that stands for all: that of the picture's middle."""
        return self.at(WHOLE).kernel

    def at(self, region: Region) -> UniformBlur:
        """Return the blur that holds in the middle of a region."""
        down, across = (
            self._shares(axis, np.array([(span.start + span.stop) / 2]))[:, 0]
            for axis, span in enumerate(bounded(region, self.space))
        )
        return UniformBlur(np.einsum("i,j,ij...->...", down, across, self.parts), self.coarseness)

    def cell_sides(self, space: Sequence[int]) -> tuple[float, ...]:
        """Return how far along each axis one kernel holds."""
        return tuple(length / count for length, count in zip(space, self.parts.shape, strict=False))

    def apply(self, channels: Array, region: Region = WHOLE) -> Array:
        """Blur the channels of a region, taking all beyond them as black."""
        blurred = np.zeros(channels.shape)
        for weights, blur in self._cells(region):
            blurred += weights * blur.apply(channels)
        return blurred

    def _cells(self, region: Region) -> Iterator[tuple[Array, UniformBlur]]:
        down, across = (
            self._shares(axis, np.arange(span.start, span.stop) + 0.5)
            for axis, span in enumerate(bounded(region, self.space))
        )
        for row, column in np.ndindex(self.parts.shape[:2]):
            if down[row].any() and across[column].any():
                yield np.outer(down[row], across[column]), UniformBlur(self.parts[row, column])

    def _shares(self, axis: int, places: Array) -> Array:
        """Return the weight of each cell along an axis at each place."""
        count = self.parts.shape[axis]
        index = np.clip(places * count / self.space[axis] - 0.5, 0, count - 1)
        return np.maximum(1 - np.abs(index - np.arange(count)[:, None]), 0)


Blur = UniformBlur | VaryingBlur


def blur_of(
    kernel: Array, parts: Array | None = None, space: Sequence[int] = (), coarseness: float = 1.0
) -> Blur:
    """Return the blur of a kernel, or of its `parts` over a picture of the size `space`."""
    if parts is None:
        return UniformBlur(kernel[None], coarseness)
    if parts.shape[:2] == (1, 1):
        return UniformBlur(parts[0, 0], coarseness)
    return VaryingBlur(parts, tuple(space), coarseness)


def _convolved(channels: Array, kernels: Array) -> Array:
    space, axes = channels.shape[1:], tuple(range(1, channels.ndim))
    if len(kernels) not in (1, len(channels)):
        kernels = kernels.mean(axis=0, keepdims=True)
    # A multiple of 16 has no large prime factor at the sizes that matter.
    shape = [
        -(-(n + side - 1) // 16) * 16 for n, side in zip(space, kernels.shape[1:], strict=True)
    ]
    spectrum = np.fft.rfftn(channels, shape, axes) * np.fft.rfftn(kernels, shape, axes)
    centre = [side // 2 for side in kernels.shape[1:]]
    frame = (slice(start, start + length) for start, length in zip(centre, space, strict=True))
    return np.fft.irfftn(spectrum, shape, axes)[:, *frame]
