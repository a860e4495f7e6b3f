"""Single, unsaturated stars, found without a kernel; and whether they make a star field."""

import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.psf.stars.mosaic import TENT_VARIANCE, without_pattern
from tvrestore.imaging.psf.stars.shapes import WIDTH_PER_SIGMA, adaptive_moments, star_shape

_BLOCK, _MOST_BLOCKS = 512, 6  # Along each axis. A larger frame is sampled.
_PEAKS, _MOST_PEAKS = 400, 3000  # The highest in a block, and in all.
_SIGNIFICANT = 8.0  # In deviations of the smoothed sky.
_SCOUTS, _SCOUT_REACH = 80, 24  # The highest peaks show how much room a star needs.
_LEAST_SPREAD = 0.2  # Square pixels. Anything thinner is a hot pixel or a cosmic ray.
_NEIGHBOURS = 15
_ALIKE = 0.25  # How far a star's covariance may be from its neighbours', as a part of its trace.
_FIELD_STARS = 4
# Of the highest peaks. Real star fields have 0.6 or more, and photos next to 0.
_FIELD_SHARE = 0.25
_FIELD_SKY = 0.25  # How far a star field's sky varies, as a part of its bright stars' height.
_CLEAR = 40.0  # A star's height over the clutter around it. Bright craters of the Moon reach 30.
_MEASURED = 60


@dataclass(frozen=True, eq=False)
class StarFrame:
    """A picture as rows x columns x channels, what to ignore in it, and any colour pattern."""

    pixels: Array
    hidden: Array
    pattern: str | None = None

    def stamps(self, places: Array, half: int) -> Array:
        """Return stars x rows x columns x channels around the places, NaN where nothing is seen."""
        rows, columns = self.around(places, half)
        inside = (rows >= 0) & (rows < len(self.pixels))
        inside = inside & (columns >= 0) & (columns < self.pixels.shape[1])
        where = rows.clip(0, len(self.pixels) - 1), columns.clip(0, self.pixels.shape[1] - 1)
        values = self.pixels[where].astype(np.float32)
        values[~inside | self.hidden[where] | ~np.isfinite(values).all(axis=3)] = np.nan
        return values

    def around(self, places: Array, half: int) -> tuple[Array, Array]:
        """Return the rows and the columns of each stamp."""
        nearest, line = np.rint(places).astype(int), np.arange(-half, half + 1)
        return nearest[:, :1, None] + line[:, None], nearest[:, 1:, None] + line

    def lights(self, places: Array, half: int) -> Array:
        """Return grey stamps without their background."""
        grey = self.stamps(places, half + 1).mean(axis=3)
        grey = (without_pattern(grey) if self.pattern else grey)[:, 1:-1, 1:-1]
        return grey - rim_level(grey)[0][:, None, None]


@dataclass(frozen=True, eq=False)
class FoundStars:
    """Stars, brightest first: their rows and columns, heights and covariances.

    Attributes:
        contrasts: each one's height over the deviation of its surroundings.
        share: their part of all the peaks that could be measured.
    """

    places: Array
    heights: Array
    spreads: Array
    contrasts: Array
    share: float

    def __len__(self) -> int:
        return len(self.places)

    def chosen(self, kept: Array, share: float) -> "FoundStars":
        """Return some of them."""
        arrays = self.places, self.heights, self.spreads, self.contrasts
        places, heights, spreads, contrasts = (each[kept] for each in arrays)
        return FoundStars(places, heights, spreads, contrasts, share)

    @property
    def clear(self) -> int:
        """How many stand out so far that in a picture of the sky they can be nothing else."""
        return int(np.count_nonzero(self.contrasts > _CLEAR))

    @property
    def length(self) -> float:
        """The width at half height of the longer stars, along their long axis."""
        longest = np.linalg.eigvalsh(self.spreads)[:, 1]
        return WIDTH_PER_SIGMA * float(np.sqrt(np.percentile(longest, 80)))


def find_stars(frame: StarFrame, pulse: Pulse = lambda: None) -> FoundStars:
    """Return the peaks that look like their neighbours, which doubles and galaxies do not."""
    peaks = _peaks(frame, pulse)
    scouts = _measured(frame, peaks[:_SCOUTS], _SCOUT_REACH)
    half = int(np.clip(2.5 * scouts.length, 7, _SCOUT_REACH)) if len(scouts) else 7
    pulse()
    found = _measured(frame, peaks, half)
    if not len(found):
        return found
    count = min(_NEIGHBOURS, len(found))
    nearest = KDTree(found.places).query(found.places, range(1, count + 1))[1]
    usual = np.median(found.spreads[nearest], axis=1)
    unlike = np.linalg.norm(found.spreads - usual, axis=(1, 2)) / np.trace(usual, axis1=1, axis2=2)
    kept = unlike <= max(_ALIKE, unlike.min())
    return found.chosen(kept, float(kept[:_SCOUTS].mean() * scouts.share))


def make_a_field(frame: StarFrame, stars: FoundStars, is_sky: bool = False) -> bool:
    """Tell whether the picture is mostly an even sky with stars on it.

    If it `is_sky` for certain, a few clear stars will do, since a bright nebula may fill it.
    """
    if is_sky and stars.clear >= _FIELD_STARS:
        return True
    if len(stars) < _FIELD_STARS or stars.share < _FIELD_SHARE:
        return False
    step = 1 + 2 * (max(frame.hidden.shape) // 512)
    sample = frame.pixels[::step, ::step][~frame.hidden[::step, ::step]].mean(axis=1)
    low, high = np.nanpercentile(sample, [25, 75])
    return bool(high - low < _FIELD_SKY * stars.heights[_FIELD_STARS // 2])


def median_width(frame: StarFrame, places: Array, length: float) -> float | None:
    """Return the median width at half height of the first stars at these places, in pixels."""
    lights = np.nan_to_num(frame.lights(places[:_MEASURED], int(2 * length) + 4))
    widths = []
    for light in lights:
        middle, near = len(light) // 2, slice(len(light) // 2 - 1, len(light) // 2 + 2)
        if (peak := light[near, near].max()) > 0:
            islands, _ = ndimage.label(light >= peak / 2, np.ones((3, 3)))
            own = islands[near, near].flat[light[near, near].argmax()]
            reach = ndimage.binary_dilation((islands != own) & (islands > 0))
            reach[middle, middle] = False
            widths.append(star_shape(np.where(reach, 0, light)).width)
    if not widths:
        return None
    softened = WIDTH_PER_SIGMA**2 * TENT_VARIANCE if frame.pattern else 0
    return float(np.sqrt(max(np.median(widths) ** 2 - softened, 1)))


def rim_level(stamps: Array) -> tuple[Array, Array]:
    """Return the median and the deviation of the two outermost rings of each stamp."""
    rim = np.ones(stamps.shape[1:], bool)
    rim[2:-2, 2:-2] = False
    level = known_median(stamps[:, rim], 1)
    return level, 1.4826 * known_median(np.abs(stamps[:, rim] - level[:, None]), 1)


def known_median(values: Array, axis: int) -> Array:
    """Return the median of what is not NaN along an axis, many times faster than numpy's own."""
    ordered, count = np.sort(values, axis), np.sum(~np.isnan(values), axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, i, axis) for i in ((count - 1) // 2, count // 2))
    return np.squeeze(low / 2 + high / 2, axis)


def _peaks(frame: StarFrame, pulse: Pulse) -> Array:
    """Return the places of significant peaks from all over the frame, highest first."""
    starts = []
    for side in frame.hidden.shape:
        count = -(-side // _BLOCK)
        size = -(-side // count)
        firsts = np.linspace(0, side - size, min(count, _MOST_BLOCKS)).astype(int)
        starts.append([slice(first, first + size) for first in firsts])
    most = min(_PEAKS, _MOST_PEAKS // (len(starts[0]) * len(starts[1])))
    places, heights = [np.empty((0, 2))], [np.empty(0)]
    for block in product(*starts):
        pulse()
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Infinities.
            grey = frame.pixels[block].mean(axis=2, dtype=np.float32)
        seen = np.isfinite(grey) & ~frame.hidden[block]
        if not seen.any():
            continue
        grey = np.where(seen, grey - np.median(grey[seen][::3]), 0)
        smooth = ndimage.gaussian_filter(without_pattern(grey) if frame.pattern else grey, 1.2)
        height = smooth - ndimage.uniform_filter(smooth, 25)
        # Crowding and nebulae widen the spread of the heights far more than that of neighbours.
        steps = np.abs(height[3:] - height[:-3])[seen[3:]][::3]
        noise = np.percentile(steps, 25) / 0.4 if steps.size else 0
        least = max(_SIGNIFICANT * noise, 1e-4 * height.max())
        tops = np.argwhere((height == ndimage.maximum_filter(height, 5)) & (height > least))
        tops = tops[np.argsort(-height[tuple(tops.T)])[:most]]
        places.append(tops + [span.start for span in block])
        heights.append(height[tuple(tops.T)])
    return np.concatenate(places)[np.argsort(-np.concatenate(heights))]


def _measured(frame: StarFrame, peaks: Array, half: int) -> FoundStars:
    """Keep the peaks that are whole, compact, unsaturated and no defect of the sensor."""
    lights = frame.lights(peaks, half)
    core = lights[:, half - 2 : half + 3, half - 2 : half + 3].reshape(len(peaks), 25)
    whole = ~np.isnan(core).any(axis=1)
    peaks, lights, core = peaks[whole], lights[whole], core[whole]
    heights, offsets, spreads = adaptive_moments(np.nan_to_num(lights))
    spreads -= TENT_VARIANCE * np.eye(2) * bool(frame.pattern)
    short, long = np.linalg.eigvalsh(spreads).T
    raw = frame.stamps(peaks, 2).reshape(len(peaks), 25, frame.pixels.shape[2])
    tops = raw.max(axis=1, keepdims=True)
    is_flat = ((raw == tops).sum(axis=1) > 2) & (tops[:, 0] >= 0.98 * tops.max(initial=-np.inf))
    counted = (short > _LEAST_SPREAD) & ~is_flat.any(axis=1)
    kept = counted & (long < (half / 3) ** 2) & (np.hypot(*offsets.T) < 1 + np.sqrt(np.abs(long)))
    contrasts = heights / np.maximum(rim_level(lights)[1], 1e-6 * np.abs(heights) + 1e-30)
    kept &= contrasts > 4
    places = (peaks + offsets)[kept]
    single = np.ones(len(places), bool)
    single[KDTree(places).query_pairs(1.5, output_type="ndarray")[:, 1]] = False
    share = kept.sum() / max(counted.sum(), 1)
    found = FoundStars(peaks + offsets, heights, spreads, contrasts, 0.0)
    return found.chosen(np.flatnonzero(kept)[single], float(share))
