"""A large blur leaves no fine detail, so its picture is restored on a coarser grid of bins."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from tvrestore.arrays import Array, Region

# Detail that a blur weakens to this part, over the side of a bin, does not rise above its noise.
_LOST = 0.06
_LOBES = 3  # Of Lanczos's window.
_LEAST_BINS = 64  # Along the picture's shorter side.


@dataclass(frozen=True)
class Binning:
    """Square bins of `side` pixels, laid from the corner of a picture of the size `space`."""

    side: int
    space: tuple[int, ...]

    @classmethod
    def for_kernel(cls, kernel: Array, space: tuple[int, ...]) -> "Binning":
        """Return the largest bins that lose nothing which the kernel lets through."""
        length = fft.next_fast_len(2 * max(*kernel.shape, 16))
        power = np.abs(fft.rfft2(kernel, (length, length))) ** 2
        frequency = np.maximum.outer(np.abs(fft.fftfreq(length)), fft.rfftfreq(length))
        side = 1
        while side < min(min(space) // _LEAST_BINS, max(kernel.shape) // 4):
            limit = 0.5 / (side + 1)
            if (
                power[(frequency >= limit) & (frequency < 1.5 * limit)].mean()
                > (_LOST / (side + 1)) ** 2
            ):
                break
            side += 1
        return cls(side, space)

    def aligned(self, region: Region) -> tuple[Region, Region]:
        """Return a region grown to whole bins, and the region's place inside that."""
        outer = tuple(
            slice(span.start - span.start % self.side, min(span.stop + -span.stop % self.side, end))
            for span, end in zip(region, self.space, strict=True)
        )
        pairs = zip(region, outer, strict=True)
        return outer, tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)

    def shrink(self, values: Array) -> Array:
        """Return the mean of each bin, along the last two axes."""
        return bin_means(values, self.side)

    def enlarge(self, values: Array) -> Array:
        """Interpolate bins to pixels, along the last two axes."""
        if self.side == 1:
            return values
        offsets = np.arange(-_LOBES, _LOBES + 1)
        for axis in (-2, -1):
            shape = list(values.shape)
            shape[axis] *= self.side
            larger = np.empty(shape, np.float32)
            for phase in range(self.side):
                taps = _lanczos(offsets - (phase + 0.5) / self.side + 0.5)
                part = larger.swapaxes(axis, -1)[..., phase :: self.side].swapaxes(axis, -1)
                ndimage.correlate1d(values, taps / taps.sum(), axis, part, mode="nearest")
            values = larger
        return values

    def kernel(self, kernel: Array) -> Array:
        """Return the kernel that blurs the bins as this one blurs the pixels."""
        if self.side == 1:
            return kernel
        for _ in range(2):
            places = (np.arange(len(kernel)) - len(kernel) // 2) / self.side
            reach = int(np.ceil(-places[0])) + 1
            shares = _lanczos(np.arange(-reach, reach + 1)[:, None] - places)
            kernel = (shares / shares.sum(axis=0) @ kernel).T
        return kernel


def bin_means(values: Array, side: int) -> Array:
    """Return the means of square bins along the last two axes. The last ones repeat the edge."""
    if side == 1:
        return values
    margins = [(0, 0)] * (values.ndim - 2) + [(0, -length % side) for length in values.shape[-2:]]
    values = np.pad(values.astype(np.float32, copy=False), margins, "edge")
    rows = np.sum([values[..., phase::side, :] for phase in range(side)], axis=0)
    return np.sum([rows[..., phase::side] for phase in range(side)], axis=0) / np.float32(side**2)


def _lanczos(places: Array) -> Array:
    return np.sinc(places) * np.sinc(places / _LOBES) * (np.abs(places) < _LOBES)
