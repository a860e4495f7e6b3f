"""A kernel for each part of a picture whose blur changes across it, as when the camera rolls."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from tvrestore.arrays import Array, Region
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.judge import Judge
from tvrestore.imaging.psf.blind.progress import Progress
from tvrestore.imaging.psf.blind.shake import Trace, adapted, cleaned
from tvrestore.imaging.psf.blind.spectrum import Spectrum
from tvrestore.imaging.psf.blind.squares import deviation, enlarged, framed
from tvrestore.threads import thread_pool

CELLS = 3  # Along each side.
OVERLAP = 1.3  # The side of the window around a cell, over the cell's.
LEAST_KERNELS = 4.0  # A window must be so many kernels wide to correct one,
LEAST_SIDE = 160  # and so many pixels.
# Gains of the judge's score. A kernel that is fitted to one window gains a little there by chance.
BETTER = 0.06  # For one part to get its own kernel.
CLEARLY_BETTER = 0.08  # On average, for the picture to get parts.
COLLAPSED = 0.45  # A kernel that shrinks to this share has taken streaks of light for sharp.


@dataclass(frozen=True, eq=False)
class Part:
    """The kernel of a cell, at the scale of the scene, and its gain over the common kernel."""

    kernel: Array
    gain: float


def parts_of(common: Trace, scene: Evidence, progress: Progress) -> list[Array] | None:
    """Return the cells' kernels in reading order, or None if the common one serves as well.

    `scene` is the trace's own in the tones in which it will be restored.
    """
    side = min(scene.pixels.shape) * OVERLAP / CELLS
    if side < max(LEAST_KERNELS * len(common.enlarged()), LEAST_SIDE):
        return None
    cells = list(np.ndindex(CELLS, CELLS))
    corners = [cell for cell in cells if set(cell) <= {0, CELLS - 1}]
    parts: dict[tuple[int, ...], Part] = {}
    for chosen in (corners, cells):  # If the blur changes at all, it does so most in the corners.
        windows = {it: _window(it, scene.pixels.shape) for it in chosen if it not in parts}
        with thread_pool() as pool:
            found = pool.map(lambda it: _part(common, scene, it, progress), windows.values())
            parts.update(zip(windows, found, strict=True))
        if np.mean([part.gain for part in parts.values()]) < CLEARLY_BETTER:
            return None
    return [parts[cell].kernel for cell in cells]


def grid_of(kernels: list[Array], common: Array, coarseness: float) -> Array:
    """Return kernels as `FoundBlur.parts`, enlarged by `coarseness` and aligned with `common`."""
    large = [enlarged(kernel, coarseness) for kernel in kernels]
    side = 2 * max(map(len, [*large, common])) + 1
    common = framed(common, side)
    grid = np.array([_aligned(framed(kernel, side), common) for kernel in large])
    margin = side // 2 - np.abs(np.argwhere(grid.any(axis=0)) - side // 2).max()
    grid = grid[:, margin : side - margin, margin : side - margin]
    return grid.reshape(CELLS, CELLS, 1, *grid.shape[1:])


def _part(common: Trace, scene: Evidence, window: Region, progress: Progress) -> Part:
    kernel, view = common.enlarged(), scene.cut(window)
    if view.trusted.mean() < 0.5 or not view.has_detail():
        return Part(kernel, 0)
    start = Trace(common.scene.cut(window), common.kernel, common.scale)
    trace = adapted(start, progress.count)
    judge, parts = Judge(view, [Spectrum(view)], len(kernel)), [Part(kernel, 0)]
    bar = min(judge.marks(kernel).score, 0)
    for own in (cleaned(trace).enlarged(), trace.enlarged()):
        gain = bar - judge.marks(own).score
        if gain > BETTER and deviation(own) > COLLAPSED * deviation(kernel):
            parts.append(Part(own, gain))
    return max(parts, key=lambda part: part.gain)


def _window(cell: tuple[int, ...], shape: tuple[int, ...]) -> Region:
    halves = [OVERLAP * side / CELLS / 2 for side in shape]
    middles = [(index + 0.5) * side / CELLS for index, side in zip(cell, shape, strict=True)]
    return tuple(
        slice(max(round(middle - half), 0), round(middle + half))
        for middle, half in zip(middles, halves, strict=True)
    )


def _aligned(kernel: Array, common: Array) -> Array:
    """Move a kernel onto the common one, since a mix of two that lie apart would show double."""
    overlap = signal.correlate(common, kernel, "same", "fft")
    shift = np.subtract(np.unravel_index(overlap.argmax(), overlap.shape), len(kernel) // 2)
    return np.roll(kernel, shift, (0, 1))
