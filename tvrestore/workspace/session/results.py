"""The work that turns choices into results. Each function is slow, and is run in the background."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.errors import Cancelled
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.jobs import Kernel
from tvrestore.workspace.deblur.masks import unobserved
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.display.viewport import shape_of, whole
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.open_picture import OpenPicture, survey

_PREVIEW_SECONDS = 0.3  # After this a rough picture serves a drag better than a finished one.


@dataclass(frozen=True, eq=False)
class Result:
    """The pictures of one run so far. A noise level gives a single one, and no `path`."""

    source: OpenPicture
    choices: Choices
    kernel: Kernel
    images: Sequence[Array] = field(repr=False)
    path: DeblurPath | None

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

    @property
    def has_picture(self) -> bool:
        """Whether the solver has given anything yet. The first picture is shown as it forms."""
        return self.path is None or _has_picture(self.path)

    def stopped(self) -> "Result":
        """Return these pictures as the end of their run."""
        if self.path is None or self.is_final:
            return self
        return replace(self, path=replace(self.path, status="cancelled"))

    def continues(self, earlier: "Result") -> bool:
        """Tell whether both are for the same picture, choices and kappas."""
        is_same = self.source is earlier.source and self.choices.restores_as(earlier.choices)
        return is_same and self.kappa(0) == earlier.kappa(0)

    def kappa(self, index: int) -> float | None:
        return None if self.path is None else float(self.path.kappas[index])

    def settings_at(self, index: int) -> Settings:
        """Return the settings that give this one picture again."""
        return replace(self.choices.settings, kappa=self.kappa(index))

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


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One restored region that stands alone: a preview, or a pinned result."""

    pixels: Array = field(repr=False)
    region: Region
    title: str


def _has_picture(path: DeblurPath) -> bool:
    return bool(np.isfinite(path.objectives).any())


def search_blur(
    source: OpenPicture, choices: Choices, callback: Callable[[float, Array | None], object]
) -> Kernel:
    """Carry out the search that `choices` awaits."""
    blur, picture, mask = choices.blur, source.picture, choices.mask.raster(source.shape)
    if blur.source == STARS and choices.stars:
        from tvrestore.imaging.psf.stars.points import kernel_from_points

        hidden = unobserved(picture, mask)
        found = kernel_from_points(picture.pixels, list(choices.stars), blur.size, mask=hidden)
        return jobs.resolve_kernel(KernelChoice(found.description, found.kernel, estimated=True))
    region = None if blur.source == STARS else choices.search_region
    return jobs.resolve_kernel(blur, picture, region=region, mask=mask, callback=callback)


def explore(
    source: OpenPicture, choices: Choices, kernel: Kernel, report: Callable[..., object]
) -> Result:
    """Restore the chosen region.

    `report` gets the progress and any result so far, or nothing if there is no news. A truthy
    return cancels.
    """
    picture, settings, region = source.picture, choices.settings, choices.region
    mask = choices.mask.raster(source.shape)
    if settings.noise is not None:
        restored = jobs.restore_picture(picture, kernel, settings, mask, report, region=region)
        return Result(source, choices, kernel, [restored.pixels], None)
    told: object = None

    def follow(path: DeblurPath) -> object:
        nonlocal told
        before, told = told, (path.progress, len(path.trace), path.objectives.tobytes())
        if told == before:
            return report()
        return report(path.progress, Result(source, choices, kernel, path.images, path))

    path = jobs.explore(picture, kernel, settings, region, mask, follow)
    return Result(source, choices, kernel, path.images, path)


def preview(
    source: OpenPicture,
    choices: Choices,
    region: Region,
    kappa: float | None,
    stop: Callable[[], bool],
) -> Excerpt:
    """Return the first picture that a run on `region` gives, which is the one at `kappa`."""
    settings = replace(choices.settings, kappa=kappa, noise=None, method="accelerated")
    deadline = time.monotonic() + _PREVIEW_SECONDS

    def is_enough(path: DeblurPath) -> bool:
        is_late = _has_picture(path) and time.monotonic() > deadline
        return bool(stop() or path.ready.any() or is_late)

    path = jobs.explore(
        source.picture,
        jobs.resolve_kernel(choices.blur),
        replace(settings, certify=False),
        region,
        choices.mask.raster(source.shape),
        is_enough,
    )
    if not _has_picture(path):
        raise Cancelled
    return Excerpt(path.images[len(path.images) // 2], region, f"Preview · {choices.blur.source}")


def restore_whole(result: Result, index: int, callback: jobs.Progress) -> Whole:
    """Restore the full-size picture at the kappa of one of a region's results."""
    source, settings = result.source, result.settings_at(index)
    mask = result.choices.mask.raster(source.shape)
    pixels = jobs.restore_picture(source.picture, result.kernel, settings, mask, callback).pixels
    return Whole(survey(replace(source.picture, pixels=pixels), None), result, index)
