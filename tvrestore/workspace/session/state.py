"""The state of the Deblur tab. Panels watch it and call its commands; jobs fill it in."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tvrestore.arrays import Array
from tvrestore.workspace.deblur.jobs import Kernel
from tvrestore.workspace.deblur.settings import Depth, KernelChoice
from tvrestore.workspace.display.view import View
from tvrestore.workspace.display.viewport import Point, Viewport, centre_of, contains, whole
from tvrestore.workspace.experiments.metrics import Quality
from tvrestore.workspace.session.choices import Choices
from tvrestore.workspace.session.history import History
from tvrestore.workspace.session.open_picture import OpenPicture
from tvrestore.workspace.session.results import Excerpt, Result, Whole
from tvrestore.workspace.session.shelf import Shelf
from tvrestore.workspace.session.topics import Topic, Watched


class Session(Watched):
    """One picture and the work on it.

    `result` always belongs to the present choices. When they change it becomes `outdated`, which
    is only looked at, dimmed, until the next run has a picture.
    """

    def __init__(self) -> None:
        super().__init__()
        self.source: OpenPicture | None = None
        self.history = History(Choices())
        self.kernel: Kernel | None = None
        self.forming: Array | None = None  # The kernel so far, during a search.
        self.result: Result | None = None
        self.outdated: Result | None = None
        self._shelf = Shelf()
        self._whole: Whole | None = None
        self.picked_kappa: float | None = None  # None follows the suggestion.
        self.original: Array | None = None
        self.quality: Quality | None = None
        self.view = View()
        self.viewport = Viewport()
        self.depth: Depth | None = None
        self.project_file: Path | None = None
        self._saved: tuple[object, ...] = ()

    @property
    def choices(self) -> Choices:
        return self.history.present

    @property
    def index(self) -> int:
        """Which result is shown: the one nearest to the picked kappa, or else the suggested."""
        path = self.on_screen and self.on_screen.path
        if not path:
            return 0
        if self.picked_kappa is None:
            return path.suggested
        return int(np.argmin(np.abs(np.log(path.kappas / self.picked_kappa))))

    @property
    def shown(self) -> Result | None:
        """The result, once it has a picture to show."""
        return self.result if self.result and self.result.has_picture else None

    @property
    def on_screen(self) -> Result | None:
        """The result, or until it has a picture the outdated one."""
        return self.shown or self.outdated

    @property
    def whole(self) -> OpenPicture | None:
        """The full-size picture for the result on show, if it has been restored."""
        return self._whole.restored if self._whole and self._whole.index == self.index else None

    @property
    def kappa(self) -> float | None:
        """The kappa of the picture on show, or else the one that was asked for."""
        if self.shown:
            return self.shown.kappa(self.index)
        return self.picked_kappa or self.choices.settings.kappa

    @property
    def detail(self) -> Point:
        """What the thumbnails show: the middle of the view, once the user has zoomed or panned."""
        source, region = self.source, self.choices.region
        if region and not contains(region, self.viewport.centre):
            return centre_of(region)
        is_all_seen = source and self.viewport.visible(source.shape) == whole(source.shape)
        if source and is_all_seen and region is None:
            return source.liveliest
        return self.viewport.centre

    def open(
        self,
        source: OpenPicture,
        choices: Choices,
        original: Array | None = None,
        picked_kappa: float | None = None,
    ) -> None:
        """Start afresh on another picture."""
        self.source, self.original, self.picked_kappa = source, original, picked_kappa
        self.history = History(choices)
        self.kernel = self.forming = self.result = self.quality = self.project_file = None
        self.outdated, self._whole, self._shelf = None, None, Shelf()
        self.view = View(self.view.mode, levels=source.first_levels, brush=self.view.brush)
        self.announce(~Topic(0))

    def change(self, choices: Choices, gesture: str | None = None) -> None:
        """Make a step that can be undone."""
        self._step(lambda: self.history.push(choices, gesture))

    def tune(self, **settings: Any) -> None:
        """Change some of the settings. Raises `InputError` for a value that cannot be used."""
        tuned = replace(self.choices.settings, **settings)
        if tuned.kappa != self.choices.settings.kappa:
            self.picked_kappa = tuned.kappa
        self.change(replace(self.choices, settings=tuned))

    def edit_kernel(self, **edits: Any) -> None:
        blur = self.choices.blur
        self.tune(blur=replace(blur, edits=replace(blur.edits, **edits)))

    def flip_kernel(self, name: Literal["flip_rows", "flip_columns"]) -> None:
        """Flip the kernel as it is seen. The edits flip before they turn, so the turn reverses."""
        edits = self.choices.blur.edits
        self.edit_kernel(**{name: not getattr(edits, name)}, quarter_turns=-edits.quarter_turns % 4)

    def choose_blur(self, blur: KernelChoice, **marks: Any) -> None:
        """Take another kernel or search, with any `stars` or `search_region` for it."""
        self.change(replace(self.choices.with_blur(blur), **marks))

    def adopt(self, kernel: Kernel) -> None:
        """Put what a search found in the place of that search."""
        found = self.choices.with_finding(kernel)
        self.picked_kappa = self.choices.settings.kappa
        self._step(lambda: self.history.amend(found))

    def recentre(self) -> None:
        """Lay the grid of kappas around the one on show."""
        self.tune(kappa=self.kappa, noise=None)

    def undo(self) -> None:
        self._step(self.history.undo)

    def redo(self) -> None:
        self._step(self.history.redo)

    def _step(self, move: Callable[[], None]) -> None:
        before = self.choices
        move()
        if self.choices is before:
            return
        topics = Topic.CHOICES
        if self.choices.blur != before.blur:
            self.kernel = self.forming = None
            topics |= Topic.KERNEL
        if not self.choices.restores_as(before):
            self._exchange_result()
            topics |= Topic.RESULT | Topic.QUALITY
        if (view := self.view.suited_to(self.choices)) is not self.view:
            self.view = view
            topics |= Topic.VIEW
        self.announce(topics)

    def _exchange_result(self) -> None:
        """Put the result away, and bring back that of the new choices if it was kept."""
        kept = self._shelf.take(self.choices)
        if self.shown and self.shown.ready.all():
            self._shelf.put(self.shown.stopped())
        self.outdated = None if kept else self.on_screen
        self.result, self.quality, self._whole = kept, None, None
        if kept:
            self.kernel = kept.kernel

    def set_kernel(self, kernel: Kernel | None, forming: Array | None = None) -> None:
        self.kernel, self.forming = kernel, forming
        self.announce(Topic.KERNEL)

    def set_result(self, result: Result | None) -> None:
        self.outdated = None if result and result.has_picture else self.on_screen
        if not (result and self.result and self._whole and result.continues(self.result)):
            self._whole = None
        self.result, self.quality = result, None
        if self.shown and self.view.preview:
            self.view = replace(self.view, preview=None)
        self.announce(Topic.RESULT | Topic.QUALITY)

    def forget_outdated(self) -> None:
        self.outdated = None
        self.announce(Topic.RESULT)

    def set_whole(self, restored: Whole) -> None:
        if self.result and self.result.continues(restored.result):
            self._whole = restored
            self.announce(Topic.INDEX)

    def set_original(self, original: Array | None) -> None:
        self.original = original
        self.set_quality(None)

    def set_quality(self, quality: Quality | None) -> None:
        self.quality = quality
        self.announce(Topic.QUALITY)

    def pick(self, index: int | None) -> None:
        """Show the result at `index`, or with None the suggested one."""
        if (result := self.on_screen) and result.path:
            last = len(result.images) - 1
            self.picked_kappa = index if index is None else result.kappa(min(max(index, 0), last))
            self.announce(Topic.INDEX)

    def pick_nearest(self, kappa: float) -> None:
        self.picked_kappa = kappa
        self.pick(self.index)

    def look(self, **view: Any) -> None:
        """Change some of the fields of `view`."""
        self.view = replace(self.view, **view)
        self.announce(Topic.VIEW)

    def move_view(self, viewport: Viewport) -> None:
        self.viewport = viewport
        self.announce(Topic.VIEWPORT)

    def toggle_pin(self) -> None:
        """Keep the result on show to compare others with, or let go of the one that is kept."""
        if self.view.pinned or not self.shown:
            self.look(pinned=None)
            return
        result, index = self.shown, self.index
        pinned = Excerpt(result.images[index].copy(), result.region, result.title(index))
        mode = "side by side" if self.view.mode == "side by side" else "divider"
        self.look(pinned=pinned, mode=mode)

    def set_depth(self, depth: Depth | None) -> None:
        self.depth = depth
        self.announce(Topic.FILE)

    def fingerprint(self) -> tuple[object, ...]:
        """Return a value that changes whenever a saved project would."""
        return self.source, self.choices, self.picked_kappa, id(self.original), self.depth

    def mark_saved(self, file: Path, fingerprint: tuple[object, ...]) -> None:
        if fingerprint[0] is self.source:
            self.project_file, self._saved = file, fingerprint[1:]
            self.announce(Topic.FILE)

    @property
    def has_unsaved_work(self) -> bool:
        """Whether closing would lose more than a run gives back: a mask, or a project's changes."""
        if self.project_file:
            return self.fingerprint()[1:] != self._saved
        return not self.choices.mask.is_blank
