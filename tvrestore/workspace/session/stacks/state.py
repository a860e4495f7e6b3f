"""The state of the tab for stacks. Panels watch it and call its commands; jobs fill it in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tvrestore.arrays import shape_of
from tvrestore.imaging.result import DeblurPath
from tvrestore.io.volumes.stack import Spacing
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.session.history import History
from tvrestore.workspace.session.results import index_for
from tvrestore.workspace.session.stacks.choices import Request, StackChoices, given_optics
from tvrestore.workspace.session.stacks.open_stack import OpenStack
from tvrestore.workspace.session.topics import Topic, Watched
from tvrestore.workspace.volumes.kernels import NO_KERNEL

_SHELF_VOXELS = 100_000_000  # In the results that are kept for undo and for other times: 400 MB.


@dataclass(frozen=True)
class StackView:
    """How the stack is shown. None of it changes a result.

    Attributes:
        cursor: the z, y and x at which the three views cross.
        overlay: show all channels in their colours, and not only `channel` in grey.
        projection: show the maximum along each line of sight.
        same_white: a restored peak is several times higher, so by default it gets its own white.
    """

    time: int = 0
    channel: int = 0
    cursor: tuple[int, ...] = (0, 0, 0)
    levels: tuple[Levels, ...] = ()
    overlay: bool = True
    projection: bool = False
    sides: bool = True
    same_white: bool = False
    divider: float = 0.5
    peeking: bool = False


@dataclass(frozen=True, eq=False)
class BoxResult:
    """The 25 volumes of one run so far."""

    request: Request
    path: DeblurPath = field(repr=False)
    notices: tuple[str, ...] = ()

    @property
    def is_complete(self) -> bool:
        return self.path.status not in ("running", "cancelled")


class StackSession(Watched):
    """One stack and the work on it. Each channel has its own kernel, results and kappa."""

    def __init__(self) -> None:
        super().__init__()
        self.source: OpenStack | None = None
        self.history = History(StackChoices())
        self.view = StackView()
        self.picked: dict[int, float] = {}  # A channel without one follows the suggestion.
        self.project_file: Path | None = None
        self._saved: tuple[object, ...] = ()
        self._kernels: dict[tuple[int, KernelChoice], Kernel | str] = {}
        self._results: list[BoxResult] = []  # The newest is last.

    @property
    def choices(self) -> StackChoices:
        return self.history.present

    @property
    def channels(self) -> list[int]:
        """All channels, the chosen one first."""
        return sorted(range(len(self.choices.blurs)), key=lambda each: each != self.view.channel)

    @property
    def spacing(self) -> Spacing:
        """The voxel's sides in nm. What was typed overrides the file."""
        assert self.source
        given = given_optics(self.choices.blurs[self.view.channel]) or {}
        typed = given.get("z"), given.get("y", given.get("xy")), given.get("xy")
        sides = zip(typed, self.source.stack.spacing, strict=True)
        try:
            return Spacing(*(float(text) if text else side for text, side in sides))
        except ValueError:
            return self.source.stack.spacing

    @property
    def proportions(self) -> tuple[float, ...]:
        """The voxel's sides along z, y and x, in its widths."""
        width = self.spacing.x
        sides = (side / width if side and width else 1.0 for side in self.spacing)
        return tuple(side if 0.001 < side < 1000 else 1.0 for side in sides)

    def kernel(self, channel: int) -> Kernel | str | None:
        """Return a channel's kernel, or why it has none, or None while that is being found out."""
        return self._kernels.get((channel, self.choices.blurs[channel]))

    def request(self, channel: int) -> Request:
        return self.choices.request(self.view.time, channel)

    def result(self, channel: int) -> BoxResult | None:
        """Return a channel's result for the present choices and time."""
        wanted = self.source and self.request(channel)
        return next((each for each in self._results if each.request == wanted), None)

    def on_screen(self, channel: int) -> BoxResult | None:
        """Return a channel's result, or until there is one the last that a change has outdated."""
        if self.source is None or self.choices.blurs[channel] == NO_KERNEL:
            return None
        place = self.view.time, channel
        earlier = (r for r in self._results[::-1] if (r.request.time, r.request.channel) == place)
        return self.result(channel) or next(earlier, None)

    def index(self, channel: int) -> int:
        result = self.on_screen(channel)
        return index_for(result.path, self.picked.get(channel)) if result else 0

    def kappa(self, channel: int) -> float | None:
        """Return the kappa that an export would use for a channel, or None to choose it then."""
        result = self.result(channel)
        if result and (result.path.ready.all() or channel in self.picked):
            return float(result.path.kappas[self.index(channel)])
        return self.picked.get(channel) or self.choices.centres[channel]

    def open(self, source: OpenStack, choices: StackChoices, picked: dict[int, float]) -> None:
        """Start afresh on another stack."""
        self.source, self.history, self.picked = source, History(choices), picked
        self._kernels, self._results, self.project_file = {}, [], None
        levels = tuple(histogram.automatic for histogram in source.histograms)
        self.view = StackView(cursor=source.brightest, levels=levels, sides=self.view.sides)
        self.announce(~Topic(0))

    def change(self, choices: StackChoices, gesture: str | None = None) -> None:
        """Make a step that can be undone."""
        self._step(lambda: self.history.push(choices, gesture))

    def tune(self, name: str, value: Any, gesture: str | None = None) -> None:
        """Change a setting. Kappa is the chosen channel's; all channels share the rest."""
        settings = replace(self.choices.settings, **{name: value})  # Refuses a bad value.
        if name != "kappa":
            self.change(replace(self.choices, settings=settings), gesture)
            return
        self.picked.pop(self.view.channel, None)
        self.picked |= {self.view.channel: value} if value else {}
        self.change(self.choices.with_centre(self.view.channel, value))

    def centre_box(self, centre: tuple[float, ...]) -> None:
        """Move the box so that its middle is as near to a z, y and x as the stack allows."""
        assert self.source
        box = []
        for middle, side, length in zip(
            centre, shape_of(self.choices.box), self.source.space, strict=True
        ):
            start = min(max(round(middle - side / 2), 0), length - side)
            box.append(slice(start, start + side))
        self.change(replace(self.choices, box=tuple(box)), "box")

    def undo(self) -> None:
        self._step(self.history.undo)

    def redo(self) -> None:
        self._step(self.history.redo)

    def _step(self, move: Callable[[], None]) -> None:
        before = self.choices
        move()
        if self.choices is not before:
            self.announce(Topic.CHOICES | Topic.KERNEL | Topic.RESULT)

    def set_kernel(self, channel: int, blur: KernelChoice, kernel: Kernel | str) -> None:
        self._kernels[channel, blur] = kernel
        self.announce(Topic.KERNEL)

    def set_result(self, result: BoxResult) -> None:
        self._results = [*(r for r in self._results if r.request != result.request), result]
        in_use = [self.result(channel) for channel in self.channels]
        for old in [each for each in self._results if each not in in_use]:
            sizes = (len(r.path.kappas) * math.prod(shape_of(r.request.box)) for r in self._results)
            if sum(sizes) > _SHELF_VOXELS:
                self._results.remove(old)
        self.announce(Topic.RESULT)

    def pick(self, index: int | None) -> None:
        """Show the chosen channel's result at `index`, or with None the suggested one."""
        if result := self.on_screen(self.view.channel):
            kappas = result.path.kappas
            self.pick_nearest(
                None if index is None else kappas[min(max(index, 0), len(kappas) - 1)]
            )

    def pick_nearest(self, kappa: float | None) -> None:
        self.picked.pop(self.view.channel, None)
        self.picked |= {self.view.channel: float(kappa)} if kappa else {}
        self.announce(Topic.INDEX)

    def look(self, **view: Any) -> None:
        """Change some of the fields of `view`."""
        before, self.view = self.view, replace(self.view, **view)
        is_elsewhere = (before.time, before.channel) != (self.view.time, self.view.channel)
        self.announce(Topic.VIEW | (Topic.KERNEL | Topic.RESULT if is_elsewhere else Topic(0)))

    def move_cursor(self, places: dict[int, float]) -> None:
        """Move the crossing of the views along some axes, within the stack."""
        if self.source:
            wanted = (math.floor(places.get(axis, at)) for axis, at in enumerate(self.view.cursor))
            ends = zip(wanted, self.source.space, strict=True)
            self.look(cursor=tuple(min(max(at, 0), length - 1) for at, length in ends))

    def set_levels(self, levels: Levels) -> None:
        channel, kept = self.view.channel, self.view.levels
        self.look(levels=(*kept[:channel], levels, *kept[channel + 1 :]))

    def fingerprint(self) -> tuple[object, ...]:
        """Return a value that changes whenever a saved project would."""
        return self.source, self.choices, dict(self.picked)

    def mark_saved(self, file: Path, fingerprint: tuple[object, ...]) -> None:
        if fingerprint[0] is self.source:
            self.project_file, self._saved = file, fingerprint
            self.announce(Topic.FILE)

    @property
    def has_unsaved_work(self) -> bool:
        return self.project_file is not None and self.fingerprint() != self._saved
