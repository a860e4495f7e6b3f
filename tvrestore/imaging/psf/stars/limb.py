"""The seeing on a planet or the Moon, measured at the limb, where the light ends in a step."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares, nnls

from tvrestore.arrays import Array
from tvrestore.imaging.psf.found import FoundBlur
from tvrestore.imaging.psf.models import moffat
from tvrestore.imaging.psf.stars.finding import StarFrame
from tvrestore.imaging.psf.stars.mosaic import TENT_VARIANCE, without_pattern
from tvrestore.imaging.psf.stars.shapes import WIDTH_PER_SIGMA, shifted

_OUTLINE, _FILLED = 0.3, 0.5  # Of the body's brightness: at its edge, and over half of it.
_LEAST_AREA, _ALONE = 150, 0.9  # Pixels, and the body's part of all that is lit.
_LEAST_SKY, _SKY_SPREAD = 0.1, 0.03  # Of the frame, and of the body's brightness.
_CUTS, _LEAST_CUTS = 200, 16  # Across the limb. The steeper half is used, to avoid the terminator.
_STEP = 0.25  # Pixels along a cut.
_OUTSIDE, _INSIDE = 4.0, 1.2  # How far a cut reaches, in widths of the edge.
_ROUND = 0.03  # How far a limb may depart from an ellipse, as a part of its size.
_MISFIT = 0.03  # How far a cut may depart from a blurred limb, as a part of its height.
_WING_POWERS = 1.3, 6.0  # Moffat's beta.
_LEAST_WIDTH, _MOST_WIDTH = 1.0, 0.5  # In pixels, and as a part of the body's radius.
_CAUTION = 0.9  # A kernel that is too wide rings, and one that is too narrow only does less.


@dataclass(frozen=True, eq=False)
class _Limb:
    """Rows and columns along an outline, and the directions into the body there.

    Attributes:
        slopes: how much of the body's brightness is gained in one pixel.
        is_whole: whether the body lies within the frame.
    """

    places: Array
    normals: Array
    slopes: Array
    radius: float
    is_whole: bool

    def cuts(self, plane: Array, along: Array) -> Array:
        """Return the light at these depths below each place."""
        at = self.places[:, None] + self.normals[:, None] * along[:, None]
        return ndimage.map_coordinates(plane, np.moveaxis(at, 2, 0), order=1, mode="nearest")


def kernel_from_limb(frame: StarFrame, size: int | None, is_sky: bool) -> FoundBlur | None:
    """Return the seeing on one bright body in a dark sky, or None if the picture shows none.

    Each colour gets the offset that the air gave it. Unless the picture `is_sky` for certain, the
    body must be whole and its limb an ellipse.
    """
    planes = np.moveaxis(frame.pixels, 2, 0).astype(np.float32)
    if frame.hidden.all() or min(frame.hidden.shape) ** 2 < _LEAST_AREA:
        return None
    planes[:, frame.hidden] = np.median(planes[:, ~frame.hidden][:, ::7], axis=1, keepdims=True)
    planes = without_pattern(planes) if frame.pattern else planes
    grey = planes.mean(axis=0)
    if (limb := _limb(grey)) is None:
        return None
    steep = limb.slopes >= np.median(limb.slopes)
    if not is_sky and not (limb.is_whole and _is_ellipse(limb.places[steep])):
        return None
    edge = min(1 / np.median(limb.slopes[steep]), limb.radius)
    along = _STEP * np.arange(-round(_OUTSIDE * edge / _STEP), round(_INSIDE * edge / _STEP) + 1)
    cuts = limb.cuts(grey, along)[steep]
    cuts -= np.median(cuts[:, 0])
    profile = np.median(cuts / np.maximum(cuts.mean(axis=1, keepdims=True), 1e-30), axis=0)
    width, power, misfit = _seeing(profile / max(profile.max(), 1e-30), along, limb.radius)
    if misfit > _MISFIT or width > _MOST_WIDTH * limb.radius:
        return None
    softened = WIDTH_PER_SIGMA**2 * (1 / 6 + TENT_VARIANCE * bool(frame.pattern))  # By `cuts` too.
    width = max(_CAUTION * max(width**2 - softened, 0) ** 0.5, _LEAST_WIDTH)
    offsets = np.array([_offset(limb, plane, along) for plane in planes])
    seeing = moffat(width, power)
    kernels = shifted(seeing, offsets - offsets.mean(axis=0), size or len(seeing))
    description = f"Seeing of {width:.1f} pixels, from the limb (moffat:{width:.1f},{power:.1f})."
    parts = kernels[None, None] if len(kernels) > 1 else None
    return FoundBlur(kernels.mean(axis=0), "points", None, description, parts=parts)


def _limb(grey: Array) -> _Limb | None:
    """Return the outline of the one thing that is lit, if the rest is an even sky."""
    smooth = ndimage.gaussian_filter(grey, 1.0)
    dark, sky = np.percentile(smooth[::2, ::2], [10 * _LEAST_SKY, 100 * _LEAST_SKY])
    lit = smooth > sky + _OUTLINE * (smooth.max() - sky)
    if not lit.any():
        return None
    height = np.percentile(smooth[lit], 75) - sky
    islands, _ = ndimage.label(smooth > sky + _OUTLINE * height)
    areas = np.bincount(islands.ravel())[1:]
    if sky - dark > _SKY_SPREAD * height or areas.max() < max(_LEAST_AREA, _ALONE * areas.sum()):
        return None
    box = ndimage.find_objects(islands)[areas.argmax()]
    body = np.zeros_like(lit)
    body[box] = ndimage.binary_fill_holes(islands[box] == areas.argmax() + 1)
    if np.median(smooth[body]) < sky + _FILLED * height:
        return None
    places = np.argwhere(body & ~ndimage.binary_erosion(body, border_value=1))
    places = places[((places > 0) & (places < np.subtract(grey.shape, 1))).all(axis=1)]
    if len(places) < _LEAST_CUTS:
        return None
    places = places[np.linspace(0, len(places) - 1, min(len(places), _CUTS)).astype(int)]
    steps = np.eye(2, dtype=int)
    ahead, behind = (smooth[tuple((places[:, None] + way * steps).T)].T for way in (1, -1))
    slopes = np.maximum(np.hypot(*(ahead - behind).T) / 2, 1e-6 * height)
    normals = (ahead - behind) / (2 * slopes[:, None])
    beyond = (smooth[tuple(places.T)] - sky - _OUTLINE * height) / slopes
    is_whole = not (body[[0, -1]].any() or body[:, [0, -1]].any())
    radius = float(np.sqrt(areas.max() / np.pi))
    return _Limb(places - beyond[:, None] * normals, normals, slopes / height, radius, is_whole)


def _is_ellipse(places: Array) -> bool:
    """Tell whether a conic that is closed passes through all the places."""
    down, across = ((places - places.mean(axis=0)) / places.std(axis=0).max()).T
    terms = np.stack([down**2, down * across, across**2, down, across], axis=1)
    conic = np.linalg.lstsq(terms, np.ones(len(terms)))[0]
    is_closed = conic[1] ** 2 < 4 * conic[0] * conic[2]
    return bool(is_closed and np.std(terms @ conic) / 2 < _ROUND)


def _seeing(profile: Array, along: Array, radius: float) -> tuple[float, float, float]:
    """Return the width and the power of the Moffat profile that blurred a limb, and the misfit.

    The limb is a step, and light that grows with the cosine of the viewing angle or its root.
    """
    line = _STEP * np.arange(-2 * len(along), 2 * len(along) + 1)
    cosines = np.sqrt(1 - (1 - np.clip(line / radius, 0, 1)) ** 2)
    limbs = np.array([np.heaviside(line, 0.5), cosines**0.5, cosines])

    def misses(p: Array) -> Array:
        width, power, shift = p
        squares = 4 * (2 ** (1 / power) - 1) * ((along[:, None] - shift - line) / width) ** 2
        spread = (1 + squares) ** (0.5 - power)  # What a Moffat profile makes of a line.
        terms = spread @ limbs.T / spread.sum(axis=1, keepdims=True)
        terms -= terms[0]
        return terms @ nnls(terms, profile)[0] - profile

    edge = along[-1] / _INSIDE
    bounds = [_STEP, _WING_POWERS[0], -edge], [3 * edge, _WING_POWERS[1], edge]
    fit = least_squares(misses, [0.6 * edge, 3, -0.1 * edge], bounds=bounds, max_nfev=30)
    return float(fit.x[0]), float(fit.x[1]), float(np.sqrt(np.mean(fit.fun**2)))


def _offset(limb: _Limb, plane: Array, along: Array) -> Array:
    """Return how far one colour's limb lies from the outline, down and across."""
    rises = np.maximum(np.diff(limb.cuts(plane, along)), 0) ** 2
    depths = rises @ along[1:] / (rises.sum(axis=1) + 1e-30)
    # A colour may be larger all round, too. Where the limb is short, the two cannot be told apart.
    terms = np.column_stack([limb.normals, np.ones(len(depths))])
    return np.linalg.lstsq(terms, depths, rcond=0.2)[0][:2]
