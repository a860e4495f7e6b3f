"""Where the three views of a stack lie in their widget, and which voxel is where."""

from dataclasses import dataclass, replace
from functools import cached_property

from PySide6.QtCore import QPointF, QRectF, QSize

from tvrestore.arrays import Region, shape_of, whole
from tvrestore.workspace.display.sections import PLANES
from tvrestore.workspace.display.viewport import MOST_ZOOM

_MARGIN, _GAP = 12, 6
_THICKNESS = 0.35  # Of the widget's shorter side, for a side view once it is zoomed in.
_SURROUNDINGS = 1.15  # A box is fitted with a little of the stack around it.


@dataclass(frozen=True)
class Panes:
    """The view from above, with that along y under it and that along x to its right.

    Attributes:
        proportions: the voxel's sides along z, y and x.
        centre: the z, y and x wanted in the middle. The stack always fills its panes.
        zoom: units of the widget for one of `proportions`.
    """

    size: QSize
    space: tuple[int, ...]
    proportions: tuple[float, ...]
    has_sides: bool
    centre: tuple[float, ...] = (0, 0, 0)
    zoom: float = 1.0

    def at(self, centre: tuple[float, ...], zoom: float) -> "Panes":
        zoom = max(min(zoom, MOST_ZOOM), self.fitting(whole(self.space))[1])
        panes = replace(self, zoom=zoom)
        halves = (side / panes._scale(axis) / 2 for axis, side in enumerate(panes._sides))
        limits = zip(centre, halves, self.space, strict=True)
        return replace(panes, centre=tuple(min(max(c, half), n - half) for c, half, n in limits))

    def fitting(self, region: Region) -> tuple[tuple[float, ...], float]:
        """Return the centre and the zoom at which a region fills the view from above."""
        wanted = zip(shape_of(region), self.space, self.proportions, strict=True)
        _, height, width = (min(side * _SURROUNDINGS, n) * p for side, n, p in wanted)
        depth = self.space[0] * self.proportions[0] * self.has_sides
        zoom = min(
            max(room / (side + depth), (room - self._thickest) / side)
            for room, side in zip(self._room, (height, width), strict=True)
        )
        return tuple((span.start + span.stop) / 2 for span in region), zoom

    def zoomed(self, factor: float, anchor: QPointF) -> "Panes":
        """Return the panes in which the voxel under `anchor` stays there, as far as it can."""
        axis, panes = self.axis_at(anchor) or 0, self.at(self.centre, self.zoom * factor)
        old, new = self.voxel(axis, anchor), panes.voxel(axis, anchor)
        return panes._moved({each: old[each] - new[each] for each in old})

    def panned(self, axis: int, by: QPointF) -> "Panes":
        down, across = PLANES[axis]
        return self._moved(
            {down: -by.y() / self._scale(down), across: -by.x() / self._scale(across)}
        )

    @cached_property
    def rects(self) -> dict[int, QRectF]:
        """The panes, by the axis that each looks along."""
        depth, height, width = self._sides
        beside = (depth + _GAP) * self.has_sides
        left, top = (
            (self.size.width() - width - beside) // 2,
            (self.size.height() - height - beside) // 2,
        )
        rects = {0: QRectF(left, top, width, height)}
        if self.has_sides:
            rects[1] = QRectF(left, top + height + _GAP, width, depth)
            rects[2] = QRectF(left + width + _GAP, top, depth, height)
        return rects

    def axis_at(self, point: QPointF) -> int | None:
        return next((axis for axis, rect in self.rects.items() if rect.contains(point)), None)

    def voxel(self, axis: int, point: QPointF) -> dict[int, float]:
        """Return where a point of a pane lies along the two axes that the pane shows."""
        offset = point - self.rects[axis].center()
        places = zip(PLANES[axis], (offset.y(), offset.x()), strict=True)
        return {each: self.centre[each] + by / self._scale(each) for each, by in places}

    def frame(self, axis: int, region: Region) -> QRectF:
        """Return where the rows and columns of a view lie in the widget."""
        (top, bottom), (left, right) = (
            [(end - self.centre[each]) * self._scale(each) for end in (span.start, span.stop)]
            for each, span in zip(PLANES[axis], region, strict=True)
        )
        return QRectF(left, top, right - left, bottom - top).translated(self.rects[axis].center())

    def _moved(self, by: dict[int, float]) -> "Panes":
        return self.at(tuple(c + by.get(axis, 0) for axis, c in enumerate(self.centre)), self.zoom)

    def _scale(self, axis: int) -> float:
        return self.zoom * self.proportions[axis]

    @property
    def _room(self) -> tuple[int, int]:
        lost = 2 * _MARGIN + _GAP * self.has_sides
        return self.size.height() - lost, self.size.width() - lost

    @property
    def _thickest(self) -> float:
        """How thick a side view may be. When all is in view, that is the stack's whole depth."""
        depth, *sides = (n * side for n, side in zip(self.space, self.proportions, strict=True))
        fitted = min(
            room * depth / (side + depth) for room, side in zip(self._room, sides, strict=True)
        )
        return max(fitted, _THICKNESS * min(self._room)) * self.has_sides

    @cached_property
    def _sides(self) -> tuple[int, ...]:
        """The lengths on the screen of what the panes show along z, y and x."""
        depth, *rest = (length * self._scale(axis) for axis, length in enumerate(self.space))
        depth = min(depth, self._thickest)
        shown = (min(side, room - depth) for side, room in zip(rest, self._room, strict=True))
        return tuple(max(1, int(side)) for side in (depth, *shown))
