"""How pixel values become brightness on the screen. The data are never touched."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.images import Picture

Curve = Literal["linear", "gamma", "asinh"]

GAMMA = 2.2
_MOST_SAMPLES = 250_000
_BINS = 96


@dataclass(frozen=True)
class Levels:
    """`low` is shown as black and `high` as white, with a curve between them.

    `softening` is the part of that range below which the asinh curve is nearly linear.
    """

    low: float = 0.0
    high: float = 1.0
    curve: Curve = "linear"
    softening: float = 0.03

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError("The black level must be below the white level.")

    def apply(self, pixels: Array) -> Array:
        """Return brightness from 0 to 255. NaN is 0."""
        with np.errstate(over="ignore", invalid="ignore"):
            unit = np.subtract(pixels, self.low, dtype=np.result_type(pixels, np.float32))
            unit /= self.high - self.low
        unit = np.fmin(np.fmax(unit, 0, out=unit), 1, out=unit).astype(np.float32, copy=False)
        if self.curve == "gamma":
            unit **= 1 / GAMMA
        elif self.curve == "asinh":
            unit = np.arcsinh(unit / self.softening) / math.asinh(1 / self.softening)
        unit *= 255
        unit += 0.5
        return unit.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts in equal bins from `low` to `high`, and the levels that suit those values."""

    counts: Array
    low: float
    high: float
    automatic: Levels


def histogram_of(picture: Picture) -> Histogram:
    """Survey an even sample of the pixels that are finite and not transparent."""
    rows, columns = picture.pixels.shape[:2]
    step = math.ceil(math.sqrt(rows * columns / _MOST_SAMPLES))
    sample = picture.pixels[::step, ::step]
    if picture.alpha is not None:
        sample = sample[picture.alpha[::step, ::step] > 0]
    values = sample[np.isfinite(sample)].astype(np.float64)
    automatic = automatic_levels(values)
    if picture.display_referred:
        low, high = -0.5 / 255, 255.5 / 255  # So that each bin holds as many 8-bit values.
        bins = 128
    else:
        span = automatic.high - automatic.low
        low, high, bins = automatic.low - 0.1 * span, automatic.high + 0.2 * span, _BINS
    counts, _ = np.histogram((values - low) / (high - low), bins, (0, 1))
    return Histogram(counts, low, high, automatic)


def histogram_of_volume(volume: Array) -> Histogram:
    """Survey a stack. Its levels are linear, since a curve would lift the haze most."""
    values = volume.ravel()[:: math.ceil(volume.size / _MOST_SAMPLES) | 1]
    values = values[np.isfinite(values)].astype(np.float64)
    low, high = float(np.percentile(values, 0.5)) if values.size else 0.0, peak_of(volume)
    levels = Levels(low, high) if _differ(low, high) else automatic_levels(values)
    span = levels.high - levels.low
    low, high = levels.low - 0.05 * span, levels.high + 0.3 * span
    counts, _ = np.histogram((values - low) / (high - low), _BINS, (0, 1))
    return Histogram(counts, low, high, levels)


def peak_of(volume: Array) -> float:
    """Return the brightness of a stack's brightest things, passing over a few hot pixels."""
    brightest = np.fmax.reduce(volume)
    brightest = brightest[np.isfinite(brightest)]
    return float(np.percentile(brightest, 99.9)) if brightest.size else 0.0


def automatic_levels(values: Array) -> Levels:
    """Return levels that show faint things without being ruled by a few hot pixels."""
    if values.size == 0:
        return Levels()
    low, most, high = map(float, np.percentile(values, [0.2, 95, 99.95]))
    if not _differ(low, high):  # A few points of light on a flat ground.
        low, high = float(values.min()), float(values.max())
    if not _differ(low, high):
        return Levels(low - max(abs(low), 1), low + max(abs(low), 1))
    # In a field of stars or beads nearly all pixels lie at the foot of the range.
    foot = (most - low) / (high - low)
    if foot < 0.15:
        return Levels(low, high, "asinh", max(foot / 2, 1e-4))
    return Levels(low, high + 0.25 * (high - low))  # Restored peaks are higher than blurred ones.


def _differ(low: float, high: float) -> bool:
    return high - low > 1e-13 * max(abs(low), abs(high))
