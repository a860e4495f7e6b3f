"""All that the user has chosen about one picture: one step of undo."""

from dataclasses import dataclass, field, replace

from tvrestore.arrays import Region
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.session.mask import NO_MASK, Mask

STARS = "auto:stars"


@dataclass(frozen=True)
class Choices:
    """The settings, and what was drawn on the picture.

    Attributes:
        region: where the 25 kappas are explored; None is the whole picture.
        search: the search that gave `settings.blur`, if one did, so that it can be repeated.
        finding: what that search said.
        search_region: where to look for the blur; None is the whole picture.
        stars: the (row, column) of each point of light that was clicked.
    """

    settings: Settings = field(default_factory=Settings)
    region: Region | None = None
    mask: Mask = NO_MASK
    search: KernelChoice | None = None
    finding: str = ""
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

    def with_blur(
        self, blur: KernelChoice, search: KernelChoice | None = None, finding: str = ""
    ) -> "Choices":
        settings = replace(self.settings, blur=blur)
        return replace(self, settings=settings, search=search, finding=finding)

    def restores_as(self, other: "Choices") -> bool:
        """Tell whether both lead to the same results."""
        return (self.settings, self.region, self.mask) == (other.settings, other.region, other.mask)

    def carried_over(self, region: Region | None) -> "Choices":
        """Return what still holds for another picture: a given blur does, a found one does not."""
        blur = self.last_search or self.blur
        return Choices(replace(self.settings, blur=blur, kappa=None, noise=None), region)
