"""What a run gives the window: its pictures, as drafts at once and finished on demand."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tvrestore.arrays import Array, Region, shape_of, whole
from tvrestore.errors import Cancelled
from tvrestore.imaging.kappa.grid import nearest
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.jobs import Restored
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.session.choices import Choices
from tvrestore.workspace.session.open_picture import OpenPicture

if TYPE_CHECKING:
    from tvrestore.imaging.exploring import Exploration


@dataclass(frozen=True, eq=False)
class Result:
    """The pictures of one run so far. A noise level gives a `single` one, and no `path`.

    Whatever returns pixels may take a while, and is not for the window's own thread.
    """

    source: OpenPicture
    choices: Choices
    kernel: Kernel
    path: "Exploration | None"
    single: Restored | None = None
    run: object = field(default_factory=object)  # Shared by its snapshots, and by any resumption.

    @property
    def region(self) -> Region:
        return self.choices.region or whole(self.source.shape)

    @property
    def is_whole(self) -> bool:
        return shape_of(self.region) == self.source.shape

    @property
    def is_final(self) -> bool:
        return self.path is None or self.path.status != "running"

    @property
    def ready(self) -> Array:
        return np.ones(1, bool) if self.path is None else self.path.ready

    @cached_property
    def has_picture(self) -> bool:
        """Whether the solver has given anything yet. The first picture is shown as it forms."""
        return self.path is None or has_picture(self.path)

    @property
    def settings(self) -> Settings:
        """The settings as they were used, with every automatic choice made."""
        return resolved(self.source.picture, self.choices.settings)

    def stopped(self) -> "Result":
        """Return these pictures as the end of their run."""
        if self.path is None or self.is_final:
            return self
        return replace(self, path=replace(self.path, status="cancelled"))

    def under(self, choices: Choices) -> "Result":
        """Return the same solutions for choices that differ at most in how they are finished."""
        if choices.finish == self.choices.finish:
            return self if choices is self.choices else replace(self, choices=choices)
        finishing = resolved(self.source.picture, choices.settings)
        return replace(self, choices=choices, path=self.path and self.path.refinished(finishing))

    def looks_as(self, other: "Result") -> bool:
        """Tell whether both give the same picture for each kappa, once their runs have ended."""
        mine, theirs = ((r.run, r.kappa(0), r.choices.finish) for r in (self, other))
        return mine == theirs

    @property
    def drafts_mislead(self) -> bool:
        """Whether the finish shows other things than a draft does: colour, or one layer alone."""
        settings = self.settings
        return settings.demosaic or settings.layer != "all"

    def kappa(self, index: int) -> float | None:
        return None if self.path is None else float(self.path.kappas[index])

    def is_finished(self, index: int) -> bool:
        return self.path is None or self.path.results.is_finished(index)

    def finished(self, index: int, stop: Callable[[], object] = lambda: False) -> Restored:
        """Return one picture as it is exported, with what the scene says of it. `stop` cancels."""

        def pulse() -> None:
            if stop():
                raise Cancelled

        if self.path is None:
            assert self.single
            return self.single
        self.path.results.finished(index, pulse)  # The slow step.
        return Restored.at(self.path, index)

    def at_once(self, index: int) -> Restored:
        """Return the finished picture if that is at hand, and else its draft."""
        if self.path is None or self.is_finished(index):
            return self.finished(index)
        return Restored(self.path.results.draft(index), self.kappa(index))

    def title(self, index: int) -> str:
        settings = self.choices.settings
        weight = f"κ = {self.kappa(index):.3g}" if self.path else f"noise {settings.noise:.3g}"
        method = ["paper's method"] if settings.method == "paper" else []
        return " · ".join([weight, settings.blur.source, *method])


@dataclass(frozen=True, eq=False)
class Whole:
    """The full-size picture, ready to be shown, for one of the results of a region."""

    restored: OpenPicture
    result: Result
    index: int
    notices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One restored region that stands alone: a preview, or a pinned result."""

    pixels: Array = field(repr=False)
    region: Region
    title: str


@dataclass(frozen=True, eq=False)
class OnShow:
    """The values of the result that is on the screen, for whatever reads them off."""

    restored: Restored
    region: Region
    title: str
    is_finished: bool


def has_picture(path: DeblurPath) -> bool:
    return bool(np.isfinite(path.objectives).any())


def index_for(path: DeblurPath, kappa: float | None) -> int:
    """Return the index of the result nearest to a kappa, or for None that of the suggested."""
    return path.suggested if kappa is None else nearest(path.kappas, kappa)
