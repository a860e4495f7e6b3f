"""A region of a frame in units of its sky's noise, and how far each pixel can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.psf.stars.shapes import star_shape

KERNEL_ERROR = 0.03  # Of the light of a star nearby: how well a kernel is known on real frames.
# An edge counts as a star that is so many times as high as what a second blur takes off it. With no
# stars to measure it on, the kernel is a guess, and a planet's limb rings unless more is allowed.
_EDGE_ERROR, _BLIND_EDGE_ERROR = 3.0, 10.0
_MOST_MARGIN = 8  # Pixels beyond the frame that are solved for. Farther light hardly shows.


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each array is channels x rows x columns. A mosaic has three channels, mostly unseen.

    Attributes:
        light: deviations above the sky. Pixels that are not seen hold a smooth guess.
        seen: the pixels that enter the fit.
        saturated: rows x columns only.
        sites: for a mosaic, the pixels that see each colour.
        growths: of each channel's variance with its light.
        joint_noise: the deviation of the sky in `grey`.
        mismatch: how far extended light departs from the model, as a part of itself.
        is_field: whether the frame is a star field. A planet's has few points, if any.
    """

    light: Array
    seen: Array
    saturated: Array
    sites: Array | None
    kernels: Array
    growths: Array
    joint_noise: float
    mismatch: float
    is_field: bool

    @cached_property
    def blurs(self) -> list[FreeBlur]:
        """The blur of each channel. They share the shape of the unknown."""
        reach = max(_MOST_MARGIN, round(2 * self.width))
        margins = [min(max(side // 2, 2), reach) for side in self.kernels.shape[1:]]
        return [FreeBlur(kernel, self.light.shape[1:], margins) for kernel in self.kernels]

    @cached_property
    def width(self) -> float:
        """That of a star at half its height, in pixels."""
        return star_shape(self.kernels.mean(axis=0)).width

    def cast(self, unknowns: Array) -> Array:
        """Return the frame that each channel of the unknown casts."""
        return np.array([blur.apply(x) for blur, x in zip(self.blurs, unknowns, strict=True)])

    def padded(self, plane: Array) -> Array:
        """Return a plane of the frame continued over the margins of the unknown."""
        return np.pad(plane, [(span.start, span.start) for span in self.blurs[0].frame], "edge")

    def grey(self, channels: Array) -> Array:
        """Return the one plane in which stars are looked for."""
        return channels.mean(axis=0) if self.sites is None else (channels * self.sites).sum(axis=0)

    def variance(self, light: Array) -> Array:
        """Return that of the sky's noise and the photons of so much light."""
        return 1 + self.growths[:, None, None] * np.maximum(light, 0)

    def error(self, starlight: Array) -> Array:
        """Return how far the kernel's error may put each pixel off."""
        side = 2 * max(round(0.6 * self.width), 1) + 1
        return KERNEL_ERROR * ndimage.maximum_filter(np.maximum(starlight, 0), side, axes=(-2, -1))

    def weights(self, glow: Array, starlight: Array) -> Array:
        """Return one over the variance of each pixel, for this extended light and starlight."""
        detail = np.abs(glow - ndimage.gaussian_filter(glow, self.width / 2, axes=(1, 2)))
        doubt = (
            self.error(starlight + (_EDGE_ERROR if self.is_field else _BLIND_EDGE_ERROR) * detail)
            ** 2
            + (self.mismatch * glow) ** 2
        )
        return (self.seen / (self.variance(glow + starlight) + doubt)).astype(np.float32)


def filled(values: Array, trust: Array) -> Array:
    """Return a plane that fades to the mean of its surroundings where `trust` falls from 1 to 0."""
    if trust.min() >= 1 or values.size == 1:
        return values
    rows, columns = values.shape

    def halved(plane: Array) -> Array:
        plane = np.pad(plane, [(0, rows % 2), (0, columns % 2)])
        plane = plane[::2] + plane[1::2]
        return plane[:, ::2] + plane[:, 1::2]

    total = halved(trust)
    coarse = filled(halved(values * trust) / np.maximum(total, 1e-20), np.minimum(total, 1))
    around = ndimage.uniform_filter(coarse.repeat(2, axis=0).repeat(2, axis=1), 3)[:rows, :columns]
    return around + trust * (values - around)
