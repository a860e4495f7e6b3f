"""All that the user has chosen about one picture: one step of undo."""

from dataclasses import dataclass, field, replace

from tvrestore.arrays import Region
from tvrestore.workspace.deblur.jobs import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.session.mask import NO_MASK, Mask

STARS = "auto:stars"


@dataclass(frozen=True)
class Choices:
    """The settings, and what was drawn on the picture.

    Attributes:
        region: where the 25 kappas are explored; None is the whole picture.
        search: the search that gave `settings.blur`, if one did, so that it can be repeated.
        found: the last kernel that each search gave, newest last. They outlast another choice.
        search_region: where to look for the blur; None is the whole picture.
        stars: the (row, column) of each point of light that was clicked.
    """

    settings: Settings = field(default_factory=Settings)
    region: Region | None = None
    mask: Mask = NO_MASK
    search: KernelChoice | None = None
    found: tuple[tuple[KernelChoice, Kernel], ...] = ()
    search_region: Region | None = None
    stars: tuple[tuple[int, int], ...] = ()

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
    def finding(self) -> Kernel | None:
        """What the search said about the blur, unless the blur was changed since."""
        source = self.search and self.blur.source
        return next((k for _, k in reversed(self.found) if k.blur.source == source), None)

    def with_blur(self, blur: KernelChoice, search: KernelChoice | None = None) -> "Choices":
        return replace(self, settings=replace(self.settings, blur=blur), search=search)

    def with_finding(self, kernel: Kernel) -> "Choices":
        """Put what the awaited search found in its place."""
        others = (each for each in self.found if _by_stars(each[0]) != _by_stars(self.blur))
        return replace(self.with_blur(kernel.blur, self.blur), found=(*others, (self.blur, kernel)))

    def with_search(self, search: KernelChoice) -> "Choices":
        """Go back to what a search of that sort has found, or else await it."""
        for earlier, kernel in self.found:
            if _by_stars(earlier) == _by_stars(search):
                return self.with_blur(kernel.blur, earlier)
        return self.with_blur(search)

    def restores_as(self, other: "Choices") -> bool:
        """Tell whether both lead to the same results."""
        return (self.settings, self.region, self.mask) == (other.settings, other.region, other.mask)

    def carried_over(self, region: Region | None, blur: KernelChoice) -> "Choices":
        """Return the settings of the method, with `blur`, for another picture."""
        return Choices(replace(self.settings, blur=blur, kappa=None, noise=None), region)


def _by_stars(search: KernelChoice) -> bool:
    return search.source == STARS
