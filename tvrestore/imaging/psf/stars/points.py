"""A kernel from points of light in the picture itself: stars, or fluorescent beads."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.picture.checks import checked_picture
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.imaging.psf.blind.squares import centred, reach
from tvrestore.imaging.psf.found import FoundBlur, check_size

SURROUND = 64  # A spot and its background are measured within this many pixels of its peak.
SEARCHED = 2048  # The side of the part of a large picture in which points are looked for.
CLICK_REACH = 6  # How far a click may miss.
SIGNIFICANT = 6.0  # In deviations of the noise.
OUTLINE = 0.2  # A spot is what is joined to its peak and above this part of it.
CANDIDATES, MOST_POINTS = 300, 60
ALIKE = 1.35  # Spots whose areas are further than this ratio from the usual one are not points.


@dataclass(frozen=True)
class _Spot:
    """A patch of light above its background. `radius` reaches its outline from its centre."""

    row: float
    column: float
    light: float
    area: float
    radius: float
    clipped: bool


def kernel_from_points(
    image: ArrayLike,
    points: Sequence[tuple[float, float]] | None = None,
    size: int | None = None,
    *,
    mask: ArrayLike | None = None,
) -> FoundBlur:
    """Average points of light into a kernel, each freed of its background and centred.

    `points` are (row, column), each on or near its point. With None they are found, leaving out
    hot pixels, clipped stars, doubles and galaxies.
    """
    picture = checked_picture(image, mask)
    pixels, hidden = np.moveaxis(picture.colours, 0, 2), ~picture.observed
    check_size(size, hidden.shape)
    if points is None or len(points) == 0:
        spots = _found_spots(pixels, hidden)
    else:
        spots = [_clicked_spot(pixels, hidden, *point) for point in points]
    radius = float(np.median([spot.radius for spot in spots]))
    half = max(math.ceil(min(4 * radius + 2, radius + 30)), (size or 0) // 2)
    stamps = np.array([_stamp(pixels, hidden, spot, half) for spot in spots])
    kernel = _cleaned(_average(stamps, np.array([spot.light for spot in spots])))
    kernel = centred(kernel, size or 2 * reach(kernel) + 1)

    width = 2 * math.sqrt(np.sum(kernel >= kernel.max() / 2) / math.pi)
    source = "one point" if len(spots) == 1 else f"{len(spots)} points"
    description = f"From {source} of light, {width:.1f} pixels wide at half height."
    if any(spot.clipped for spot in spots):
        description += " A clipped point makes it too wide: choose a fainter one."
    return FoundBlur(kernel, "points", None, description)


def _clicked_spot(pixels: Array, hidden: Array, row: float, column: float) -> _Spot:
    place = f"row {row:.0f}, column {column:.0f}"
    if not (-0.5 <= row < hidden.shape[0] and -0.5 <= column < hidden.shape[1]):
        raise InputError(f"The point at {place} is outside the picture. Choose one inside it.")
    near = _patch(pixels, hidden, round(row), round(column), CLICK_REACH + 1)
    spot = None
    if not np.isnan(near).all():
        near = ndimage.uniform_filter(np.nan_to_num(near, nan=np.nanmin(near)), 3)[1:-1, 1:-1]
        down, right = np.subtract(np.unravel_index(near.argmax(), near.shape), CLICK_REACH)
        spot = _measured(pixels, hidden, round(row) + down, round(column) + right)
    if spot is None:
        raise InputError(
            f"There is no point of light at {place}. Choose a small, bright one on a dark ground."
        )
    return spot


def _found_spots(pixels: Array, hidden: Array) -> list[_Spot]:
    sides = np.minimum(hidden.shape, SEARCHED).tolist()
    rows, columns = richest_region(np.moveaxis(pixels, 2, 0), sides, ~hidden)
    grey = _grey(pixels[rows, columns], hidden[rows, columns])
    spots: dict[tuple[int, int], _Spot] = {}
    for row, column in _peaks(grey):
        spot = _measured(pixels, hidden, rows.start + row, columns.start + column)
        if spot and spot.area > 1.5 and not spot.clipped:  # A hot pixel has an area of 1.
            spots.setdefault((round(spot.row), round(spot.column)), spot)
    if not spots:
        raise InputError(
            "No stars or beads were found that are not clipped. Click on one, or use auto."
        )
    brightest = sorted(spots.values(), key=lambda spot: -spot.light)
    # Whatever is not a point is larger than one.
    usual = np.percentile([spot.area for spot in brightest], 35, method="nearest")
    return [spot for spot in brightest if 1 / ALIKE < spot.area / usual < ALIKE][:MOST_POINTS]


def _peaks(grey: Array) -> Array:
    """Return the places of the highest peaks that stand clear of the noise, highest first."""
    if np.isnan(grey).all():
        return np.empty((0, 2), int)
    filled = np.nan_to_num(grey - np.nanmedian(grey))
    smooth = ndimage.gaussian_filter(filled, 1)
    height = smooth - ndimage.uniform_filter(smooth, SURROUND)
    least = max(SIGNIFICANT * _deviation(height), 0.01 * np.percentile(height, 99.99))
    peaks = np.argwhere((height == ndimage.maximum_filter(height, 9)) & (height > least))
    return peaks[np.argsort(-height[tuple(peaks.T)])[:CANDIDATES]]


def _measured(pixels: Array, hidden: Array, row: int, column: int) -> _Spot | None:
    """Measure the spot at a peak. Return None if it is faint, cut off or too large for a point."""
    patch = _patch(pixels, hidden, row, column, SURROUND)
    missing = np.isnan(patch)
    if missing[SURROUND, SURROUND]:
        return None
    sample = patch[~missing][::3]
    light = np.nan_to_num(patch - np.median(sample))
    core = light[SURROUND - 1 : SURROUND + 2, SURROUND - 1 : SURROUND + 2]
    if light[SURROUND, SURROUND] <= 0 or core.max() <= SIGNIFICANT * _deviation(sample):
        return None
    level = min(OUTLINE * core.max(), light[SURROUND, SURROUND])
    islands, _ = ndimage.label(light >= level, np.ones((3, 3)))
    inside = islands == islands[SURROUND, SURROUND]
    places, values = np.argwhere(inside) - SURROUND, light[inside]
    if np.abs(places).max() == SURROUND or ndimage.maximum_filter(missing, 3)[inside].any():
        return None
    # Weights that fall to nothing at the outline keep the centre from jumping with its pixels.
    centre = np.average(places, axis=0, weights=values - 0.999 * level)
    flat_top = np.sum(values == values.max())
    return _Spot(
        row + centre[0],
        column + centre[1],
        light=float(values.sum()),
        area=float(values.sum() ** 2 / (values @ values)),
        radius=float(np.hypot(*(places - centre).T).max()) + 0.5,
        clipped=bool(flat_top > 2 and values.max() == light.max() and _deviation(sample) > 0),
    )


def _stamp(pixels: Array, hidden: Array, spot: _Spot, half: int) -> Array:
    """Return a spot's surroundings, centred, less their background and over the spot's light."""
    row, column = round(spot.row), round(spot.column)
    patch = _patch(pixels, hidden, row, column, half + 4)
    missing = np.isnan(patch)
    rim = ~missing
    rim[4:-4, 4:-4] = False
    light = np.nan_to_num(patch - np.median(patch[rim if rim.any() else ~missing]))
    light = ndimage.shift(light, (row - spot.row, column - spot.column), order=5, mode="nearest")
    return np.where(missing, np.nan, light / spot.light)[4:-4, 4:-4]


def _average(stamps: Array, lights: Array) -> Array:
    """Average the stamps, the brighter counting more, without the neighbours that some hold."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Pixels that no stamp has seen.
        usual = np.nan_to_num(np.nanmedian(stamps, axis=0))
    errors = stamps - usual
    noise = np.array([_deviation(error[~np.isnan(error)]) for error in errors])[:, None, None]
    agrees = np.abs(errors) <= 3 * noise + 0.2 * np.abs(usual)
    # Capped, so that the brightest one does not outvote the rest.
    weights = agrees * np.minimum(lights / np.median(lights), 2)[:, None, None] ** 2
    total = weights.sum(axis=0)
    mean = (weights * np.nan_to_num(stamps)).sum(axis=0) / np.where(total > 0, total, 1)
    return np.where(total > 0, mean, np.maximum(np.nan_to_num(stamps).min(axis=0), 0))


def _cleaned(average: Array) -> Array:
    """Keep the light that stands above the noise and falls away from the central spot."""
    rim = np.ones(average.shape, bool)
    rim[2:-2, 2:-2] = False
    light = average - np.median(average[rim])
    smooth = ndimage.gaussian_filter(light, 0.8)
    islands, _ = ndimage.label(smooth > max(2 * _deviation(smooth[rim]), 1e-4 * smooth.max()))
    nearness = ndimage.gaussian_filter(np.pad([[1.0]], len(light) // 2), len(light) / 8)
    central = islands.flat[np.argmax(smooth * nearness)]
    return np.maximum(light, 0) * (islands == central)


def _patch(pixels: Array, hidden: Array, row: int, column: int, half: int) -> Array:
    """Return the grey square around a pixel, NaN where unobserved or outside the picture."""
    top, left = max(row - half, 0), max(column - half, 0)
    part = slice(top, max(row + half + 1, 0)), slice(left, max(column + half + 1, 0))
    grey = _grey(pixels[part], hidden[part])
    patch = np.full((2 * half + 1,) * 2, np.nan)
    patch[top - row + half :, left - column + half :][: len(grey), : grey.shape[1]] = grey
    return patch


def _grey(pixels: Array, hidden: Array) -> Array:
    return np.where(
        hidden, np.nan, np.where(hidden[..., None], 0, pixels).mean(axis=2, dtype=float)
    )


def _deviation(values: Array) -> float:
    """Return the standard deviation of the bulk of some values, from their median deviation."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
