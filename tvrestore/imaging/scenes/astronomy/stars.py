"""Points of light gathered into stars, and the stars drawn at any width."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from tvrestore.arrays import Array
from tvrestore.imaging.psf.stars.shapes import WIDTH_PER_SIGMA, gaussians

SPLINE_VARIANCE = 0.25  # Square pixels: the spread of the points that hold one star between pixels.

_BLEND = 0.15  # Of a star's width. Points that make one hill when blurred by it are one star.
# An error of the kernel leaves faint points beside a star. Those below this part of its flux at
# one width, falling as the fourth power of the distance, belong to it.
_SATELLITE, _SATELLITE_REACH = 0.13, 2.5
_UNRESOLVED = 0.25  # Of a star's width. A smaller deviation of its points says nothing of its size.
_PAIR, _GRID_GAP = 0.8, 3.2  # The least gap of a pair in star widths, and the largest in pixels.
_PAIR_LIGHT = 100.0  # Deviations for each pixel of width. With less, noise can feign a pair.
_SHARED, _SHARING_STEPS = 1.9, 6  # A point within so many pixels of two stars belongs to both.
_WINDOW = 0.6  # Of a star's width: the deviation that a matched filter gives a star.
_DRAWN = 6.0  # Deviations out to which a star is drawn.
_AT_ONCE = 1 << 21  # Pixels of stamps.


@dataclass(frozen=True, eq=False)
class Stars:
    """Rows and columns, a flux for each channel, and covariances.

    A covariance is zero but for what is truly wider than a star, such as a small galaxy.
    """

    places: Array
    fluxes: Array
    spreads: Array

    def drawn(self, shape: tuple[int, ...], width: float) -> Array:
        """Return channels x rows x columns, with each star a round Gaussian of this width."""
        spreads = self.spreads + (width / WIDTH_PER_SIGMA) ** 2 * np.eye(2)
        halves = np.ceil(_DRAWN * np.sqrt(np.linalg.eigvalsh(spreads)[:, 1])).astype(int)
        planes = np.zeros((self.fluxes.shape[1], shape[0] * shape[1]), np.float32)
        for half in np.unique(halves):
            line, alike = np.arange(-half, half + 1), np.flatnonzero(halves == half)
            for group in np.array_split(alike, 1 + len(alike) * len(line) ** 2 // _AT_ONCE):
                places = self.places[group]
                rows, columns = (np.rint(each).astype(int)[:, None] + line for each in places.T)
                stamps = gaussians(rows - places[:, :1], columns - places[:, 1:], spreads[group])
                stamps /= stamps.sum(axis=(1, 2), keepdims=True)
                inside = ((rows >= 0) & (rows < shape[0]))[:, :, None]
                inside = inside & ((columns >= 0) & (columns < shape[1]))[:, None]
                pixels = (rows[:, :, None] * shape[1] + columns[:, None])[inside]
                for plane, fluxes in zip(planes, self.fluxes[group].T, strict=True):
                    np.add.at(plane, pixels, (stamps * fluxes[:, None, None])[inside].astype("f4"))
        return planes.reshape(-1, *shape)


def hills(places: Array, light: Array, width: float) -> Array:
    """Return for each point the number of the hill that it stands on."""
    at = places - places.min(axis=0) + 1
    plane, numbers = np.zeros(at.max(axis=0) + 2, np.float32), np.full(at.max(axis=0) + 2, -1)
    plane[tuple(at.T)], numbers[tuple(at.T)] = light, np.arange(len(places))
    plane = np.where(numbers < 0, -1, ndimage.gaussian_filter(plane, _BLEND * width))
    steps = np.array([[0, 0]] + [[i, j] for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])
    around = tuple((at[:, None] + steps).T)
    return _roots(numbers[around][plane[around].argmax(axis=0), np.arange(len(places))])


def gathered(places: Array, fluxes: Array, width: float) -> Stars:
    """Return the stars that points with these fluxes, points x channels, make up."""
    lit = fluxes.sum(axis=1) > 0
    places, fluxes = places[lit], fluxes[lit].astype(np.float64)
    if not lit.any():
        return Stars(np.empty((0, 2)), fluxes, np.empty((0, 2, 2)))
    places, fluxes, hill = _shared(places, fluxes, hills(places, fluxes.sum(axis=1), width))
    light = fluxes.sum(axis=1)
    owners = _owners(_means(hill, light, places), np.bincount(hill, light), width)
    star, body = _roots(owners)[hill], light * (owners[hill] == hill)

    offsets = places - _means(star, body, places)[star]
    squares = (offsets[:, :, None] * offsets[:, None]).reshape(-1, 4)
    sizes, axes = np.linalg.eigh(_means(star, body, squares).reshape(-1, 2, 2))
    sizes -= SPLINE_VARIANCE
    excess = np.maximum(sizes - (_UNRESOLVED * width) ** 2, 0)
    # The grid of points cannot show the gap in a pair that is very close, but its moments can.
    gaps = 2 * np.sqrt(np.maximum(sizes[:, 1], 0))
    is_pair = (excess[:, 0] == 0) & (gaps > _PAIR * width) & (gaps < _GRID_GAP)
    is_pair &= np.bincount(star, light) > _PAIR_LIGHT * width * fluxes.shape[1] ** 0.5
    along = np.sum(offsets * axes[star, :, 1], axis=1, keepdims=True)
    third = _means(star, body, along**3)[is_pair, 0]

    middles = _means(star, light, places)
    for _ in range(2):  # Outlying points are mostly noise, so they count less for the position.
        distances = np.sum((places - middles[star]) ** 2, axis=1) * ~is_pair[star]
        window = np.exp(-0.5 * distances / (_WINDOW * width) ** 2)
        middles = _means(star, light * window + 1e-30, places)
    totals = np.stack([np.bincount(star, each) for each in fluxes.T], axis=1)
    stars = Stars(middles, totals, axes * excess[:, None] @ axes.mT)
    return _with_pairs(stars, is_pair, axes[is_pair, :, 1], sizes[is_pair, 1], third)


def _shared(places: Array, fluxes: Array, hill: Array) -> tuple[Array, Array, Array]:
    """Cut each point that lies between two close hills in two, as a mixture of two stars would."""
    light = fluxes.sum(axis=1)
    distances, nearest = KDTree(_means(hill, light, places)).query(places, 2)
    between = (distances[:, 1] < _SHARED) & (nearest == hill[:, None]).any(axis=1)
    own = np.flatnonzero(between)
    other = np.arange(len(own)) + len(places)
    hill = np.concatenate([hill, nearest[own].sum(axis=1) - hill[own]])
    places, fluxes = (np.concatenate([each, each[own]]) for each in (places, fluxes))
    light, shares = fluxes.sum(axis=1), np.ones(len(places))
    shares[own] = shares[other] = 0.5
    for _ in range(_SHARING_STEPS):
        offsets = places - _means(hill, light * shares, places)[hill]
        claims = np.bincount(hill, light * shares)[hill]
        claims *= np.exp(-0.5 * np.sum(offsets**2, axis=1) / SPLINE_VARIANCE)
        shares[own] = np.clip(claims[own] / (claims[own] + claims[other] + 1e-300), 1e-6, 1 - 1e-6)
        shares[other] = 1 - shares[own]
    return places, fluxes * shares[:, None], hill


def _owners(centres: Array, totals: Array, width: float) -> Array:
    """Return for each hill the brighter one whose satellite it is, or else itself."""
    pairs = KDTree(centres).query_pairs(_SATELLITE_REACH * width, output_type="ndarray")
    faint, bright = np.take_along_axis(pairs, np.argsort(totals[pairs], axis=1), axis=1).T
    apart = np.hypot(*(centres[faint] - centres[bright]).T) / width
    pulls = _SATELLITE * totals[bright] / (totals[faint] * np.maximum(apart, 0.1) ** 4)
    owners, order = np.arange(len(totals)), np.argsort(pulls)
    order = order[pulls[order] > 1]
    owners[faint[order]] = bright[order]  # The strongest pull is written last.
    return owners


def _with_pairs(stars: Stars, is_pair: Array, ways: Array, second: Array, third: Array) -> Stars:
    """Replace some stars by the two points that have these moments along these directions."""
    skew = np.clip(third / second**1.5, -2, 2)
    steps = skew / 2 + np.array([[1], [-1]]) * np.sqrt(1 + skew**2 / 4)
    shares = 1 / (1 + steps**2)
    places = stars.places[is_pair] + (steps * np.sqrt(second))[..., None] * ways
    return Stars(
        np.concatenate([stars.places[~is_pair], *places]),
        np.concatenate([stars.fluxes[~is_pair], *(shares[..., None] * stars.fluxes[is_pair])]),
        np.concatenate([stars.spreads[~is_pair], np.zeros((steps.size, 2, 2))]),
    )


def _means(groups: Array, weights: Array, values: Array) -> Array:
    sums = np.stack([np.bincount(groups, weights * column) for column in values.T], axis=1)
    return sums / np.bincount(groups, weights)[:, None]


def _roots(parents: Array) -> Array:
    """Follow each entry's parents to their end, and number the ends from 0."""
    for _ in range(len(parents).bit_length()):
        parents = parents[parents]
    return np.unique(parents, return_inverse=True)[1]
