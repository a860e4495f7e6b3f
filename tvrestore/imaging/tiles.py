"""A region cut into overlapping tiles, and their pictures joined again."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, product

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.imaging.scenes.scene import Finished


@dataclass(frozen=True, eq=False)
class _Span:
    """A tile along one axis. `home` is its extent in the tiling of the whole picture."""

    home: slice
    extent: slice
    source: slice
    target: slice
    weights: Array


@dataclass(frozen=True, eq=False)
class Tile:
    """One part of a region. The weights of all its tiles sum to 1 at each pixel.

    Attributes:
        extent: what to solve, in the picture.
        home: where in the picture its kernel is taken from.
        source, target: the pixels that count, in the tile's result and in the region's.
        weights: of those pixels, along each axis.
    """

    extent: Region
    home: Region
    source: Region
    target: Region
    weights: tuple[Array, ...]


def tiles_of(
    region: Region, space: Sequence[int], sides: Sequence[float], margins: Sequence[int]
) -> list[Tile]:
    """Return the tiles of the whole picture that touch a region, cut to it and to its margins."""
    axes = map(_spans, region, space, sides, margins)
    names = "extent", "home", "source", "target", "weights"
    return [
        Tile(*(tuple(getattr(span, name) for span in spans) for name in names))
        for spans in product(*axes)
    ]


def joined(parts: Iterable[tuple[Tile, Finished]], shape: Sequence[int]) -> Finished:
    """Fade the tiles of a region into each other, one at a time and in the order given."""
    picture: Array | None = None
    left_out: dict[str, Array] = {}
    notices: dict[str, None] = {}
    for tile, part in parts:
        values = part.picture[tile.source]
        notices |= dict.fromkeys(part.notices)
        if values.shape[: len(shape)] == tuple(shape) and all(w.min() == 1 for w in tile.weights):
            marks = {reason: marked[tile.source] for reason, marked in part.left_out.items()}
            return Finished(values, marks, part.notices)
        if picture is None:
            kind = np.result_type(values.dtype.type, np.float32)
            picture = np.zeros((*shape, *values.shape[len(shape) :]), kind)
        weights = reduce(np.multiply.outer, (w.astype(picture.dtype) for w in tile.weights))
        picture[tile.target] += values * weights[..., *[None] * (values.ndim - len(shape))]
        for reason, marked in part.left_out.items():
            if reason not in left_out:
                left_out[reason] = np.zeros(shape, bool)
            left_out[reason][tile.target] |= marked[tile.source]
    assert picture is not None
    return Finished(picture, left_out, tuple(notices))


def _spans(wanted: slice, length: int, side: float, margin: int) -> list[_Span]:
    """Cut an axis into even parts that reach `margin` past each cut and fade across it."""
    count = max(1, round(length / max(side, margin)))
    centres, fade = np.arange(wanted.start, wanted.stop) + 0.5, margin / 2
    spans = []
    for start, stop in pairwise(np.linspace(0, length, count + 1).round().astype(int).tolist()):
        rising = np.clip(0.5 + (centres - start) / fade, 0, 1) if start > 0 else 1.0
        falling = np.clip(0.5 + (stop - centres) / fade, 0, 1) if stop < length else 1.0
        weights = np.ones(len(centres)) * rising * falling
        if weights.any():
            target = slice(*(np.flatnonzero(weights)[[0, -1]] + [0, 1]).tolist())
            first = max(max(start, wanted.start) - margin, 0)
            extent = slice(first, min(min(stop, wanted.stop) + margin, length))
            shift = wanted.start - first
            source = slice(target.start + shift, target.stop + shift)
            spans.append(_Span(slice(start, stop), extent, source, target, weights[target]))
    return spans
