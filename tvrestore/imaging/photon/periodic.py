"""A kernel on a periodic grid of up to three axes, and the filters of a volume under it.

Each plane goes through the package's own FFT. A few lines of all planes are then gathered,
transformed in depth, filtered and transformed back while they are in the cache.
"""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import fft

from tvrestore.arrays import Array, Region
from tvrestore.compiled import compiled
from tvrestore.imaging.photon.bends import hessian
from tvrestore.operators.fourier import PairTransform, axis_of
from tvrestore.operators.fourier.butterflies import transform_all
from tvrestore.operators.fourier.lines import conjugate, power, product
from tvrestore.operators.lanes import lined_zeros, load, spread, store
from tvrestore.threads import Share, alone

Single = np.float32

_GATHERED = 8  # Lines of each plane at a time.
_SAMPLES = 1 << 16  # Of frequencies, which is enough for a mean.


class PeriodicBlur:
    """A kernel on a periodic grid around a frame. What lies in the gap shines into both sides.

    Attributes:
        shape, frame: the grid, and where the frame lies in it.
        hessian: H on the flattened grid, per unit of `spacing`.
    """

    def __init__(
        self, kernel: Array, frame: Sequence[int], gaps: Sequence[int], spacing: Sequence[float]
    ) -> None:
        self.shape = tuple(
            fft.next_fast_len(length + max(gap, 4), real=True)
            for length, gap in zip(frame, gaps, strict=True)
        )
        starts = [(period - length) // 2 for period, length in zip(self.shape, frame, strict=True)]
        self.frame: Region = tuple(slice(at, at + n) for at, n in zip(starts, frame, strict=True))
        self.hessian = hessian(self.shape, spacing)
        self._kernel, self.spacing = kernel, spacing
        self._grid, self._sides, steps = (
            (1, 1, *each)[-3:] for each in (self.shape, frame, spacing)
        )
        self._fourier, self._deep = PairTransform(self._grid[1:]), axis_of(self._grid[0])
        down, across = self._fourier.bends()
        self._flat_bends = down / Single(steps[1] ** 2) + across / Single(steps[2] ** 2)
        self._deep_bends = np.empty(self._grid[0], Single)
        self._deep_bends[self._deep.places] = _bends(self._grid[0], self._grid[0], steps[0])
        planes = self._spectra_of(self.folded(), alone)
        self._spectrum = lined_zeros(planes.size // 16, 16, Single)
        _gather(planes, 0, planes.shape[1], self._spectrum, *self._deep[:2])
        self._spectrum /= self._grid[0]  # For the way back in depth, which does not divide.

    def room(self) -> Array:
        """Return room for the spectra of all planes."""
        depth, lines = self._grid[0], len(self._flat_bends)
        return lined_zeros(depth * lines, 16, Single).reshape(depth, lines, 16)

    def onto_frame(self, point: Array, share: Share = alone) -> Array:
        """Return the frame that a point on the grid casts."""
        spectra, (depth, rows, columns) = self._spectra_of(point, share), self._sides

        def through(first: int, last: int) -> None:
            _blur(spectra, first, last, self._spectrum, *self._deep[:2])

        share(through, spectra.shape[1])
        frame = np.array(
            [self._fourier.plane_of(each)[:rows, :columns] for each in spectra[:depth]]
        )
        return frame.reshape(point[self.frame].shape)

    def step(
        self,
        pulls: tuple[Array, Array],
        moved: tuple[Array, Array],
        weights: tuple[float, float, float],
        rooms: tuple[Array, Array],
        share: Share,
    ) -> None:
        """Take Kd from a frame and d from a point, for `d = c (K'K + a (b + H'H))^-1 (K'f + a g)`.

        Args:
            pulls: f on the frame, and g on the grid.
            moved: the frame and the point.
            weights: a, b and c. H'H stands for the square of the Laplacian, which is no less.
        """
        fourier, (depth, rows, columns), (fit, rest) = self._fourier, self._sides, rooms
        f, frame = (each[0].reshape(self._sides) for each in (pulls, moved))
        g, point = (each[1].reshape(self._grid) for each in (pulls, moved))

        a, b, c = map(Single, weights)

        def there(first: int, last: int) -> None:
            padded = np.zeros(self._grid[1:], Single)
            for z in range(first, last):
                if z < depth:
                    padded[:rows, :columns] = f[z]
                    fourier.forward((padded, g[z]), (fit[z], rest[z]))
                else:
                    fourier.of_plane(g[z], rest[z])

        def through(first: int, last: int) -> None:
            filters = self._spectrum, self._flat_bends, self._deep_bends
            _solve(fit[:depth], rest, first, last, *filters, a, b, c, *self._deep[:2])

        def back(first: int, last: int) -> None:
            blurred, move = np.empty((2, *self._grid[1:]), Single)
            for z in range(first, last):
                if z < depth:
                    fourier.inverse((fit[z], rest[z]), (blurred, move))
                    frame[z] -= blurred[:rows, :columns]
                    point[z] -= move
                else:
                    point[z] -= fourier.plane_of(rest[z])

        for job, count in ((there, len(rest)), (through, rest.shape[1]), (back, len(rest))):
            share(job, count)

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """The spectra of K'K and of H'H at some frequencies."""
        spectrum = fft.rfftn(self.folded())
        waves = map(_bends, spectrum.shape, self.shape, self.spacing)
        some = np.random.default_rng(0).integers(spectrum.size, size=_SAMPLES)
        return np.abs(spectrum.ravel()[some]) ** 2, reduce(np.add.outer, waves).ravel()[some] ** 2

    def folded(self) -> Array:
        """Return the kernel on the grid, shifted so that the blurred frame starts at the origin."""
        places = [
            (np.arange(side) - side // 2 - span.start) % period
            for side, span, period in zip(self._kernel.shape, self.frame, self.shape, strict=True)
        ]
        flat = np.ravel_multi_index(np.ix_(*places), self.shape).ravel()
        sums = np.bincount(flat, self._kernel.ravel(), int(np.prod(self.shape)))
        return sums.astype(Single).reshape(self.shape)

    def _spectra_of(self, point: Array, share: Share) -> Array:
        planes, spectra = point.reshape(self._grid), self.room()

        def there(first: int, last: int) -> None:
            for z in range(first, last):
                self._fourier.of_plane(planes[z], spectra[z])

        share(there, len(planes))
        return spectra


def _bends(count: int, period: int, step: float) -> Array:
    return (2 * np.sin(np.pi * np.arange(count) / period, dtype=Single) / Single(step)) ** 2


@compiled
def _gather(
    planes: Array, first: int, last: int, runs: Array, radices: Array, twiddles: Array
) -> None:
    """Transform some lines in depth, each into one run. Missing planes count as zero."""
    depth = len(twiddles)
    for z in range(depth):
        plane = planes[min(z, len(planes) - 1)]
        for line in range(first, last):
            values = load(plane, line, 0) if z < len(planes) else spread(Single(0))
            store(runs, (line - first) * depth + z, 0, values)
    transform_all(runs[: (last - first) * depth], depth, radices, twiddles, False)


@compiled
def _scatter(
    planes: Array, first: int, last: int, runs: Array, radices: Array, twiddles: Array
) -> None:
    """Undo `_gather`, but for a factor of the depth."""
    depth = len(twiddles)
    transform_all(runs[: (last - first) * depth], depth, radices, twiddles, True)
    for z in range(len(planes)):
        plane = planes[z]
        for line in range(first, last):
            store(plane, line, 0, load(runs, (line - first) * depth + z, 0))


@compiled
def _blur(
    planes: Array, start: int, stop: int, kernel: Array, radices: Array, twiddles: Array
) -> None:
    depth = len(twiddles)
    runs = np.empty((_GATHERED * depth, 16), Single)
    for first in range(start, stop, _GATHERED):
        last = min(first + _GATHERED, stop)
        _gather(planes, first, last, runs, radices, twiddles)
        for n in range((last - first) * depth):
            store(runs, n, 0, product(load(kernel, first * depth + n, 0), load(runs, n, 0)))
        _scatter(planes, first, last, runs, radices, twiddles)


@compiled
def _solve(
    fit: Array,
    rest: Array,
    start: int,
    stop: int,
    kernel: Array,
    flat_bends: Array,
    deep_bends: Array,
    ratio: Single,
    floor: Single,
    factor: Single,
    radices: Array,
    twiddles: Array,
) -> None:
    """Turn the planes' spectra of f and g into those of Kd and d, as in `PeriodicBlur.step`."""
    depth = len(twiddles)
    fits, rests = (
        np.empty((_GATHERED * depth, 16), Single),
        np.empty((_GATHERED * depth, 16), Single),
    )
    a, b, c, whole = (
        spread(ratio),
        spread(floor),
        spread(factor / Single(depth)),
        spread(Single(depth)),
    )
    for first in range(start, stop, _GATHERED):
        last = min(first + _GATHERED, stop)
        _gather(fit, first, last, fits, radices, twiddles)
        _gather(rest, first, last, rests, radices, twiddles)
        for line in range(first, last):
            for z in range(depth):
                n, k = (line - first) * depth + z, whole * load(kernel, line * depth + z, 0)
                bend = load(flat_bends, line, 0) + spread(deep_bends[z])
                pull = product(conjugate(k), load(fits, n, 0)) + a * load(rests, n, 0)
                move = pull * c / (power(k) + a * (b + bend * bend))
                store(rests, n, 0, move)
                store(fits, n, 0, product(k, move))
        _scatter(fit, first, last, fits, radices, twiddles)
        _scatter(rest, first, last, rests, radices, twiddles)
