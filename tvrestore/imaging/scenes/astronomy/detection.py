"""Where points of light are allowed: at peaks that are significant, compact and on no ridge."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.spatial import KDTree

from tvrestore.arrays import Array
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.psf.stars.mosaic import without_pattern
from tvrestore.imaging.scenes.astronomy.exposure import Exposure

_SIGNIFICANT = 5.0  # Deviations. Noise passes this about once in four million pixels.
_LEAST_SIGNIFICANT, _FALSE_SHARE = 3.5, 0.005  # In a crowded field, and the part that may be noise.
_ALL_ROUND = 2.5  # Deviations by which a star stands out in its weakest direction.
# A peak's prominence is its curvature over the usual one around it. For each, these are the least
# ratios of its flux as judged from near and from far, and from its weakest and strongest direction.
# A star has 1 in both. They part stars from knots in made nebulae, and keep those of clusters.
_PROMINENCE = 1.0, 2.5, 5.0, 8.0, 25.0
_COMPACT = 1.05, 0.9, 0.72, 0.58, 0.4
_EVEN = 0.75, 0.65, 0.45, 0.25, 0.25
_ALONE = 0.75  # A peak with less of the light at its place stands on gas, and must be compact.
_CROWD, _CROWD_REACH = 4, 5.0  # More known stars than this within so many widths are a cluster.
_THRONG = 6  # Among so many, a peak that is no single star is a blend of several.
_AT_EDGE = 3.0
_ABOVE_ERROR = 3.0  # Beside a brighter star, its peak must be this many times the kernel's error.
_LEAST_WINGS = 2e-3  # Of the kernel's peak, at the edge of a saturated core that can be fitted.
_DIRECTIONS = np.array([[0, 1], [1, 0], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])
# Where the clutter is sampled, in widths: a spiral that turns by the golden angle.
_CLUTTER = (np.linspace(1.5, 3.5, 24) * np.sin(2.4 * np.arange(24) + [[0], [np.pi / 2]])).T


class Seeds(NamedTuple):
    """Rows and columns in the frame, rough fluxes in `Exposure.grey`, and their significance."""

    places: Array
    fluxes: Array
    strengths: Array


class Detector:
    """A matched filter, and the differences across its peaks that tell a star from a nebula."""

    def __init__(self, exposure: Exposure) -> None:
        self._exposure, width = exposure, exposure.width
        self._box = 2 * math.ceil(1.5 * width) + 1
        self._lags = [
            np.rint(_DIRECTIONS * lag).astype(int)
            for lag in (max(0.3 * width, 1), max(width, 2), max(1.7 * width, 3.5))
        ]
        self._known = np.empty((0, 2))
        self._reach = max(self._box // 2, int(self._lags[2].max())) + 1
        self._kernel = kernel = np.pad(exposure.kernels.mean(axis=0), 1)
        matched = kernel if exposure.sites is None else without_pattern(kernel)
        self._padding = [self._reach + side // 2 for side in kernel.shape]
        shape = [n + 2 * self._reach for n in exposure.light.shape[1:]]
        # With odd sides, the mirrored kernel has the same centre.
        odd = np.pad(matched, [(0, 1 - side % 2) for side in kernel.shape])
        self._filter = FreeBlur(odd[::-1, ::-1], shape)
        # What the filter makes of a star, and the covariance that it gives white noise.
        self._star, self._noise = (
            np.pad(signal.correlate(each, matched), 2 * self._reach) for each in (kernel, matched)
        )

    def seeds(self, light: Array, starlight: Array) -> Seeds:
        """Return the stars in what is left of `light` without the `starlight` that is known."""
        exposure, reach = self._exposure, self._reach
        rest = np.pad(exposure.grey(light - starlight), [(n, n) for n in self._padding], "reflect")
        matched = self._filter.apply(rest)
        peaks = (matched - ndimage.uniform_filter(matched, self._box))[reach:-reach, reach:-reach]
        middle = tuple(np.array(self._star.shape) // 2)
        once = ndimage.uniform_filter(self._noise, self._box)
        spread = (self._noise - 2 * once + ndimage.uniform_filter(once, self._box))[middle] ** 0.5
        unit = (self._star - ndimage.uniform_filter(self._star, self._box))[middle]
        high = peaks > _LEAST_SIGNIFICANT * spread * exposure.joint_noise
        places = np.argwhere(high & (peaks == ndimage.maximum_filter(peaks, 3)))
        at = tuple(places.T)

        # A star's own photons do not make it doubtful, so they are left out of its noise.
        fluxes = peaks[at] / unit
        under = matched[tuple((places + reach).T)] - fluxes * self._star[middle]
        under += exposure.grey(starlight)[at]
        noise = exposure.joint_noise * np.sqrt(1 + exposure.growths.mean() * np.maximum(under, 0))
        edge = np.minimum(places, np.subtract(peaks.shape, 1) - places) / exposure.width
        noise *= np.prod(np.sqrt(1 + np.exp(-2 * edge**2)), axis=1)  # Mirrored noise counts twice.
        strengths = peaks[at] / (spread * noise)
        kept = self._are_points(matched, places + reach, noise)
        error = exposure.error(exposure.grey(starlight))[at]
        kept &= fluxes * self._kernel.max() > _ABOVE_ERROR * error
        kept &= ~exposure.saturated[at]
        kept &= strengths > self._threshold(
            len(self._known) + np.sum(kept & (strengths > _SIGNIFICANT))
        )
        if not exposure.is_field:  # A moon is a point, but a spot on its planet is not.
            kept &= fluxes * self._kernel.max() > under
        places = places[kept]
        self._known = np.concatenate([self._known, places + reach])
        return Seeds(places + _vertices(matched, places + reach), fluxes[kept], strengths[kept])

    def saturated_stars(self) -> Seeds:
        """Return the saturated cores that the kernel reaches beyond, with fluxes from the rims."""
        exposure, kernel = self._exposure, self._kernel
        cores, _ = ndimage.label(exposure.saturated, np.ones((3, 3)))
        grey, ranked = exposure.grey(exposure.light), np.sort(kernel, axis=None)[::-1]
        places, fluxes = [], []
        for label, box in enumerate(ndimage.find_objects(cores), 1):
            box = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in box)
            core = cores[box] == label
            rim = ndimage.binary_dilation(core, np.ones((3, 3))) & ~core
            # The core covers the kernel's highest entries, and its rim the next highest.
            wings = ranked[core.sum() : core.sum() + rim.sum()]
            if wings.size and wings[0] > _LEAST_WINGS * ranked[0] and core.mean() > 0.1:
                places.append(np.argwhere(core).mean(axis=0) + [span.start for span in box])
                fluxes.append(max(grey[box][rim].mean(), 1) / wings.mean())
        # With no significance they get the fewest points, since nothing shows a core's shape.
        return Seeds(np.reshape(places, (-1, 2)), np.array(fluxes), np.zeros(len(fluxes)))

    def _threshold(self, count: int) -> float:
        """Return the significance at which few of the stars are noise. It falls as they crowd."""
        exposure = self._exposure
        levels = np.linspace(_LEAST_SIGNIFICANT, _SIGNIFICANT, 16)
        # The number of peaks of smoothed Gaussian noise above each level.
        chance = (
            0.18 * exposure.saturated.size / exposure.width**2 * levels * np.exp(-(levels**2) / 2)
        )
        return float(levels[chance <= _FALSE_SHARE * count].min(initial=_SIGNIFICANT))

    def _are_points(self, matched: Array, places: Array, noise: Array) -> Array:
        """Tell stars from knots of gas. A peak that hardly stands out must be just like a star."""
        (near, near_noise), (mid, mid_noise), (far, _) = (
            self._fluxes(matched, places, lags) for lags in self._lags
        )
        sharpness, flux = near.mean(axis=1), far.mean(axis=1)
        crowd = KDTree(self._known).query_ball_point(
            places, _CROWD_REACH * self._exposure.width, return_length=True
        )
        prominence = self._prominence(matched, places, crowd) * near.min(axis=1)
        prominence /= np.maximum(sharpness, 1e-20)
        compact, even = (np.interp(prominence, _PROMINENCE, each) for each in (_COMPACT, _EVEN))
        on_gas = flux * self._star.max() < _ALONE * matched[tuple(places.T)]
        kept = (mid > _ALL_ROUND * mid_noise * noise[:, None]).all(axis=1)
        kept &= mid.min(axis=1) > even * mid.max(axis=1)
        kept &= sharpness > np.maximum(compact, on_gas * _COMPACT[2]) * flux
        is_blend = (crowd >= _THRONG) & (sharpness > _COMPACT[-1] * flux)
        kept |= is_blend & (sharpness > _ALL_ROUND * near_noise.mean() * noise)
        return kept & (prominence > (0 if self._exposure.is_field else _PROMINENCE[2]))

    def _prominence(self, matched: Array, places: Array, crowd: Array) -> Array:
        """Return the curvature of each peak over the usual one around it."""
        width, limits = self._exposure.width, np.subtract(matched.shape, 1)
        bends = ndimage.laplace(matched)
        around = (places[:, None] + np.rint(width * _CLUTTER).astype(int)).clip(0, limits)
        clutter = np.median(np.abs(bends[tuple(around.T)]), axis=0) / 0.6745 + 1e-20
        # In a cluster the clutter is other stars, and near the edge it is the star's mirror image.
        edge = np.minimum(places, limits - places).min(axis=1) - self._reach
        excuse = np.maximum((crowd / _CROWD) ** 2, np.where(edge < 2 * width, _AT_EDGE, 1))
        return -bends[tuple(places.T)] / clutter * excuse

    def _fluxes(self, matched: Array, places: Array, lags: Array) -> tuple[Array, Array]:
        """Return the flux that the drop to both sides implies in each direction, and its noise."""

        def drops(plane: Array, at: Array) -> Array:
            one, other = (plane[tuple((at[:, None] + way * lags).T)].T for way in (1, -1))
            return plane[tuple(at.T)][:, None] - (one + other) / 2

        middle = np.array([self._star.shape]) // 2
        unit = np.maximum(drops(self._star, middle), 1e-12)
        covariances = [self._noise[tuple((middle + k * lags).T)] for k in range(3)]
        variance = 1.5 * covariances[0] - 2 * covariances[1] + 0.5 * covariances[2]
        return drops(matched, places) / unit, np.sqrt(np.maximum(variance, 0)) / unit


def _vertices(plane: Array, places: Array) -> Array:
    """Return how far the top of a parabola lies from each place, down and across."""
    one, other = (
        plane[tuple((places[:, None] + way * np.eye(2, dtype=int)).T)].T for way in (1, -1)
    )
    bends = np.maximum(2 * plane[tuple(places.T)][:, None] - one - other, 1e-20)
    return np.clip((one - other) / (2 * bends), -0.49, 0.49)
