"""Which part of the picture is on the screen, and the geometry of regions."""

import math
from dataclasses import dataclass, replace

from tvrestore.arrays import Region, shape_of, whole

Point = tuple[float, float]  # x, then y. The pixel (row, column) spans x = column to column + 1.
Shape = tuple[int, ...]  # Rows, then columns.

MOST_ZOOM = 64.0
_LEAST_SIDE_SHOWN = 48  # Screen pixels: the picture cannot be zoomed out of sight.


@dataclass(frozen=True)
class Viewport:
    """A pane of `size` screen pixels, which shows `centre` in its middle at `zoom`."""

    size: Point = (1.0, 1.0)
    centre: Point = (0.0, 0.0)
    zoom: float = 1.0

    def to_screen(self, point: Point) -> Point:
        # The origin lies on a whole screen pixel, so that at 100% no pixel is interpolated.
        x, y = (round(s / 2 - c * self.zoom) for s, c in zip(self.size, self.centre, strict=True))
        return x + point[0] * self.zoom, y + point[1] * self.zoom

    def to_picture(self, point: Point) -> Point:
        x, y = self.to_screen((0, 0))
        return (point[0] - x) / self.zoom, (point[1] - y) / self.zoom

    def fitted(self, region: Region, fill: float = 0.96) -> "Viewport":
        """Return the view in which the region fills that part of the pane."""
        rows, columns = shape_of(region)
        zoom = min(fill * self.size[0] / columns, fill * self.size[1] / rows, MOST_ZOOM)
        return replace(self, centre=centre_of(region), zoom=1.0 if fill <= zoom < 1.2 else zoom)

    def zoomed(self, zoom: float, anchor: Point, shape: Shape) -> "Viewport":
        """Return the view at `zoom` in which the screen point `anchor` shows the same place."""
        zoom = min(max(zoom, min(1, _LEAST_SIDE_SHOWN / max(shape))), MOST_ZOOM)
        x, y = (
            (a - s / 2) * (1 / self.zoom - 1 / zoom) for a, s in zip(anchor, self.size, strict=True)
        )
        return replace(self, zoom=zoom).centred((self.centre[0] + x, self.centre[1] + y), shape)

    def panned(self, by: Point, shape: Shape) -> "Viewport":
        """Return the view after the picture is dragged `by` screen pixels."""
        x, y = (c - step / self.zoom for c, step in zip(self.centre, by, strict=True))
        return self.centred((x, y), shape)

    def centred(self, point: Point, shape: Shape) -> "Viewport":
        x, y = point
        return replace(self, centre=(min(max(x, 0), shape[1]), min(max(y, 0), shape[0])))

    def visible(self, shape: Shape) -> Region:
        """Return the pixels on the screen. There is always one."""
        return between(self.to_picture((0, 0)), self.to_picture(self.size), whole(shape))


def centre_of(region: Region) -> Point:
    rows, columns = region
    return (columns.start + columns.stop) / 2, (rows.start + rows.stop) / 2


def contains(region: Region, point: Point) -> bool:
    rows, columns = region
    return bool(columns.start <= point[0] < columns.stop and rows.start <= point[1] < rows.stop)


def between(one: Point, other: Point, within: Region) -> Region:
    """Return the pixels of `within` that the rectangle touches, or else the nearest."""

    def span(a: float, b: float, limit: slice) -> slice:
        start = min(max(math.floor(min(a, b)), limit.start), limit.stop - 1)
        return slice(start, max(min(math.ceil(max(a, b)), limit.stop), start + 1))

    return span(one[1], other[1], within[0]), span(one[0], other[0], within[1])


def around(centre: Point, shape: Shape, within: Region) -> Region:
    """Return a region of that shape about `centre`, moved and cut to lie inside `within`."""

    def span(middle: float, length: int, limit: slice) -> slice:
        length = min(length, limit.stop - limit.start)
        start = min(max(round(middle - length / 2), limit.start), limit.stop - length)
        return slice(start, start + length)

    return span(centre[1], shape[0], within[0]), span(centre[0], shape[1], within[1])


def limited(region: Region, least_side: int, most_pixels: int, within: Region) -> Region:
    """Return the region grown or shrunk about its centre to a size that can be worked on."""
    rows, columns = (max(side, least_side) for side in shape_of(region))
    scale = min(1.0, math.sqrt(most_pixels / (rows * columns)))
    return around(
        centre_of(region), (max(1, int(rows * scale)), max(1, int(columns * scale))), within
    )


def relative(region: Region, outer: Region) -> Region:
    """Return `region` as an index into the pixels of `outer`."""
    rows, columns = (
        slice(inner.start - base.start, inner.stop - base.start)
        for inner, base in zip(region, outer, strict=True)
    )
    return rows, columns
