"""How wide a picture's edges are: its slight softness, and which of its parts are sharp.

A step blurred by a Gaussian of deviation w has the slope `1 / sqrt(w^2 + s^2)` after smoothing by
s, so the slopes at two smoothings give w (Zhuo and Sim, Pattern Recognition 2011).
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence

FINE, COARSE = 0.7, 2.0  # The two smoothings, in pixels.
LEAST_SLOPE = 0.012  # Of the range, per pixel: a sharp step of 6%.
LEAST_EDGES = 40  # Fewer points give no reliable width.
STEEPEST = 20  # The percentile of the widths that stands for the blur: shading makes others wider.
WIDEST = 5.0  # The two slopes of a wider edge are too alike to tell its width.


@dataclass(frozen=True, eq=False)
class Edges:
    """Points on the steps of a picture: `places` is 2 x n, and `angles` are across the steps."""

    shape: tuple[int, ...]
    places: Array
    angles: Array
    widths: Array
    slopes: Array

    @classmethod
    def of(cls, scene: Evidence) -> "Edges":
        """Measure the edges that stand clear of the noise and of all untrusted pixels."""
        fine, coarse = (_slopes(scene.pixels, smoothing) for smoothing in (FINE, COARSE))
        steepness = np.hypot(*coarse)
        usable = ndimage.minimum_filter(scene.trusted, 7, mode="constant")
        places = np.array(np.nonzero(usable & (steepness > max(LEAST_SLOPE, scene.noise()))))
        slopes = steepness[*places]
        across = coarse[:, *places] / slopes
        step = np.rint(1.3 * across).astype(int)
        crest = (slopes >= steepness[*(places + step)]) & (slopes > steepness[*(places - step)])
        places, slopes, across, step = (a[..., crest] for a in (places, slopes, across, step))
        steepest = np.max(
            [(fine[:, *(places + n * step)] * across).sum(axis=0) for n in (-1, 0, 1)], axis=0
        )
        # Beside a thin line the slope turns back, and the two slopes say nothing of a blur.
        back = np.min(
            [(fine[:, *(places + n * step)] * across).sum(axis=0) for n in (-3, -2, 2, 3)], axis=0
        )
        ratio = np.maximum(steepest / slopes, 1.001) ** 2
        widths = np.sqrt(np.clip((COARSE**2 - ratio * FINE**2) / (ratio - 1), 0, WIDEST**2))
        angles = np.arctan2(-across[0], across[1]) % np.pi
        is_step = back > -0.2 * steepest
        return cls(usable.shape, *(a[..., is_step] for a in (places, angles, widths, slopes)))

    def width(self, chosen: Array | slice = slice(None)) -> float:
        """Return the width of the steepest of the bolder edges, or NaN if there are too few."""
        widths, slopes = self.widths[chosen], self.slopes[chosen]
        if len(widths) < LEAST_EDGES:
            return math.nan
        # Noise makes a faint edge look narrower than it is.
        return float(np.percentile(widths[slopes >= np.median(slopes)], STEEPEST))

    def sector_widths(self, chosen: Array | bool = True) -> Array:
        """Return the `width` of the edges that face 0, 45, 90 and 135 degrees."""
        sectors = np.rint(self.angles / np.pi * 4).astype(int) % 4
        return np.array([self.width(chosen & (sectors == sector)) for sector in range(4)])

    def cells(self, count: int) -> Array:
        """Return the row and the column of each edge among `count` x `count` cells."""
        return self.places * count // np.reshape(self.shape, (2, 1))

    def ellipse(self) -> tuple[float, float, float]:
        """Return the greatest width, the least, and the direction of the first in degrees."""
        squares = self.sector_widths() ** 2
        if np.isnan(squares).any():
            return self.width(), self.width(), 0.0
        lean = complex(squares[0] - squares[2], squares[1] - squares[3]) / 2
        along, across = (math.sqrt(max(squares.mean() + n * abs(lean), 0)) for n in (1, -1))
        return along, across, math.degrees(cmath.phase(lean) / 2) % 180

    def cell_widths(self, count: int) -> Array:
        """Return the `width` in each of `count` x `count` cells of the picture."""
        down, right = self.cells(count)
        cells = down * count + right
        return np.reshape([self.width(cells == cell) for cell in range(count**2)], (count, count))


def _slopes(pixels: Array, smoothing: float) -> Array:
    return np.array(
        [
            ndimage.gaussian_filter(pixels, smoothing, order, truncate=3.5)
            for order in ((1, 0), (0, 1))
        ]
    )
