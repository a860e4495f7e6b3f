"""The part of a picture from which its blur is read: grey, of unit range and of bounded size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tvrestore.arrays import Array, Region, real_array
from tvrestore.errors import InputError

SCENE_SIDE = 2048  # Bounds time and memory at any size, and still holds a blur of 300 pixels.
SURVEY_SIDE = 512  # A window is chosen on a grid of about this many points a side.
LEAST_SIDE = 16  # Fewer pixels say nothing of a blur.
# If more of a picture than this is at its top value, that is white paper and no highlight.
MOST_CLIPPED = 0.25


@dataclass(frozen=True, eq=False)
class Evidence:
    """Grey float32 pixels, all finite, and which of them are a true record of the light."""

    pixels: Array
    trusted: Array

    def scaled(self, scale: float) -> "Evidence":
        """Return the scene made smaller by exactly `scale`, each pixel the mean of an area."""
        if scale == 1:
            return self
        lost = _shrunk((~self.trusted).astype(np.float32), scale)
        return Evidence(_shrunk(self.pixels, scale), lost < 0.25)

    def window(self, side: int) -> "Evidence":
        """Return the part, of about `side` squared pixels, that is richest in edges."""
        region = best_window(self.pixels, ~self.trusted, side)
        return Evidence(self.pixels[region], self.trusted[region])

    def has_detail(self) -> bool:
        """Tell whether there is more to see than noise, whose local means hardly vary."""
        view = self.window(SURVEY_SIDE)
        return bool(view.trusted.any() and view.scaled(0.25).pixels.std() > 0.3 * view.noise())

    def noise(self) -> float:
        """Return the noise's deviation, from the median second difference along both axes."""
        fine = np.diff(np.diff(self.pixels, 2, axis=0), 2, axis=1)[self.trusted[1:-1, 1:-1]]
        return float(np.median(np.abs(fine))) / (6 * 0.6745) if fine.size else 0.0


def checked_picture(image: ArrayLike, mask: ArrayLike | None) -> tuple[Array, Array]:
    """Return the picture as rows x columns x channels and its mask, copying neither."""
    pixels = real_array(image, "The picture")
    if pixels.ndim != 2 and pixels.shape[2:] not in ((1,), (3,)):
        raise InputError(f"The picture has shape {pixels.shape}. Give a grey or an RGB picture.")
    shape = pixels.shape[:2]
    hidden = np.broadcast_to(False, shape) if mask is None else np.asarray(mask, dtype=bool)
    if hidden.shape != shape:
        raise InputError(f"The mask has shape {hidden.shape}. Give one of the picture's, {shape}.")
    return np.atleast_3d(pixels), hidden


def read_evidence(image: ArrayLike, region: Region | None, mask: ArrayLike | None) -> Evidence:
    """Check a picture and take from it, or from its `region`, the scene to be studied."""
    pixels, hidden = checked_picture(image, mask)
    if region is not None:
        pixels, hidden = pixels[region], hidden[region]
    if min(hidden.shape) < LEAST_SIDE:
        raise InputError(
            f"{hidden.shape[1]}x{hidden.shape[0]} pixels are too few to show a blur. "
            f"Give at least {LEAST_SIDE} a side, or give the kernel."
        )
    part = best_window(pixels[..., pixels.shape[2] // 2], hidden, SCENE_SIDE)
    pixels, hidden = pixels[part], hidden[part]
    grey = grey_or_nan(pixels, hidden)
    missing = np.isnan(grey)
    if missing.all():
        raise InputError("No pixel there is observed. Choose another region, or clear the mask.")
    trusted = ~missing & ~_clipped(pixels, missing)
    grey = _unit_range(grey)
    if missing.any():
        nearest = ndimage.distance_transform_edt(
            missing, return_distances=False, return_indices=True
        )
        grey = grey[tuple(nearest)]
    return Evidence(grey, trusted)


def grey_or_nan(pixels: Array, hidden: Array) -> Array:
    """Return the mean of the channels in float64, with NaN at every unobserved pixel."""
    with np.errstate(invalid="ignore", over="ignore"):
        grey = sum(channel.astype(np.float64) for channel in np.moveaxis(pixels, 2, 0))
    return np.where(np.isfinite(grey) & ~hidden, grey, np.nan) / pixels.shape[2]


def best_window(pixels: Array, hidden: Array, side: int) -> Region:
    """Return a region of about `side` squared pixels that is rich in edges of all directions.

    Parallel edges show only a kernel's projection, so a window is as good as its weaker
    direction: the smaller eigenvalue of its structure tensor.
    """
    rows, columns = pixels.shape
    if rows * columns <= side**2:
        return slice(0, rows), slice(0, columns)
    height = min(rows, max(side, side**2 // columns))
    width = min(columns, side**2 // height)
    step = max(1, min(round(math.sqrt(rows * columns) / SURVEY_SIDE), min(height, width) // 8))
    survey = grey_or_nan(pixels[::step, ::step, None], hidden[::step, ::step])
    if np.isnan(survey).all():
        return slice(0, height), slice(0, width)
    survey = ndimage.gaussian_filter(np.clip(_unit_range(survey), 0, 1), 1, radius=1)
    down, right = np.nan_to_num(np.gradient(survey))
    half = (max(height // step // 2, 1), max(width // step // 2, 1))

    def tent_means(values: Array) -> Array:
        """Weigh the middle of a window most, since its rim is faded out or unobserved."""
        once = ndimage.uniform_filter(values, half, mode="constant")
        return ndimage.uniform_filter(once, half, mode="constant")

    a, b, c = tent_means(down**2), tent_means(right**2), tent_means(down * right)
    weaker = a + b - np.hypot(a - b, 2 * c)
    row, column = (step * int(index) for index in np.unravel_index(weaker.argmax(), weaker.shape))
    top = min(max(row - height // 2, 0), rows - height)
    left = min(max(column - width // 2, 0), columns - width)
    return slice(top, top + height), slice(left, left + width)


def _unit_range(grey: Array) -> Array:
    """Map nearly all of the values to [0, 1], so that a few hot pixels do not set the scale."""
    values = grey[~np.isnan(grey)]
    low, high = np.percentile(values[:: 1 + values.size // 300_000], [0.2, 99.8])
    if high == low:
        low, high = values.min(), values.max()
    return np.clip((grey - low) / (high - low or 1), -100, 100).astype(np.float32)


def _clipped(pixels: Array, missing: Array) -> Array:
    """Find the plateaus at the top of the range, where the sensor was full."""
    brightest = np.maximum.reduce(list(np.moveaxis(pixels, 2, 0))).astype(np.float64)
    brightest[missing] = np.nan
    low, top = np.nanmin(brightest), np.nanmax(brightest)
    # JPEG ripples a plateau by a few levels.
    full = brightest >= top - 0.015 * (top - low)
    if np.mean(brightest == top) < 2e-4 or full.mean() > MOST_CLIPPED:
        return np.zeros_like(missing)
    return ndimage.maximum_filter(full, 3)


def _shrunk(values: Array, scale: float) -> Array:
    from PIL import Image

    rows, columns = (max(int(side * scale), 1) for side in values.shape)
    box = (0, 0, min(columns / scale, values.shape[1]), min(rows / scale, values.shape[0]))
    picture = Image.fromarray(np.ascontiguousarray(values))
    return np.asarray(picture.resize((columns, rows), Image.Resampling.BILINEAR, box))
