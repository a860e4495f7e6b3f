"""Numbers read off the pictures: the pixel under the pointer, and the values along a line."""

import math

import numpy as np

from tvrestore.arrays import Array, Region, whole
from tvrestore.workspace.display.viewport import Point, contains
from tvrestore.workspace.session.state import Session

_MOST_PROFILE_POINTS = 1500


def _pictures(session: Session) -> dict[str, tuple[Array, Region]]:
    source, result, pinned = session.source, session.shown and session.on_show, session.view.pinned
    assert source
    pictures = {"before": (source.picture.pixels, whole(source.shape))}
    if session.whole:
        pictures["after"] = (session.whole.restored.picture.pixels, whole(source.shape))
    elif result:
        pictures["after"] = (result.restored.pixels, result.region)
    if pinned:
        pictures["pinned"] = (pinned.pixels, pinned.region)
    return pictures


def readout(session: Session, point: Point) -> str:
    """Return the place of a pixel and its values before and after, in the file's own units."""
    source = session.source
    if source is None or not contains(whole(source.shape), point):
        return ""
    column, row = map(math.floor, point)
    encoding = source.picture.encoding
    form = "z.0f" if encoding and encoding.normalised else ".5g"
    texts = []
    for name, (pixels, region) in _pictures(session).items():
        if name != "pinned" and contains(region, point):
            values = np.atleast_1d(pixels[row - region[0].start, column - region[1].start])
            texts.append(" ".join(f"{v:{form}}" for v in source.as_stored(values.astype(float))))
    return f"x {column}  y {row}   {' → '.join(texts)}"


def profile(session: Session, start: Point, end: Point) -> tuple[Array, dict[str, Array]]:
    """Return distances along a line, and the mean of the channels there in each picture."""
    assert session.source
    length = math.dist(start, end)
    count = min(round(length) + 1, _MOST_PROFILE_POINTS)
    columns, rows = np.floor(np.linspace(start, end, count)).astype(int).T
    curves = {}
    for name, (pixels, region) in _pictures(session).items():
        r, c = rows - region[0].start, columns - region[1].start
        inside = (r >= 0) & (r < pixels.shape[0]) & (c >= 0) & (c < pixels.shape[1])
        values = np.full(count, np.nan)
        with np.errstate(invalid="ignore"):
            values[inside] = np.atleast_3d(pixels)[r[inside], c[inside]].mean(axis=1)
        curves[name] = session.source.as_stored(values)
    return np.linspace(0, length, count), curves
