"""The state of the Deblur tab. Panels watch it and call its commands; jobs fill it in."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tvrestore.arrays import Array, whole
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.display.view import View
from tvrestore.workspace.display.viewport import Point, Viewport, centre_of, contains
from tvrestore.workspace.experiments.metrics import Quality
from tvrestore.workspace.session.choices import Choices, Finding
from tvrestore.workspace.session.history import History
from tvrestore.workspace.session.open_picture import OpenPicture
from tvrestore.workspace.session.results import Excerpt, OnShow, Result, Whole, index_for
from tvrestore.workspace.session.shelf import Shelf
from tvrestore.workspace.session.topics import Topic, Watched

if TYPE_CHECKING:
    from tvrestore.imaging.exploring import Exploration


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
        self.on_show: OnShow | None = None  # The gallery fetches it, a moment after a change.
        self._shelf = Shelf()
        self._proof: tuple[object, Exploration] | None = None  # With the run that it is of.
        self._whole: Whole | None = None
        self.picked_kappa: float | None = None  # None follows the suggestion.
        self.original: Array | None = None
        self.quality: Quality | None = None
        self.view = View()
        self.viewport = Viewport()
        self.project_file: Path | None = None
        self._saved: tuple[object, ...] = ()

    @property
    def choices(self) -> Choices:
        return self.history.present

    @property
    def scene(self) -> str:
        """The scene that is chosen, or that the picture calls for."""
        settings = self.choices.settings
        if self.source:
            return resolved(self.source.picture, settings).scene
        return "plain" if settings.scene == "auto" else settings.scene

    @property
    def search(self) -> KernelChoice:
        """The search that gave the blur or is to give it, or else the general one."""
        return self.choices.last_search or KernelChoice()

    @property
    def index(self) -> int:
        """Which result is shown: the one nearest to the picked kappa, or else the suggested."""
        path = self.on_screen and self.on_screen.path
        return index_for(path, self.picked_kappa) if path else 0

    @property
    def shown(self) -> Result | None:
        """The result, once it has a picture to show."""
        return self.result if self.result and self.result.has_picture else None

    @property
    def on_screen(self) -> Result | None:
        """The result, or until it has a picture the outdated one."""
        return self.shown or self.outdated

    @property
    def proven(self) -> "Exploration | None":
        """The result's path, with the best lower bounds that have been proven since."""
        if self.result and self._proof and self._proof[0] is self.result.run:
            return self._proof[1]
        return self.result.path if self.result else None

    @property
    def whole(self) -> Whole | None:
        """The full-size picture for the result on show, if it has been restored."""
        done = self._whole
        is_same = done and self.result and self.result.looks_as(done.result)
        return done if done and is_same and done.index == self.index else None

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
            return self.choices.spared.last_opening or source.liveliest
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
        self.outdated, self.on_show, self._whole, self._shelf = None, None, None, Shelf()
        self._proof = None
        mode, brush, wide = self.view.mode, self.view.brush, max(4, min(source.shape) // 6)
        self.view = View(mode, levels=source.first_levels, brush=brush, wide_brush=wide)
        self.announce(~Topic(0))

    def change(self, choices: Choices, gesture: str | None = None) -> None:
        """Make a step that can be undone."""
        self._step(lambda: self.history.push(choices, gesture))

    def tune(self, gesture: str | None = None, **changes: Any) -> None:
        """Change some of the settings. Raises `InputError` for a value that cannot be used."""
        for one, other in (("kappa", "noise"), ("noise", "kappa")):  # Each settles the other.
            changes = ({other: None} if changes.get(one) else {}) | changes
        if changes.get("scene", self.scene) not in (self.scene, self.choices.settings.scene):
            changes["kappa"] = None  # Each scene has its own units.
        tuned = replace(self.choices.settings, **changes)
        if tuned.kappa != self.choices.settings.kappa:
            self.picked_kappa = tuned.kappa
        self.change(replace(self.choices, settings=tuned), gesture)

    def edit_kernel(self, **edits: Any) -> None:
        blur = self.choices.blur
        self.tune(blur=replace(blur, edits=replace(blur.edits, **edits)))

    def flip_kernel(self, name: Literal["flip_rows", "flip_columns"]) -> None:
        """Flip the kernel as it is seen. The edits flip before they turn, so the turn reverses."""
        edits = self.choices.blur.edits
        self.edit_kernel(**{name: not getattr(edits, name)}, quarter_turns=-edits.quarter_turns % 4)

    def choose_blur(self, blur: KernelChoice) -> None:
        self.change(self.choices.with_blur(blur))

    def search_anew(self, search: KernelChoice | None = None, **marks: Any) -> None:
        """Await a search, or the last one again, with any `stars`, `streak` or `search_region`."""
        self.change(replace(self.choices.with_blur(search or self.search), **marks))

    def adopt(self, finding: Finding) -> None:
        """Put what a search found in the place of that search."""
        self.picked_kappa = self.choices.settings.kappa
        self._step(lambda: self.history.amend(self.choices.with_finding(finding)))

    def recentre(self) -> None:
        """Lay the grid of kappas around the one on show."""
        self.tune(kappa=self.kappa, noise=None)

    def undo(self) -> None:
        self._step(self.history.undo)

    def redo(self) -> None:
        self._step(self.history.redo)

    def _step(self, move: Callable[[], None]) -> None:
        before, scene = self.choices, self.scene
        move()
        if self.choices is before:
            return
        topics = Topic.CHOICES
        if self.choices.blur != before.blur:
            self.kernel = self.forming = None
            topics |= Topic.KERNEL
        if self.scene != scene:
            self.picked_kappa = self.choices.settings.kappa
        if not self.choices.solves_as(before):
            self._exchange_result()
            topics |= Topic.RESULT | Topic.QUALITY
        elif self.result:
            self.result = self.result.under(self.choices)
            if self.choices.finish != before.finish:
                self.quality = None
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
        self._proof = None
        self.result, self.quality = result and result.under(self.choices), None
        if self.shown and self.view.preview:
            self.view = replace(self.view, preview=None)
        self.announce(Topic.RESULT | Topic.QUALITY)

    def set_proof(self, result: Result, path: "Exploration") -> None:
        self._proof = result.run, path
        self.announce(Topic.PROOF)

    def forget_outdated(self) -> None:
        self.outdated = self.on_show = None
        self.announce(Topic.RESULT | Topic.SPRITES)

    def set_whole(self, restored: Whole) -> None:
        if self.result and self.result.looks_as(restored.result):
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
            last = len(result.ready) - 1
            self.picked_kappa = index if index is None else result.kappa(min(max(index, 0), last))
            self.announce(Topic.INDEX)

    def pick_nearest(self, kappa: float | None) -> None:
        self.picked_kappa = kappa
        self.announce(Topic.INDEX)

    def look(self, **view: Any) -> None:
        """Change some of the fields of `view`."""
        self.view = replace(self.view, **view)
        self.announce(Topic.VIEW)

    def move_view(self, viewport: Viewport) -> None:
        self.viewport = viewport
        self.announce(Topic.VIEWPORT)

    def toggle_pin(self) -> None:
        """Keep the result on show to compare others with, or let go of the one that is kept."""
        if self.view.pinned or not (shown := self.on_show):
            self.look(pinned=None)
            return
        pinned = Excerpt(shown.restored.pixels, shown.region, shown.title)
        mode = "side by side" if self.view.mode == "side by side" else "divider"
        self.look(pinned=pinned, mode=mode)

    def fingerprint(self) -> tuple[object, ...]:
        """Return a value that changes whenever a saved project would."""
        return self.source, self.choices, self.picked_kappa, id(self.original)

    def mark_saved(self, file: Path, fingerprint: tuple[object, ...]) -> None:
        if fingerprint[0] is self.source:
            self.project_file, self._saved = file, fingerprint[1:]
            self.announce(Topic.FILE)

    @property
    def has_unsaved_work(self) -> bool:
        """Whether closing would lose more than a run gives back: paint, or a project's changes."""
        if self.project_file:
            return self.fingerprint()[1:] != self._saved
        return self.choices.is_painted
