"""All that the user has chosen about one picture: one step of undo."""

from dataclasses import dataclass, field, replace
from typing import Any

from tvrestore.arrays import Region
from tvrestore.imaging.options import Options
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.session.mask import NO_MASK, Mask

STARS = "auto:stars"


@dataclass(frozen=True)
class Finding:
    """What one search gave: its answer and then the runners-up, of which one is `chosen`."""

    search: KernelChoice
    kernels: tuple[Kernel, ...]
    chosen: int = 0

    @property
    def kernel(self) -> Kernel:
        return self.kernels[self.chosen]


@dataclass(frozen=True)
class Choices:
    """The settings, and what was drawn on the picture.

    Attributes:
        region: where the 25 kappas are explored; None is the whole picture.
        mask, spared: the pixels to fill in, and those to leave as they are.
        search: the search that gave `settings.blur`, if one did, so that it can be repeated.
        findings: the last by edges and the last by stars. They outlast the choice of a model.
        search_region: where to look for the blur; None is the whole picture.
        stars: the (row, column) of each point of light that was clicked.
        streak: the (row, column) of a streak of light that was clicked, to take the blur from.
    """

    settings: Settings = field(default_factory=Settings)
    region: Region | None = None
    mask: Mask = NO_MASK
    spared: Mask = NO_MASK
    search: KernelChoice | None = None
    findings: tuple[Finding, ...] = ()
    search_region: Region | None = None
    stars: tuple[tuple[int, int], ...] = ()
    streak: tuple[int, int] | None = None

    @property
    def blur(self) -> KernelChoice:
        return self.settings.blur

    @property
    def awaits_search(self) -> bool:
        return self.blur.origin == "search"

    @property
    def last_search(self) -> KernelChoice | None:
        """The search that is to come or that gave the blur. None for a blur that was given."""
        if self.awaits_search:
            return self.blur
        return self.search or (KernelChoice() if self.blur.estimated else None)

    @property
    def finding(self) -> Finding | None:
        """What the search gave from which the blur comes."""
        return next((each for each in self.findings if each.search == self.search), None)

    @property
    def is_painted(self) -> bool:
        return not (self.mask.is_blank and self.spared.is_blank)

    @property
    def finish(self) -> dict[str, Any]:
        """The options that change how solved results look."""
        declared = Options.options().values()
        return {each.name: getattr(self.settings, each.name) for each in declared if each.finishing}

    def with_blur(self, blur: KernelChoice, search: KernelChoice | None = None) -> "Choices":
        return replace(self, settings=replace(self.settings, blur=blur), search=search)

    def with_finding(self, finding: Finding) -> "Choices":
        """Take a finding's chosen kernel, and keep the finding in place of the last of its sort."""
        others = (each for each in self.findings if not _alike(each.search, finding.search))
        found = self.with_blur(finding.kernel.blur, finding.search)
        return replace(found, findings=(*others, finding))

    def with_search(self, search: KernelChoice) -> "Choices":
        """Go back to what a search of that sort has found, or else await it."""
        earlier = next((each for each in self.findings if _alike(each.search, search)), None)
        return self.with_finding(earlier) if earlier else self.with_blur(search)

    def solves_as(self, other: "Choices") -> bool:
        """Tell whether one run serves both. A noise level's result is finished in its run."""
        mine, theirs = (
            (c.settings.unfinished(), c.region, c.mask, c.spared, c.settings.noise and c.finish)
            for c in (self, other)
        )
        return mine == theirs

    def carried_over(self, region: Region | None, blur: KernelChoice) -> "Choices":
        """Return what holds for another picture too: how to solve, and how to export."""
        declared = Settings.options().values()
        own = {each.name: each.default for each in declared if each.group == "scene"}
        own |= {"kappa": None, "noise": None, "as_stored": False}
        return Choices(replace(self.settings, blur=blur, **own), region)


def _alike(search: KernelChoice, other: KernelChoice) -> bool:
    return (search.source == STARS) == (other.source == STARS)
