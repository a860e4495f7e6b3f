"""The floor below which no extended light may sink, which is what stops dark rings."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, Region
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.psf.stars.finding import known_median
from tvrestore.imaging.scenes.astronomy.sky import Sky

_CELL, _MEAN = 32, 4  # Pixels.
_SLACK, _UNDER_SKY = 0.5, 1.0  # Deviations.
_NEARBY, _PIT = 1.5, 0.8  # Star widths.
_DARK = 8.0  # Deviations above the sky. In brighter gas, a pit is more often true.
_SHARPENED = 3.0  # How many times deeper a true lane is than it shows.
# How many times its own depth a dark lane may gain: among stars, where most lanes are only the gaps
# between them, and on a planet, whose shadows are black.
_DEEPER, _DEEPER_ON_PLANETS = 1.0, 4.0


@dataclass(frozen=True, eq=False)
class Floor:
    """A smooth surface just under the darkest parts nearby, in deviations above the sky.

    Positivity cannot stop dark rings, since the sky is far above zero; this does. Where the
    picture has contrast of its own, as on the Moon, the floor lies that much lower.
    """

    cells: Array

    @classmethod
    def under(cls, plane: Array, hidden: Array, sky: Sky, step: int, is_field: bool) -> "Floor":
        """Survey a plane that holds every `step`th pixel of the picture."""
        side, count = _CELL // step, _CELL // step // _MEAN
        lows, middles = [], []
        for top in range(0, len(plane), side):
            strip = np.where(hidden[top : top + side], np.nan, plane[top : top + side])
            strip = ((strip - sky.level) / sky.noise).astype(np.float32)
            strip = np.pad(strip, [(0, -n % side) for n in strip.shape], "symmetric")
            means = strip.reshape(count, _MEAN, -1).mean(axis=1)
            means = means.reshape(count, -1, count, _MEAN).mean(axis=3)
            means = means.swapaxes(0, 1).reshape(-1, count**2)
            lows.append(np.fmin.reduce(means, axis=1))
            middles.append(known_median(means, 1))
        low, middle = (
            ndimage.minimum_filter(np.nan_to_num(each, nan=np.inf), 3) for each in (lows, middles)
        )
        known = np.isfinite(low)
        cells = np.full(low.shape, low[known].min() if known.any() else 0.0)
        cells[known] = 2 * low[known] - middle[known]
        if is_field and known.any():  # The halo of a star is contrast too, but hides no shadows.
            darkest = ndimage.minimum_filter(np.where(known, low, low[known].min()), 3)
            cells = np.maximum(cells, darkest - _UNDER_SKY)
        if not known.any() and not hidden.all():  # Gaps everywhere, as in a sampled picture.
            cells[:] = (plane[~hidden].min() - sky.level) / sky.noise
        return cls(cells - _SLACK)

    def over(self, region: Region) -> Array:
        """Return the floor at each pixel of a bounded region, which may reach past the picture."""
        surface = self.cells.astype(np.float32)
        for span in region:
            places = (np.arange(span.start, span.stop) + 0.5) / _CELL - 0.5
            places = places.clip(0, len(surface) - 1)
            below, share = places.astype(int), (places % 1).astype(np.float32)[:, None]
            above = np.minimum(below + 1, len(surface) - 1)
            surface = (surface[below] * (1 - share) + surface[above] * share).T
        return np.ascontiguousarray(surface)


def without_pits(light: Array, blurred: Array, width: float) -> Array:
    """Fill the dark, narrow pits of a sharpened plane, as far as `blurred` shows no trace of them.

    They form at the foot of something bright, where noise and the kernel's error are amplified.
    """
    side = 2 * max(round(_PIT * width), 1) + 1
    shown = ndimage.maximum_filter(ndimage.black_tophat(blurred, side), 3)
    filled = ndimage.grey_closing(light, side) - _SHARPENED * shown
    return np.maximum(light, np.minimum(filled, _DARK))


def close_floor(estimate: Array, kernel: Array, width: float, is_field: bool) -> Array:
    """Return a floor that follows the blurred `estimate` more closely, within a few star widths.

    Beside something bright, the truth is no darker than the darkest that is seen nearby, less the
    light that the kernel's wings threw there. Only what already shows as a dark lane may deepen.
    """
    reach = max(round(_NEARBY * width), 2)
    side = 2 * reach + 1
    down, across = (np.arange(n) - n // 2 for n in kernel.shape)
    wings = kernel * (np.hypot(down[:, None], across) > reach)
    margins = [max(n // 2, 1) for n in kernel.shape]
    thrown = FreeBlur(wings, estimate.shape).apply(
        np.pad(estimate, [(n, n) for n in margins], "edge")
    )
    lowest = ndimage.minimum_filter(estimate, side)
    halo = np.maximum(thrown - float(wings.sum()) * lowest, 0)
    lanes = ndimage.maximum_filter(ndimage.black_tophat(estimate, side), 3)
    depth = (halo + (_DEEPER if is_field else _DEEPER_ON_PLANETS) * lanes) / max(
        1 - float(wings.sum()), 0.1
    )
    return ndimage.uniform_filter(lowest - depth, reach | 1) - _SLACK
