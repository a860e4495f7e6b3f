"""What is learned once from a whole frame, and the regions that are cut from it."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region, shape_of
from tvrestore.cancelling import Pulse
from tvrestore.imaging.picture.light import to_linear
from tvrestore.imaging.psf.blur import UniformBlur
from tvrestore.imaging.psf.stars.finding import (
    FoundStars,
    StarFrame,
    find_stars,
    make_a_field,
    median_width,
)
from tvrestore.imaging.psf.stars.mosaic import colour_sites, first_site, guess_pattern
from tvrestore.imaging.scenes.astronomy.defects import (
    burnt_cores,
    empty_margins,
    hot_pixels,
    saturation_level,
)
from tvrestore.imaging.scenes.astronomy.exposure import Exposure, filled
from tvrestore.imaging.scenes.astronomy.floor import Floor
from tvrestore.imaging.scenes.astronomy.sky import Sky, measure_sky, sample_blocks
from tvrestore.imaging.task import Task

HOT, SATURATED, EMPTY = "hot pixels", "saturated pixels", "empty margins"

_LEAST_NOISE = 1e-4  # Of the contrast, so that a picture without noise has a scale too.
_ROUNDING = 12**-0.5  # The noise of whole numbers.
_LEAST_MOSAIC = 4  # Pixels a side.


@dataclass(frozen=True, eq=False)
class Survey:
    """A frame as channels x rows x columns of light, with a sky and a floor for each colour.

    Attributes:
        pattern: that of a mosaic, which has one channel and three colours.
        left_out: the pixels that the fit does not use, by reason.
        stars: in a star field, those that are single and not saturated.
    """

    task: Task
    colours: Array
    pattern: str | None
    skies: list[Sky]
    floors: list[Floor]
    joint_noise: float
    left_out: dict[str, Array]
    stars: FoundStars | None

    @classmethod
    def of(cls, task: Task, pulse: Pulse) -> "Survey":
        capture, sensor = task.capture, task.sensor
        colours, observed, pattern = capture.colours, capture.observed, None
        if len(colours) == 1 and min(capture.space) >= _LEAST_MOSAIC:
            pattern = sensor.bayer or guess_pattern(colours[0])
        level = sensor.saturation or saturation_level(colours, observed)
        saturated = observed & (colours >= (np.inf if level is None else level)).any(axis=0)
        empty = empty_margins(colours)
        hidden = ~observed | empty
        if capture.linear_light:
            colours = capture.white * to_linear(colours / np.float32(capture.white))

        least = _LEAST_NOISE * capture.contrast * capture.white
        least = max(least, _ROUNDING * (colours.dtype.kind in "iu"))
        sites = [first_site(pattern, c) for c in range(3)] if pattern else None
        planes = [(colours[0][s], s) for s in sites] if sites else [(c, WHOLE) for c in colours]
        blocks = [sample_blocks(plane, hidden[site]) for plane, site in planes]
        skies = [measure_sky(each, least, sensor) for each in blocks]
        joint_noise = 1.0
        if len(colours) > 1:  # Colours that were interpolated or mixed share their noise.
            grey = np.mean([each / sky.noise for each, sky in zip(blocks, skies, strict=True)], 0)
            joint_noise = measure_sky(grey, 1 / np.sqrt(3)).noise

        hot = np.zeros(capture.space, bool)
        for channel, plane in enumerate(colours):
            pulse()
            own = (
                [skies["RGB".index(letter)] for letter in pattern] if pattern else [skies[channel]]
            )
            hot |= hot_pixels(plane, hidden, own, task.blur.kernel)
        hidden |= hot
        frame = StarFrame(np.moveaxis(capture.colours, 0, 2), hidden | saturated, pattern)
        stars = find_stars(frame, pulse)
        is_field = make_a_field(frame, stars, is_sky=True)
        floors = []
        for (plane, site), sky in zip(planes, skies, strict=True):
            pulse()
            floors.append(Floor.under(plane, hidden[site], sky, 2 if pattern else 1, is_field))
        if is_field and not pattern:  # Alone, a small flat disc would be a planet.
            width = median_width(frame, stars.places, stars.length) or stars.length
            for plane, sky in zip(colours, skies, strict=True):
                saturated |= burnt_cores(plane, ~hidden, sky, width)
        left_out = {HOT: hot, SATURATED: saturated & ~hot, EMPTY: empty}
        return cls(
            task,
            colours,
            pattern,
            skies,
            floors,
            joint_noise,
            left_out,
            stars if is_field else None,
        )

    def exposure(self, region: Region, blur: UniformBlur) -> Exposure:
        """Return a bounded region in units of its noise."""
        saturated = self.left_out[SATURATED][region]
        known = self.task.capture.observed[region]
        known = known & ~self.left_out[HOT][region] & ~self.left_out[EMPTY][region]
        sites = colour_sites(self.pattern, region) if self.pattern else None
        shape = len(self.skies), *shape_of(region)
        known = np.broadcast_to(known, shape) if sites is None else known & sites
        light = np.where(known, self.in_deviations(self.colours[:, *region]), 0).astype(np.float32)
        light = np.array([filled(*pair) for pair in zip(light, known.astype("f4"), strict=True)])
        kernels = [
            blur.of_channel(c) if len(blur.kernels) == len(light) else blur.kernel
            for c in range(len(light))
        ]
        return Exposure(
            light,
            known & ~saturated,
            saturated,
            sites,
            np.array(kernels),
            np.array([sky.growth for sky in self.skies], np.float32),
            self.joint_noise,
            self.task.mismatch,
            self.stars is not None,
        )

    def in_deviations(self, values: Array) -> Array:
        """Return channels x rows x columns of values as deviations above the sky."""
        return (values - self.levels) / self.noises

    @property
    def levels(self) -> Array:
        """The level of each colour's sky, shaped to be added to a picture."""
        return np.array([sky.level for sky in self.skies])[:, None, None]

    @property
    def noises(self) -> Array:
        """The deviation of each colour's sky, shaped likewise."""
        return np.array([sky.noise for sky in self.skies])[:, None, None]
