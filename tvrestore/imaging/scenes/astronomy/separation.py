"""The stars and the extended light, fitted together: x = e + s, with e smooth and s >= 0.

Points are allowed only around the stars that were detected. They need no l1 weight then, which
would take flux from faint stars. Each round looks for the stars that brighter ones were hiding.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon.descent import Slope, descend
from tvrestore.imaging.scenes.astronomy.detection import Detector, Seeds
from tvrestore.imaging.scenes.astronomy.exposure import Exposure, filled
from tvrestore.imaging.scenes.astronomy.floor import close_floor
from tvrestore.imaging.scenes.astronomy.glow import Glow
from tvrestore.imaging.scenes.astronomy.stars import SPLINE_VARIANCE, Stars, gathered, hills

_ROUNDS = (8, 10, 22)  # Steps. Stars are looked for before each.
_FEW = 0.03  # If a search adds less than this part to the stars, it is the last.
_REFRESH = 8  # Steps between two updates of the points' scales.
_LEAST_REACH, _MOST_REACH = 1.5, 0.8  # Of a star's points: in pixels, and in widths.
_CLEAR = 40.0  # The significance from which a star has all that reach.
_FIRST_SPREAD = 0.2  # Of a star's width.
_START_BLUR = 1.2  # Pixels. It leaves a quarter of the noise.
_PEDESTAL = 0.03  # Of the highest point nearby, so that a point at zero can still rise.
# Points that hold a star between pixels blur it a little. This takes as much out of the kernel.
_TAPS = np.array([-SPLINE_VARIANCE / 2, 1 + SPLINE_VARIANCE, -SPLINE_VARIANCE / 2])
_SHARPEN = np.outer(_TAPS, _TAPS)


@dataclass(frozen=True, eq=False)
class Separation:
    """The stars and the light that they cast on the frame, and what is left without them.

    Attributes:
        extended: the extended part that was fitted with the stars, as a start.
        glows: its problem in each channel.
    """

    stars: Stars
    starlight: Array
    extended: Array
    glows: list[Glow]


class _Points:
    """The pixels of the unknown that may hold starlight, and their values in each channel."""

    def __init__(self, exposure: Exposure) -> None:
        self._exposure, self._shape = exposure, exposure.blurs[0].shape
        self._corner = [span.start for span in exposure.blurs[0].frame]
        # The sharpening can make the points of a very narrow kernel pull harder than its sum says.
        grid = [max(side, 16) for side in exposure.kernels.shape[1:]]
        gains = np.fft.rfft2(exposure.kernels, grid) * np.fft.rfft2(_SHARPEN, grid)
        self.boldness = float(np.abs(gains).max() ** 2)
        self.pixels = np.empty(0, int)
        self.values = np.empty((len(exposure.light), 0), np.float32)
        self.spread = sparse.csc_array((np.prod(self._shape), 0), dtype=np.float32)

    @property
    def places(self) -> Array:
        """Their rows and columns in the frame."""
        return np.transpose(np.unravel_index(self.pixels, self._shape)) - self._corner

    def add(self, seeds: Seeds) -> None:
        """Allow points around each seed, farther out if it is bright enough to be a pair."""
        width = self._exposure.width
        most = max(_MOST_REACH * width + 0.7, _LEAST_REACH)
        reaches = np.maximum(most * np.minimum(seeds.strengths / _CLEAR, 1) ** 0.5, _LEAST_REACH)
        steps = np.indices((2 * int(most) + 1,) * 2).reshape(2, -1).T - int(most)
        nearest = np.rint(seeds.places).astype(int)
        places = nearest[:, None] + self._corner + steps
        radii = np.linalg.norm((nearest - seeds.places)[:, None] + steps, axis=2)
        inside = (places > 0).all(axis=2) & (places < np.subtract(self._shape, 1)).all(axis=2)
        allowed = inside & (np.hypot(*steps.T) <= reaches[:, None])
        shares = allowed * np.exp(
            -0.5 * radii**2 / ((_FIRST_SPREAD * width) ** 2 + SPLINE_VARIANCE)
        )
        light = (shares * (seeds.fluxes / shares.sum(axis=1))[:, None])[allowed]
        new = np.ravel_multi_index(places[allowed].T, self._shape)
        self.pixels, index = np.unique(np.concatenate([self.pixels, new]), return_inverse=True)
        values = [np.bincount(index, np.concatenate([old, light])) for old in self.values]
        self.values = np.array(values, np.float32)
        taps = (np.arange(-1, 2)[:, None] * self._shape[1] + np.arange(-1, 2)).ravel()
        count = len(self.pixels)
        entries = np.tile(_SHARPEN.ravel(), count), (self.pixels[:, None] + taps).ravel()
        self.spread = sparse.csc_array(
            (*entries, 9 * np.arange(count + 1)), (np.prod(self._shape), count), np.float32
        )

    def starlight(self) -> Array:
        """Return the light that they cast on the frame."""
        return self._exposure.cast(np.array([self.plane(values) for values in self.values]))

    def plane(self, values: Array) -> Array:
        return (self.spread @ values).reshape(self._shape)

    def scales(self, values: Array) -> Array:
        """Return how freely each point moves: in proportion to its light, as in Richardson-Lucy."""
        plane = np.zeros(self._shape, np.float32)
        plane.flat[self.pixels] = values
        highest = ndimage.maximum_filter(plane, 2 * round(self._exposure.width / 2) + 1)
        return values + _PEDESTAL * highest.flat[self.pixels] + 1

    def share_shapes(self) -> None:
        """Give all colours of a star one shape, which a mosaic's red or blue alone cannot show."""
        light = self.values.sum(axis=0)
        hill = hills(self.places, light, self._exposure.width)
        shape = light / np.maximum(np.bincount(hill, light), 1e-20)[hill]
        self.values = np.array([shape * np.bincount(hill, v)[hill] for v in self.values], "f4")


def separate(exposure: Exposure, floor: Array, kappa: float, pulse: Pulse) -> Separation:
    """Find the stars of an exposure and fit them, over extended light that stays above `floor`."""
    detector, points = Detector(exposure), _Points(exposure)
    starlight = np.zeros_like(exposure.light)
    found = 0
    for seeds in detector.saturated_stars(), None:
        seeds = seeds or detector.seeds(_mended(exposure, starlight), starlight)
        if len(seeds.places):
            found += len(seeds.places)
            points.add(seeds)
            starlight = points.starlight()
    glow, extended = _first_glow(exposure, starlight)
    is_searching = True
    for turn, steps in enumerate(_ROUNDS if found else _ROUNDS[:2]):
        if turn and found and is_searching:
            seeds = detector.seeds(_mended(exposure, starlight), starlight)
            is_searching = len(seeds.places) > _FEW * found
            points.add(seeds)
            starlight = points.starlight()
            if is_searching:  # The extended part had taken up their light, and would not let go.
                glow, extended = _first_glow(exposure, starlight)
        if found and len(extended) > 1:
            points.share_shapes()
        weights = exposure.weights(glow, starlight)
        for channel in range(len(extended)):
            part = Glow(exposure, channel, floor[channel], weights[channel], glow[channel])
            light = exposure.light[channel]
            extended[channel] = _fit(
                part, light, extended[channel], points, channel, kappa, steps, pulse
            )
        starlight, glow = points.starlight(), exposure.cast(extended)
    weights = exposure.weights(glow, starlight)
    fluxes = points.values * _flux_factors(exposure, points, glow, starlight, weights)
    glows = []
    for channel, estimate in enumerate(_under_stars(exposure, starlight)):
        close = close_floor(estimate, exposure.kernels[channel], exposure.width, exposure.is_field)
        least = np.maximum(floor[channel], exposure.padded(close))
        glows.append(Glow(exposure, channel, least, weights[channel], glow[channel]))
    stars = gathered(points.places, fluxes.T, exposure.width)
    return Separation(stars, starlight, extended, glows)


def _mended(exposure: Exposure, starlight: Array) -> Array:
    """Return the light, with the known stars continued into the pixels that are not seen."""
    expected = exposure.seen if exposure.sites is None else exposure.seen | ~exposure.sites
    if expected.all() or not starlight.any():
        return exposure.light
    pairs = zip(exposure.light - starlight, exposure.seen.astype(np.float32), strict=True)
    return starlight + np.array([filled(rest, trust) for rest, trust in pairs])


def _first_glow(exposure: Exposure, starlight: Array) -> tuple[Array, Array]:
    """Return a start for the extended light, on the frame and on the unknown."""
    glow = _under_stars(exposure, starlight)
    return glow, np.array([exposure.padded(plane) for plane in glow])


def _under_stars(exposure: Exposure, starlight: Array) -> Array:
    """Return the light without the stars, smoothed, and with their surroundings drawn in."""
    rests = exposure.light - starlight
    trusts = (exposure.seen / (1 + starlight**2 / exposure.variance(rests))).astype(np.float32)
    planes = np.array([filled(*pair) for pair in zip(rests, trusts, strict=True)], np.float32)
    return ndimage.gaussian_filter(planes, _START_BLUR, axes=(1, 2))


def _fit(
    glow: Glow,
    light: Array,
    extended: Array,
    points: _Points,
    channel: int,
    kappa: float,
    steps: int,
    pulse: Pulse,
) -> Array:
    """Take steps on both parts of one channel. Update its points, and return its extended part."""
    blur, size, gather = glow.blur, extended.size, points.spread.T
    bounds, count = np.empty(0, np.float32), 0

    def slope_at(point: Array) -> Slope:
        nonlocal bounds, count
        smooth, values = point[:size].reshape(blur.shape) + glow.floor, point[size:]
        if count % _REFRESH == 0:
            # For any v > 0, the diagonal H v / v bounds a Hessian H that has no negative entry.
            scales = points.scales(values)
            both = glow.scales.copy()
            both.flat[points.pixels] += scales
            pulls = blur.adjoint(glow.weights * blur.apply(both))
            pulls = np.maximum(pulls, 1e-6 * pulls.max() + 1e-30)
            own = points.boldness * pulls.flat[points.pixels] / scales
            bounds = np.concatenate([(pulls / glow.scales).ravel(), own])
        count += 1
        misfit, pull = glow.misfit(smooth + points.plane(values), light)
        gradient, curvature = np.concatenate([pull.ravel(), gather @ pull.ravel()]), bounds.copy()
        roughness = glow.roughness(smooth, kappa, gradient[:size], curvature[:size])
        return Slope(misfit + roughness, gradient, curvature)

    start = np.concatenate([(extended - glow.floor).ravel(), points.values[channel]])
    point = descend(slope_at, start, steps, pulse).point
    points.values[channel] = point[size:]
    return point[:size].reshape(blur.shape) + glow.floor


def _flux_factors(
    exposure: Exposure, points: _Points, glow: Array, starlight: Array, weights: Array
) -> Array:
    """Return what gives each point the light that the fit put down to the kernel's error."""
    excused = exposure.seen * (1 - weights * exposure.variance(glow + starlight))
    ratios = excused * (exposure.light - glow - starlight) / np.maximum(starlight, 1)
    factors = []
    for blur, ratio, seen in zip(exposure.blurs, ratios.clip(-1, 1), exposure.seen, strict=True):
        if not len(points.pixels):
            return np.ones_like(points.values)
        gained, covered = (blur.adjoint(each).flat[points.pixels] for each in (ratio, seen))
        factors.append(1 + gained / np.maximum(covered, 0.1))
    return np.maximum(factors, 0)
