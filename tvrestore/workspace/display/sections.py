"""A stack seen from above and from two sides, before and after, ready for the screen."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tvrestore.arrays import Array, Region, whole
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.display.levels import Levels, peak_of
from tvrestore.workspace.display.sprites import Sprite, make_sprite
from tvrestore.workspace.session.stacks.open_stack import OpenStack
from tvrestore.workspace.session.stacks.state import BoxResult, StackSession, StackView

Kept = TypeVar("Kept")

# The axes that run down and across the view along z, along y and along x.
PLANES = {0: (1, 2), 1: (0, 2), 2: (1, 0)}
_EIGHT_BITS = Levels(0, 255)
_FAINTEST = 0.002  # Of a kernel's peak.


@dataclass(frozen=True)
class Shot:
    """All that the three views depend on, so that they can be drawn on another thread.

    Attributes:
        results: for each channel on show, its result if any, and the index of its kappa.
        box: that of the results.
    """

    source: OpenStack
    view: StackView
    results: dict[int, tuple[BoxResult | None, int]]
    box: Region | None
    amount: float

    @staticmethod
    def of(session: StackSession) -> "Shot":
        assert session.source
        view = replace(session.view, divider=0, peeking=False)
        channels = session.channels if view.overlay else [view.channel]
        found = {channel: session.on_screen(channel) for channel in channels}
        box = next((result.request.box for result in found.values() if result), None)
        results = {
            channel: (
                result if result and result.request.box == box else None,
                session.index(channel),
            )
            for channel, result in found.items()
        }
        return Shot(session.source, view, results, box, session.choices.settings.amount)

    def span(self, axis: int) -> slice:
        """Return what a view looks through. Beside a result, a projection keeps within its box."""
        if self.view.projection:
            return (self.box or whole(self.source.space))[axis]
        return slice(self.view.cursor[axis], self.view.cursor[axis] + 1)


@dataclass(frozen=True, eq=False)
class Sections:
    """The sprites of the views, by the axis that each looks along.

    Attributes:
        before: coarse first, then any finer part on top.
        after: lacks a view that misses the box.
        gain: how many times higher the chosen channel's white is after than before.
    """

    shot: Shot
    before: dict[int, list[Sprite]]
    after: dict[int, Sprite]
    gain: float


class SectionDrawer:
    """Draws one shot after another, and reuses from the last whatever has not changed."""

    def __init__(self) -> None:
        self._old: dict[Hashable, Any] = {}
        self._new: dict[Hashable, Any] = {}

    def draw(self, shot: Shot, stop: Callable[[], bool]) -> Sections:
        self._old, self._new = self._new, {}
        axes = list(PLANES) if shot.view.sides and shot.source.space[0] > 1 else [0]
        before = {axis: self._before(shot, axis, stop) for axis in axes}
        after, gains = {}, dict.fromkeys(shot.results, 1.0)
        if box := shot.box:
            volumes = {}
            for channel in shot.results:
                volumes[channel], gains[channel] = self._restored(shot, box, channel)
            for axis in axes:
                if span := _within(shot.span(axis), box[axis]):
                    planes = {c: section(volume, axis, span) for c, volume in volumes.items()}
                    after[axis] = _sprite(shot, planes, axis, box, gains)
        return Sections(shot, before, after, gains[shot.view.channel])

    def _kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key not in self._new:
            self._new[key] = self._old[key] if key in self._old else make()
        kept: Kept = self._new[key]
        return kept

    def _block(self, shot: Shot, channel: int, region: Region) -> Array:
        source, time = shot.source, shot.view.time
        key = source, time, channel, str(region)
        return self._kept(key, lambda: source.stack.read(time, channel, region))

    def _before(self, shot: Shot, axis: int, stop: Callable[[], bool]) -> list[Sprite]:
        source, view, span = shot.source, shot.view, shot.span(axis)
        step, everything = source.overviews.step, whole(source.space)

        def draw() -> list[Sprite]:
            coarse = slice(span.start // step, -(-span.stop // step)) if axis else span
            overviews = {
                c: source.overviews.of(view.time, c, lambda _: stop()) for c in shot.results
            }
            planes = {c: section(overview, axis, coarse) for c, overview in overviews.items()}
            sprites = [_sprite(shot, planes, axis, everything)]
            fine = (span, *everything[1:]) if axis == 0 and not view.projection else shot.box
            if step > 1 and fine and (part := _within(span, fine[axis])):
                planes = {c: section(self._block(shot, c, fine), axis, part) for c in shot.results}
                sprites.append(_sprite(shot, planes, axis, fine))
            return sprites

        key = source, view.time, frozenset(shot.results), view.levels, axis, str((span, shot.box))
        return self._kept(key, draw)

    def _restored(self, shot: Shot, box: Region, channel: int) -> tuple[Array, float]:
        """Return a channel's volume and the gain of its white. One that waits is shown as it is."""
        given, (result, index) = self._block(shot, channel, box), shot.results[channel]
        if result is None:
            return given, 1.0
        path, low = result.path, shot.view.levels[channel].low
        gain = (
            1.0
            if shot.view.same_white
            else self._kept((path, low), lambda: _gain(path, given, low))
        )
        volume = path.images[index]
        if shot.amount < 1:
            volume, gain = given + shot.amount * (volume - given), 1 + shot.amount * (gain - 1)
        return volume, gain


def section(volume: Array, axis: int, span: slice = slice(None)) -> Array:
    """Return the maximum over a span of one axis, laid out as the view along that axis is."""
    plane = np.fmax.reduce(volume[(*[slice(None)] * axis, span)], axis)
    return plane.T if axis == 2 else plane


def bright_part(kernel: Array) -> Array:
    """Return a kernel without the far haze, which would leave its core a speck on the screen."""
    bright = np.nonzero(kernel > _FAINTEST * kernel.max())
    return kernel[tuple(slice(places.min(), places.max() + 1) for places in bright)]


def _within(span: slice, part: slice) -> slice | None:
    """Return a span as an index into `part`, or None if it lies outside."""
    is_inside = part.start <= span.start < part.stop
    return slice(span.start - part.start, span.stop - part.start) if is_inside else None


def _gain(path: DeblurPath, given: Array, low: float) -> float:
    """One gain serves all 25, so that a step of the slider changes only what kappa changes."""
    before = peak_of(given) - low
    return max(1.0, (peak_of(path.images[path.suggested]) - low) / before) if before > 0 else 1.0


def _sprite(
    shot: Shot,
    planes: dict[int, Array],
    axis: int,
    region: Region,
    gains: dict[int, float] | None = None,
) -> Sprite:
    light: Any = 0
    for channel, plane in planes.items():
        levels = shot.view.levels[channel]
        white = levels.low + (gains[channel] if gains else 1) * (levels.high - levels.low)
        shown = replace(levels, high=white).apply(plane)
        colour = shot.source.stack.channels[channel].colour
        light = light + (
            shown[..., None] * (np.array(colour, np.float32) / 255) if len(planes) > 1 else shown
        )
    return make_sprite(light, None, _EIGHT_BITS, tuple(region[each] for each in PLANES[axis]))
