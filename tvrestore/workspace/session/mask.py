"""The painted mask, kept as strokes: a step of undo then costs no copy of the picture."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tvrestore.arrays import Array, whole
from tvrestore.workspace.display.viewport import Point, Shape, between

_LONGEST_PIECE = 256  # Pixels; a long diagonal would otherwise visit a huge box.


@dataclass(frozen=True)
class Stroke:
    """A round brush drawn through `points`. It covers the pixels whose centres it passes over."""

    points: tuple[Point, ...]
    diameter: float
    erases: bool = False

    @property
    def middle(self) -> Point:
        return self.points[len(self.points) // 2]


@dataclass(frozen=True, eq=False)
class Mask:
    """Strokes over a `base` that came from a project or a recipe, or over a full sheet."""

    base: Array | None = None
    strokes: tuple[Stroke, ...] = ()
    starts_full: bool = False

    @property
    def is_blank(self) -> bool:
        return (
            self.base is None
            and not self.starts_full
            and all(stroke.erases for stroke in self.strokes)
        )

    @property
    def last_opening(self) -> Point | None:
        """The middle of the last stroke that opened a full sheet."""
        openings = [stroke for stroke in self.strokes if stroke.erases and self.starts_full]
        return openings[-1].middle if openings else None

    def with_stroke(self, stroke: Stroke) -> "Mask":
        return replace(self, strokes=(*self.strokes, stroke))

    def with_opening(self, stroke: Stroke) -> "Mask":
        """Add a stroke that erases. On a mask that was only painted, all else is covered first."""
        if self.starts_full or self.base is not None:
            return self.with_stroke(stroke)
        return Mask(None, (stroke,), True)

    def raster(self, shape: Shape) -> Array | None:
        """Return True for each pixel that is covered, or None if there is none."""
        if self.is_blank:
            return None
        pixels = np.full(shape, self.starts_full) if self.base is None else self.base.copy()
        for stroke in self.strokes:
            for start, end in pairwise((stroke.points[0], *stroke.points)):
                pieces = math.ceil(math.dist(start, end) / _LONGEST_PIECE) or 1
                for a, b in pairwise(np.linspace(start, end, pieces + 1)):
                    _draw(pixels, a, b, stroke)
        return pixels if pixels.any() else None


NO_MASK = Mask()


def _draw(pixels: Array, start: Array, end: Array, stroke: Stroke) -> None:
    radius = stroke.diameter / 2
    corners = np.minimum(start, end) - radius, np.maximum(start, end) + radius
    box = between(tuple(corners[0]), tuple(corners[1]), whole(pixels.shape))
    rows, columns = np.ogrid[box]
    x, y = columns + 0.5 - start[0], rows + 0.5 - start[1]
    dx, dy = end - start
    along = np.clip((x * dx + y * dy) / (dx**2 + dy**2 or 1), 0, 1)
    pixels[box][np.hypot(x - along * dx, y - along * dy) <= radius] = not stroke.erases
