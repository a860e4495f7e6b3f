"""A blurred picture as the caller gave it, and the planes of unit range that the solvers see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import WHOLE, Array, Region, real_array
from tvrestore.errors import InputError
from tvrestore.imaging.picture.light import to_encoded, to_linear

CHROMA_WEIGHT = 2.8  # Photos vary less in colour than in brightness; see benchmarks/quality.py.
# Rows: luma, red against blue, green against magenta. Orthonormal, so the misfit is unchanged.
_LUMA_CHROMA = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_SAMPLE = 1 << 18  # Pixels that are enough for a percentile.


@dataclass(frozen=True, eq=False)
class Capture:
    """A checked picture, held without a copy, with the one scaling that all its parts share.

    Attributes:
        pixels: the caller's array, as rows x columns x channels, with any alpha last.
        shape: the shape that it came in.
        observed: the pixels that enter the data term.
        white: the value that counts as 1: the top of an integer type, and otherwise 1.
        offset, scale: `(light - offset) / scale` has unit range, where light is in kappa's units.
        contrast: the range of the light without its rarest extremes, such as stars and hot pixels.
    """

    pixels: Array
    shape: tuple[int, ...]
    observed: Array
    white: float
    linear_light: bool
    offset: float
    scale: float
    contrast: float

    @classmethod
    def of(
        cls, image: ArrayLike, mask: ArrayLike | None, *, linear_light: bool, shift: bool
    ) -> "Capture":
        """Check a picture. Without `shift` its zero stays put, as the zero boundary needs."""
        given = _as_picture(image)
        pixels = np.atleast_3d(given)
        observed = _observed(pixels, np.ma.getmask(image), mask)
        white = 1.0
        if given.dtype.kind in "iu" and given.itemsize < 8:  # 64 bits are Python's plain integers.
            white = float(np.iinfo(given.dtype).max)

        colours = pixels[..., :3]
        where: Any = True if observed.all() else observed[..., None]
        first = colours[np.unravel_index(observed.argmax(), observed.shape)][0]
        extremes = colours.min(where=where, initial=first), colours.max(where=where, initial=first)
        stride = 1 + int(np.sqrt(np.count_nonzero(observed) / _SAMPLE))
        sample = colours[::stride, ::stride][observed[::stride, ::stride]].astype(np.float64)
        common = np.percentile(sample, [0.1, 99.9]) if sample.size else extremes
        levels = np.array([*extremes, *common], np.float64) / white
        low, high, dark, bright = map(float, to_linear(levels) if linear_light else levels)
        offset = low if shift else 0.0
        scale = (high - low if shift else max(high, 0) - min(low, 0)) or 1.0
        if not 1e-150 < scale < 1e150:
            raise InputError(f"The picture's values span {scale:g}. Scale them nearer to 1.")
        contrast = (bright - dark) or scale
        return cls(pixels, given.shape, observed, white, linear_light, offset, scale, contrast)

    @property
    def weights(self) -> tuple[float, ...]:
        """What kappa is multiplied by in each plane."""
        return (1.0,) if self.pixels.shape[2] == 1 else (1.0, CHROMA_WEIGHT, CHROMA_WEIGHT)

    @property
    def result_type(self) -> np.dtype[Any]:
        return np.result_type(self.pixels.dtype.type, np.float32)

    def unit_range(self, values: Array) -> Array:
        """Return values of the picture as light of unit range."""
        light = values.astype(np.float64) / self.white
        return ((to_linear(light) if self.linear_light else light) - self.offset) / self.scale

    def channels(self, region: Region = WHOLE) -> Array:
        """Return grey, or red, green and blue, in unit range. Gaps take their nearest pixel."""
        values, observed = self.pixels[region][..., :3], self.observed[region]
        if not observed.any():
            return np.zeros((values.shape[2], *observed.shape))
        if not observed.all():
            from scipy.ndimage import distance_transform_edt

            nearest = distance_transform_edt(~observed, return_distances=False, return_indices=True)
            values = values[tuple(nearest)]
        return self.unit_range(np.ascontiguousarray(np.moveaxis(values, 2, 0)))

    def picture(self, planes: list[Array], region: Region = WHOLE) -> Array:
        """Return planes of luma and chroma as a picture in the caller's shape and units."""
        source = self.pixels[region]
        result = np.empty(source.shape, self.result_type)
        basis = _LUMA_CHROMA if len(planes) == 3 else np.ones((1, 1))
        for index, shares in enumerate(basis.T):
            light = np.full(planes[0].shape, self.offset, self.result_type)
            for share, plane in zip(shares, planes, strict=True):
                light += plane * self.result_type.type(share * self.scale)
            result[..., index] = self.white * (to_encoded(light) if self.linear_light else light)
        result[..., 3:] = source[..., 3:]
        return result if len(self.shape) == 3 else result[..., 0]


def luma_and_chroma(channels: Array) -> Array:
    """Rotate red, green and blue to the planes that are restored. Grey stays as it is."""
    return np.einsum("pc,cij->pij", _LUMA_CHROMA, channels) if len(channels) == 3 else channels


def _as_picture(image: ArrayLike) -> Array:
    array = real_array(image, "The picture")
    if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(
            f"A picture is rows x columns, or rows x columns x 3 for colour; this is {array.shape}."
        )
    return array


def _observed(pixels: Array, own_mask: Any, mask: ArrayLike | None) -> Array:
    observed = np.ones(pixels.shape[:2], bool)
    if pixels.dtype.kind == "f":
        for channel in np.moveaxis(pixels, 2, 0):
            observed &= np.isfinite(channel)
    if pixels.shape[2] == 4:
        observed &= pixels[..., 3] != 0
    if own_mask is not np.ma.nomask:
        observed &= ~np.atleast_3d(own_mask).any(axis=2)
    if mask is not None:
        hidden = np.asarray(mask)
        if hidden.shape not in (observed.shape, pixels.shape) or hidden.dtype.kind not in "biuf":
            raise InputError(
                f"The mask must be a {observed.shape} array that is true where the picture is "
                f"unobserved; this is {hidden.shape} {hidden.dtype}."
            )
        observed &= ~np.atleast_3d(hidden).any(axis=2)
    if not observed.any():
        raise InputError("No pixel is observed: all are NaN, infinite, transparent or masked.")
    return observed
