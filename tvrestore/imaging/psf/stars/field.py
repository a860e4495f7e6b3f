"""The blur of a telescope, measured from its stars part by part and colour by colour."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from tvrestore.arrays import Array
from tvrestore.errors import Cancelled
from tvrestore.imaging.picture.checks import checked_picture
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.found import Callback, FoundBlur, check_size
from tvrestore.imaging.psf.stars.finding import FoundStars, StarFrame, find_stars, make_a_field
from tvrestore.imaging.psf.stars.limb import kernel_from_limb
from tvrestore.imaging.psf.stars.mosaic import colour_sites, guess_pattern
from tvrestore.imaging.psf.stars.shapes import shape_map, shifted, star_shape, windowed_centre
from tvrestore.imaging.psf.stars.stacking import stacked_kernel

_REACH = 3.5  # Star widths from a stamp's centre to its edge.
_LEAST_HALF, _MOST_HALF = 6, 40
_NEIGHBOUR_REACH = 1.8  # Star widths.
_STARS_PER_CELL, _MOST_STARS = 12, 120
_LEAST_CELL, _MOST_CELLS = 96, 7  # Pixels, and cells along the longer side.
_NOTABLE = 0.04  # A smaller change of covariance across the field is not worth separate kernels.
_CHANCE = 2.5  # How many times more than chance the cells must differ.


def kernel_from_sky(
    image: ArrayLike,
    size: int | None = None,
    *,
    mask: ArrayLike | None = None,
    sensor: Sensor | None = None,
    is_sky: bool = False,
    limbs: bool = True,
    callback: Callback | None = None,
) -> FoundBlur | None:
    """Measure the blur on a field of stars or a planet's limb. Return None if there is neither.

    Args:
        size: the side of the kernels. None takes about twelve widths of a star.
        mask: true where a pixel is to be ignored.
        sensor: saturated stars are not used. Without a pattern, a mosaic is told from its pixels.
        is_sky: the picture is known to be an astronomer's, so less evidence will do.
        limbs: whether a planet will do, if there is no field of stars.
        callback: takes the part that is done and None. A true return raises `Cancelled`.
    """

    def report(done: float = 0.0) -> None:
        if callback and callback(done, None):
            raise Cancelled

    sensor = sensor or Sensor()
    whole = _frame(image, mask, sensor.bayer)
    check_size(size, whole.hidden.shape)
    saturated = (whole.pixels >= (sensor.saturation or np.inf)).any(axis=2)
    frame = replace(whole, hidden=whole.hidden | saturated)
    stars = find_stars(frame, report)
    if not make_a_field(frame, stars, is_sky):
        found = kernel_from_limb(whole, size, is_sky) if limbs else None
        if found or not (is_sky and stars.clear):
            return found
    return _from_stars(frame, stars, size, report)


def _from_stars(
    frame: StarFrame, stars: FoundStars, size: int | None, report: Callable[[float], None]
) -> FoundBlur:
    """Measure a kernel for each colour, and for each part of the field if the stars differ."""
    half = int(np.clip(math.ceil(_REACH * stars.length), _LEAST_HALF, _MOST_HALF))
    half = half if size is None else max(size // 2, 3)
    least = _STARS_PER_CELL * (2 if frame.pattern else 1)  # Few of a mosaic's pixels see red.
    grid = _grid(stars, frame.hidden.shape, least)
    kernels: list[Array] = []
    for cell in np.ndindex(grid):
        report(len(kernels) / math.prod(grid))
        members = _members(stars, frame.hidden.shape, grid, cell, least)
        kernels.append(_kernels(frame, stars, members, half))
    parts = np.reshape(kernels, (*grid, *kernels[0].shape))
    if size is not None:
        first = parts.shape[-1] // 2 - size // 2
        kept = slice(first, first + size)
        parts = parts[..., kept, kept] / parts[..., kept, kept].sum(axis=(3, 4), keepdims=True)
    kernel = parts.mean(axis=(0, 1, 2))
    several = parts if math.prod(parts.shape[:3]) > 1 else None
    return FoundBlur(kernel, "points", None, _description(len(stars), kernel, parts), parts=several)


def _frame(image: ArrayLike, mask: ArrayLike | None, bayer: str | None) -> StarFrame:
    picture = checked_picture(image, mask)
    pixels, hidden = np.moveaxis(picture.colours, 0, 2), ~picture.observed
    pattern = (bayer or guess_pattern(pixels[..., 0])) if pixels.shape[2] == 1 else None
    return StarFrame(pixels, hidden, pattern)


def _grid(stars: FoundStars, shape: tuple[int, ...], least: int) -> tuple[int, int]:
    """Return the finest grid that has enough stars, if their shapes differ between its cells."""
    side = max(math.sqrt(math.prod(shape) * least / len(stars)), _LEAST_CELL)
    rows, columns = (max(int(n / max(side, max(shape) / _MOST_CELLS) + 0.25), 1) for n in shape)
    numbers = _cells(stars, shape, (rows, columns)) @ [columns, 1]
    _, cells, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        return 1, 1
    shapes = stars.spreads.reshape(-1, 4) / np.median(np.linalg.norm(stars.spreads, axis=(1, 2)))
    means = np.stack([np.bincount(cells, each) / counts for each in shapes.T], axis=1)
    within = np.sum((shapes - means[cells]) ** 2) / (len(stars) - len(counts))
    between = counts @ np.sum((means - shapes.mean(axis=0)) ** 2, axis=1)
    differ = between > max(_CHANCE * within * (len(counts) - 1), _NOTABLE**2 * len(stars))
    return (rows, columns) if differ else (1, 1)


def _cells(stars: FoundStars, shape: tuple[int, ...], grid: tuple[int, int]) -> Array:
    return np.clip((stars.places + 0.5) / shape * grid, 0, np.subtract(grid, 1)).astype(int)


def _members(
    stars: FoundStars,
    shape: tuple[int, ...],
    grid: tuple[int, int],
    cell: tuple[int, ...],
    least: int,
) -> Array:
    """Return the brightest stars of a cell, with the nearest from outside if it has too few."""
    chosen = (_cells(stars, shape, grid) == cell).all(axis=1)
    distances = np.hypot(*(stars.places - np.add(cell, 0.5) * shape / grid).T)
    chosen[np.argsort(distances)[:least]] = True
    return np.flatnonzero(chosen)[:_MOST_STARS]


def _kernels(frame: StarFrame, stars: FoundStars, chosen: Array, half: int) -> Array:
    """Return the kernel of each colour. They share a centre, so colour fringes are undone too."""
    places = stars.places[chosen]
    channels = np.moveaxis(frame.stamps(places, half), 3, 0)
    rows, columns = frame.around(places, half)
    channels[:, _of_neighbours(stars, chosen, rows, columns)] = np.nan
    if frame.pattern:
        sites = colour_sites(frame.pattern, (slice(0, 2),) * 2)[:, rows % 2, columns % 2]
        channels = np.where(sites, channels, np.nan)
    offsets, spread = places - np.rint(places), np.median(stars.spreads[chosen], axis=0)
    spread = spread + max(0.2 - np.linalg.eigvalsh(spread)[0], 0) * np.eye(2)
    kernels = [stacked_kernel(stamps, offsets, spread) for stamps in channels]
    centre = windowed_centre(np.mean(kernels, axis=0))  # Lopsided stars must not seem to move.
    return np.concatenate([shifted(kernel, -centre[None], len(kernel)) for kernel in kernels])


def _of_neighbours(stars: FoundStars, chosen: Array, rows: Array, columns: Array) -> Array:
    """Return the pixels of the chosen stars' stamps that lie on another star."""
    pixels = np.stack(np.broadcast_arrays(rows, columns), axis=-1)
    reach = _NEIGHBOUR_REACH * stars.length
    nearest = KDTree(stars.places).query(pixels, distance_upper_bound=reach)[1]
    covered = (nearest < len(stars)) & (nearest != chosen[:, None, None])
    # Where most stamps have a neighbour, the few others may only have one that was not found.
    return covered | (covered.mean(axis=0) > 0.5)


def _description(count: int, kernel: Array, parts: Array) -> str:
    shape = star_shape(kernel)
    source = "one star" if count == 1 else f"{count} stars"
    text = f"From {source}, {shape.width:.1f} pixels wide at half height"
    if shape.elongation >= 1.15:
        text += f" and {shape.elongation:.1f} times as long as wide"
    if math.prod(parts.shape[:2]) > 1:
        widths = shape_map(parts)[..., 0]
        text += (
            f"; from {widths.min():.1f} to {widths.max():.1f} in {widths.size} parts of the field"
        )
    return text + "."
