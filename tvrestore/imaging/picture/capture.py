"""A blurred picture as the caller gave it, and the planes of unit range that the solvers see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore.arrays import WHOLE, Array, Region
from tvrestore.errors import InputError
from tvrestore.imaging.picture.checks import CheckedPicture
from tvrestore.imaging.picture.light import to_encoded, to_linear

CHROMA_WEIGHT = 2.8  # Photos vary less in colour than in brightness; see benchmarks/quality.py.
# Rows: luma, red against blue, green against magenta. Orthonormal, so the misfit is unchanged.
_LUMA_CHROMA = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_SAMPLE = 1 << 18  # Pixels that are enough for a percentile.


@dataclass(frozen=True, eq=False)
class Capture(CheckedPicture):
    """A checked picture with the one scaling that all its parts share.

    Attributes:
        white: the value that counts as 1: the top of an integer type, and otherwise 1.
        offset, scale: `(light - offset) / scale` has unit range, where light is in kappa's units.
        contrast: the range of the light without its rarest extremes, such as stars and hot pixels.
    """

    white: float
    linear_light: bool
    offset: float
    scale: float
    contrast: float

    @classmethod
    def of(cls, picture: CheckedPicture, *, linear_light: bool, shift: bool) -> "Capture":
        """Measure a picture. Without `shift` its zero stays put, as the zero boundary needs."""
        given, colours, observed = picture.given, picture.colours, picture.observed
        white = 1.0
        if given.dtype.kind in "iu" and given.itemsize < 8:  # 64 bits are Python's plain integers.
            white = float(np.iinfo(given.dtype).max)

        where: Any = True if observed.all() else observed
        first = colours[0][np.unravel_index(observed.argmax(), observed.shape)]
        extremes = colours.min(where=where, initial=first), colours.max(where=where, initial=first)
        stride = 1 + int((np.count_nonzero(observed) / _SAMPLE) ** (1 / observed.ndim))
        sparse = (slice(None, None, stride),) * observed.ndim
        sample = colours[:, *sparse][:, observed[sparse]].astype(np.float64)
        common = np.percentile(sample, [0.1, 99.9]) if sample.size else extremes
        levels = np.array([*extremes, *common], np.float64) / white
        low, high, dark, bright = map(float, to_linear(levels) if linear_light else levels)
        offset = low if shift else 0.0
        scale = (high - low if shift else max(high, 0) - min(low, 0)) or 1.0
        if not 1e-150 < scale < 1e150:
            raise InputError(f"The picture's values span {scale:g}. Scale them nearer to 1.")
        contrast = (bright - dark) or scale
        scaling = white, linear_light, offset, scale, contrast
        return cls(given, picture.axes, colours, observed, *scaling)

    @property
    def weights(self) -> tuple[float, ...]:
        """What kappa is multiplied by in luma and in each plane of chroma."""
        return (1.0,) if len(self.colours) == 1 else (1.0, CHROMA_WEIGHT, CHROMA_WEIGHT)

    @property
    def result_type(self) -> np.dtype[Any]:
        return np.result_type(self.given.dtype.type, np.float32)

    def unit_range(self, values: Array) -> Array:
        """Return values of the picture as light of unit range."""
        light = values.astype(np.float64) / self.white
        return ((to_linear(light) if self.linear_light else light) - self.offset) / self.scale

    def channels(self, region: Region = WHOLE) -> Array:
        """Return channels x space in unit range. Gaps take their nearest pixel."""
        values, observed = self.colours[:, *region], self.observed[region]
        if not observed.any():
            return np.zeros(values.shape)
        if not observed.all():
            from scipy.ndimage import distance_transform_edt

            nearest = distance_transform_edt(~observed, return_distances=False, return_indices=True)
            values = values[:, *nearest]
        return self.unit_range(np.ascontiguousarray(values))

    def from_planes(self, planes: Sequence[Array] | Array, region: Region = WHOLE) -> Array:
        """Return planes of luma and chroma as a picture in the caller's layout and units."""
        basis = _LUMA_CHROMA if len(planes) == 3 else np.eye(1)
        lights = np.full((len(planes), *planes[0].shape), self.offset, self.result_type)
        for light, shares in zip(lights, basis.T, strict=True):
            for share, plane in zip(shares, planes, strict=True):
                if share:
                    light += plane * self.result_type.type(share * self.scale)
            if self.linear_light:
                light[:] = to_encoded(light)
            light *= self.white
        return self.like_given(lights, region)


def luma_and_chroma(channels: Array) -> Array:
    """Rotate red, green and blue to the planes that are restored. Grey stays as it is."""
    basis = _LUMA_CHROMA.astype(np.result_type(channels, np.float32))
    return np.einsum("pc,c...->p...", basis, channels) if len(channels) == 3 else channels
