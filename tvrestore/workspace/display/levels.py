"""How pixel values become brightness on the screen. The data are never touched."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.images import Picture

Curve = Literal["linear", "gamma", "asinh"]

GAMMA = 2.2
_MOST_SAMPLES = 250_000
_BINS = 96
_DISC = (0.8, 0.99)
_OF_THE_SKY = ("FITS", "XISF", "SER")
_FOOT = 0.15  # Of the range. In a field of stars or beads nearly all pixels lie below it.


@dataclass(frozen=True)
class Levels:
    """`low` is shown as black and `high` as white, with a curve between them.

    `softening` is the part of that range below which the asinh curve is nearly linear. `cast` is
    first taken from red, green and blue, so that a sky is grey.
    """

    low: float = 0.0
    high: float = 1.0
    curve: Curve = "linear"
    softening: float = 0.03
    cast: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError("The black level must be below the white level.")

    def apply(self, pixels: Array) -> Array:
        """Return brightness from 0 to 255. NaN is 0."""
        with np.errstate(over="ignore", invalid="ignore"):
            unit = np.subtract(pixels, self.low, dtype=np.result_type(pixels, np.float32))
            if self.cast and unit.shape[2:] == (3,):
                unit -= np.array(self.cast, unit.dtype)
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
    """Survey an even sample of the pixels that are finite, and neither transparent nor a gap."""
    rows, columns = picture.pixels.shape[:2]
    step = math.ceil(math.sqrt(rows * columns / _MOST_SAMPLES)) | 1  # Odd, to see all of a mosaic.
    sample = picture.pixels[::step, ::step].astype(np.float64)
    if picture.alpha is not None:
        sample[picture.alpha[::step, ::step] <= 0] = np.nan
    if picture.gaps is not None:
        sample[picture.gaps[::step, ::step]] = np.nan
    is_sky = picture.format in _OF_THE_SKY and not picture.display_referred
    cast = _cast_of(sample, picture.sensor.bayer) if is_sky else ()
    sample -= cast if cast and sample.ndim == 3 else 0
    values = sample[np.isfinite(sample)]
    automatic = replace(automatic_levels(values, is_sky=is_sky), cast=cast)
    if picture.display_referred:
        low, high = -0.5 / 255, 255.5 / 255  # So that each bin holds as many 8-bit values.
        bins = 128
    else:
        span = automatic.high - automatic.low
        low, high, bins = automatic.low - 0.1 * span, automatic.high + 0.2 * span, _BINS
    counts, _ = np.histogram((values - low) / (high - low), bins, (0, 1))
    return Histogram(counts, low, high, automatic)


def _cast_of(sample: Array, bayer: str | None) -> tuple[float, ...]:
    """Return how far the sky of each colour lies above the darkest; nothing for a grey picture."""
    if sample.ndim == 3:
        colours = list(np.moveaxis(sample, 2, 0))
    else:
        corners = [divmod(bayer.index(colour), 2) for colour in "RGB"] if bayer else []
        colours = [sample[row::2, column::2] for row, column in corners]
    known = [each[np.isfinite(each)] for each in colours]
    if not all(each.size for each in known):
        return ()
    skies = [float(np.percentile(each, 25)) for each in known]
    return tuple(sky - min(skies) for sky in skies)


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


def automatic_levels(values: Array, *, is_sky: bool = False) -> Levels:
    """Return levels that show faint things without being ruled by a few hot pixels."""
    if values.size == 0:
        return Levels()
    low, half, most, bright, high = map(float, np.percentile(values, [0.2, 50, 95, 99.7, 99.95]))
    if not _differ(low, high):  # A few points of light on a flat ground.
        low, high = float(values.min()), float(values.max())
    if not _differ(low, high):
        return Levels(low - max(abs(low), 1), low + max(abs(low), 1))
    foot = (most - low) / (high - low)
    levels = Levels(low, high + 0.25 * (high - low))  # Restored peaks are higher than blurred ones.
    if foot < _FOOT:
        # Stars thin out towards the top, unless they saturate. A small planet fills it evenly.
        is_disc = _DISC[0] < (bright - low) / (high - low) < _DISC[1]
        return levels if is_disc else Levels(low, high, "asinh", max(foot / 2, 1e-4))
    if is_sky and half - low < _FOOT * (high - low):  # A bright nebula on dark sky.
        return replace(levels, curve="asinh", softening=foot**2 / 2)
    return levels


def _differ(low: float, high: float) -> bool:
    return high - low > 1e-13 * max(abs(low), abs(high))
