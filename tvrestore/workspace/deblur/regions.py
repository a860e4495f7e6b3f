"""The part of a large picture on which the 25 kappas are explored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.io.images import Picture

WHOLE_PIXELS = 1_100_000  # Up to 1024x1024, the 25 colour results take 0.3 GB and seconds.
REGION_SIDE = 640  # About what the view shows at 100% on a small screen.
_SAMPLES_PER_SIDE = 40  # Of a region, when its detail is judged.
_ALMOST = 0.95  # So coarse a judgement cannot tell regions apart more finely.


def is_large(picture: Picture) -> bool:
    """Tell whether the picture is too large to explore whole."""
    rows, columns = picture.pixels.shape[:2]
    return bool(rows * columns > WHOLE_PIXELS)


def default_region(picture: Picture) -> Region | None:
    """Return a region rich in detail, or None for a picture that is small enough to take whole."""
    if not is_large(picture):
        return None
    shape = picture.pixels.shape[:2]
    step = REGION_SIDE // _SAMPLES_PER_SIDE
    coarse = np.atleast_3d(picture.pixels[::step, ::step]).astype(np.float64)
    coarse[~np.isfinite(coarse)] = np.nan
    if picture.alpha is not None:
        coarse[picture.alpha[::step, ::step] == 0] = np.nan
    detail = np.zeros(coarse.shape[:2])
    detail[1:] += np.nan_to_num(np.abs(np.diff(coarse, axis=0))).sum(axis=2)
    detail[:, 1:] += np.nan_to_num(np.abs(np.diff(coarse, axis=1))).sum(axis=2)

    sides = [min(REGION_SIDE, length) for length in shape]
    for axis, side in enumerate(sides):
        windows = np.lib.stride_tricks.sliding_window_view(detail, -(-side // step), axis=axis)
        detail = windows.sum(axis=-1)
    # Of the regions that are about as rich as the richest, take the one nearest the middle.
    rich = np.argwhere(detail >= _ALMOST * detail.max())
    corner = rich[np.argmin(np.square(rich - (np.array(detail.shape) - 1) / 2).sum(axis=1))]
    top, left = (
        min(int(index) * step, length - side)
        for index, length, side in zip(corner, shape, sides, strict=True)
    )
    return slice(top, top + sides[0]), slice(left, left + sides[1])


def with_context(region: Region, margin: int, shape: tuple[int, ...]) -> tuple[Region, Region]:
    """Return the region grown by `margin` within a picture, and the region's place inside that."""
    outer, inner = [], []
    for span, length in zip(region, shape[:2], strict=True):
        start, stop, _ = span.indices(length)
        first = max(0, start - margin)
        outer.append(slice(first, min(length, stop + margin)))
        inner.append(slice(start - first, stop - first))
    return (outer[0], outer[1]), (inner[0], inner[1])


def cropped(picture: Picture, region: Region | None) -> Picture:
    """Return a region of the picture with the picture's metadata."""
    if region is None:
        return picture
    alpha = None if picture.alpha is None else picture.alpha[region]
    return replace(picture, pixels=picture.pixels[region], alpha=alpha)


class Crops(Sequence[Array]):
    """One region of each of several images, which are fetched only when asked for."""

    def __init__(self, images: Sequence[Array], region: Region) -> None:
        self._images = images
        self._region = region

    def __len__(self) -> int:
        return len(self._images)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Crops(self._images[index], self._region)
        return self._images[index][self._region]
