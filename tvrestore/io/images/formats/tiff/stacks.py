"""The planes of a TIFF file: its pages, as ImageJ or OME arrange them, and their channels."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from tvrestore.io.decoding import plain
from tvrestore.io.images.planes import label_planes

WHITE_IS_ZERO, BLACK_IS_ZERO = 0, 1
ASSOCIATED, UNASSOCIATED = 1, 2  # The kinds of extra sample that are alpha.
_AXES = {"T": "time", "Z": "z", "C": "channel", "I": "page", "Q": "plane"}


class Place(NamedTuple):
    """Where a plane is."""

    label: str
    pages: Any  # A sequence of pages: one of tifffile's series, or a list.
    page: int
    layer: int  # Within a page that has depth.
    channel: int | None  # Within a page whose samples are not colours.


def list_planes(tiff: Any) -> list[Place]:
    """Return the planes of an open TiffFile, leaving out thumbnails and masks."""
    described = [series for series in tiff.series if _is_described(series)]
    places: list[Place] = []
    if described and len(described) == len(tiff.series):
        for number, series in enumerate(described):
            name = plain(series.name or f"series {number}") if len(described) > 1 else ""
            places += _places(series, series.keyframe, name, _axes(series))
        return places
    tiff.pages.useframes = False
    pages = [tiff.pages.get(index) for index in range(len(tiff.pages))]
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    for number, page in enumerate(pages):
        places += _places([page], page, f"page {number}" if len(pages) > 1 else "", [])
    return places


def alpha_channel(page: Any) -> int | None:
    """Return the index of the sample that is alpha."""
    first = page.samplesperpixel - len(page.extrasamples)
    kinds = enumerate(page.extrasamples, start=first)
    return next((at for at, kind in kinds if at > 0 and kind in (ASSOCIATED, UNASSOCIATED)), None)


def _is_described(series: Any) -> bool:
    """Tell whether metadata arrange the series, and all of its pages are in this file."""
    if series.kind in ("generic", "uniform") or not series.keyframe.size:
        return False
    return series.kind != "ome" or all(page is not None for page in series)


def _axes(series: Any) -> list[tuple[str, int]]:
    """Return the name and length of each axis along which the pages of a series lie."""
    count = series.size // series.keyframe.size
    for end in range(len(series.shape) + 1):
        if math.prod(series.shape[:end]) == count:
            names = [_AXES.get(axis, axis.lower()) for axis in series.axes[:end]]
            return list(zip(names, series.shape[:end], strict=True))
    return [("page", count)]


def _places(pages: Any, page: Any, name: str, axes: list[tuple[str, int]]) -> Iterator[Place]:
    grey = page.photometric in (WHITE_IS_ZERO, BLACK_IS_ZERO)
    channels: list[int | None] = [None]
    if grey and page.samplesperpixel > 1:
        alpha = alpha_channel(page)
        channels = [at for at in range(min(page.samplesperpixel, 2**16)) if at != alpha]
    within = [("z", page.imagedepth), ("channel", len(channels))]
    for index, label in enumerate(label_planes(name, axes + within)):
        rest, channel = divmod(index, len(channels))
        number, layer = divmod(rest, page.imagedepth)
        yield Place(label, pages, number, layer, channels[channel])
