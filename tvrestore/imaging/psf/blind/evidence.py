"""The copies of a picture from which its blur is read: grey, of unit range and of bounded size."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, Region
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.threads import thread_pool

SURVEY_SIDE = 512
# If more of a picture than this is at its top value, that is white paper and no highlight.
MOST_CLIPPED = 0.25
STRIP = 1 << 20  # A large picture is reduced so many pixels at a time, and never copied whole.


@dataclass(frozen=True, eq=False)
class Evidence:
    """Grey float32 pixels, all finite, and which of them are a true record of the light.

    If it `has_ground`, much of the sharp scene is 0 and none is below. See `ground.py`.
    """

    pixels: Array
    trusted: Array
    has_ground: bool = False

    def scaled(self, scale: float) -> "Evidence":
        """Return the scene made smaller by exactly `scale`, each pixel the mean of an area."""
        if scale > 0.999:
            return self
        pixels = _shrunk(self.pixels, scale)
        if self.trusted.all():
            return replace(self, pixels=pixels, trusted=np.ones(pixels.shape, bool))
        lost = _shrunk((~self.trusted).astype(np.float32), scale)
        return replace(self, pixels=pixels, trusted=lost < 0.25)

    def window(self, side: int) -> "Evidence":
        """Return the part, of about `side` squared pixels, that is richest in edges."""
        return self.cut(richest_window(self.pixels[None], self.trusted, side))

    def around(self, place: tuple[int, int], side: int) -> "Evidence":
        """Return the square that is as nearly centred on a place as the scene allows."""
        last = np.maximum(np.subtract(self.pixels.shape, side), 0)
        corner = np.clip(np.subtract(place, side // 2), 0, last)
        return self.cut(tuple(slice(start, start + side) for start in corner))

    def cut(self, region: Region) -> "Evidence":
        """Return a region of the scene."""
        return replace(self, pixels=self.pixels[region], trusted=self.trusted[region])

    def toned(self, power: float) -> "Evidence":
        """Return the scene raised to a power, which undoes some of a camera's tone curve."""
        return Evidence(np.clip(self.pixels, 0, 1.5) ** np.float32(power), self.trusted)

    def without(self, lost: Array) -> "Evidence":
        """Return the scene with some pixels no longer trusted, and smoothly filled in."""
        return Evidence(_filled(self.pixels, ~lost), self.trusted & ~lost)

    def has_detail(self) -> bool:
        """Tell whether there is more to see than noise, whose local means hardly vary."""
        view = self.window(SURVEY_SIDE)
        return bool(view.trusted.any() and view.scaled(0.25).pixels.std() > 0.3 * view.noise())

    def noise(self) -> float:
        """Return the noise's deviation, from the median second difference along both axes."""
        fine = np.diff(np.diff(self.pixels, 2, axis=0)[::3], 2, axis=1)
        fine = fine[self.trusted[1:-1:3, 1:-1]]
        return float(np.median(np.abs(fine))) / (6 * 0.6745) if fine.size else 0.0


def read_evidence(colours: Array, observed: Array, coarseness: float = 1.0) -> Evidence:
    """Return channels x rows x columns as evidence, made smaller by `coarseness`."""
    block = max(int(coarseness / 1.4), 1)  # The rest is left to a filter, which does not alias.
    channels, missing = _block_means(colours, observed, block)
    if missing.all():
        return Evidence(np.zeros(missing.shape, np.float32), ~missing)
    grey = _filled(_unit_range(channels.mean(axis=0), missing), ~missing)
    trusted = ~missing & ~_clipped(channels.max(axis=0), missing)
    return Evidence(grey, trusted).scaled(block / coarseness)


def richest_window(colours: Array, observed: Array, side: int) -> Region:
    """Return a region of about `side` squared pixels that is rich in edges of all directions."""
    rows, columns = observed.shape
    if rows * columns <= side**2:
        return slice(0, rows), slice(0, columns)
    height = min(rows, max(side, side**2 // columns))
    return richest_region(colours, (height, side**2 // height), observed, all_directions=True)


def _block_means(colours: Array, observed: Array, block: int) -> tuple[Array, Array]:
    """Return the mean of the observed pixels of each block, and the blocks that have none."""
    rows, columns = (side // block for side in observed.shape)
    means, counts = np.empty((len(colours), rows, columns)), np.empty((rows, columns), np.float32)
    height = math.ceil(STRIP / (columns * block**2))

    def sums(values: Array) -> Array:
        down = values.reshape(-1, block, values.shape[1]).sum(axis=1, dtype=np.float64)
        return sum((down[:, start::block] for start in range(1, block)), down[:, ::block])

    def reduce(top: int) -> None:
        strip = np.s_[top * block : min(top + height, rows) * block, : columns * block]
        is_whole = observed[strip].all()
        count = counts[top : top + height] = block**2 if is_whole else sums(observed[strip])
        for mean, channel in zip(means, colours, strict=True):
            seen = channel[strip] if is_whole else np.where(observed[strip], channel[strip], 0)
            mean[top : top + height] = sums(seen) / np.maximum(count, 1)

    with thread_pool() as pool:
        list(pool.map(reduce, range(0, rows, height)))
    return means, counts == 0


def _filled(pixels: Array, known: Array) -> Array:
    """Fill what is not known from ever coarser means of what is."""
    if known.all() or not known.any():
        return pixels
    rows, columns = pixels.shape

    def halved(values: Array) -> Array:
        even = np.pad(values, ((0, rows % 2), (0, columns % 2)))
        return even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]

    counts = halved(known.astype(np.float32))
    coarse = _filled(halved(pixels * known) / np.maximum(counts, 1), counts > 0)
    smooth = ndimage.uniform_filter(coarse.repeat(2, axis=0).repeat(2, axis=1), 3)
    return np.where(known, pixels, smooth[:rows, :columns])


def _unit_range(grey: Array, missing: Array) -> Array:
    """Map nearly all of the values to [0, 1], so that a few hot pixels do not set the scale."""
    values = grey[~missing]
    low, high = np.percentile(values[:: 1 + values.size // 300_000], [0.2, 99.8])
    if high == low:
        low, high = values.min(), values.max()
    return np.clip((grey - low) / (high - low or 1), -100, 100).astype(np.float32)


def _clipped(brightest: Array, missing: Array) -> Array:
    """Find the plateaus at the top of the range, where the sensor was full."""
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
