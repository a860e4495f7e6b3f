"""The work that turns choices into results. Each function is slow, and is run in the background."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import Cancelled
from tvrestore.imaging.path import DeblurPath
from tvrestore.workspace import jobs
from tvrestore.workspace.jobs import Kernel
from tvrestore.workspace.regions import cropped, with_context
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.source import Source
from tvrestore.workspace.session.viewport import shape_of, whole
from tvrestore.workspace.settings import Blur, Region, Settings

_PREVIEW_SECONDS = 0.3  # After this a rough picture serves a drag better than a finished one.
_CONTEXT = 16  # Pixels around a part, beyond the kernel's size, that keep its edges true.


@dataclass(frozen=True, eq=False)
class Result:
    """The pictures of one run so far. A noise level gives a single one, and no `path`."""

    source: Source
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
class Patch:
    """One restored region that stands alone: a preview, or a pinned result."""

    pixels: Array = field(repr=False)
    region: Region
    title: str


def _has_picture(path: DeblurPath) -> bool:
    return bool(np.isfinite(path.objectives).any())


def search_blur(
    source: Source, choices: Choices, callback: Callable[[float, Array | None], object]
) -> Kernel:
    """Carry out the search that `choices` awaits."""
    blur, picture = choices.blur, source.picture
    if blur.source == STARS and choices.stars:
        from tvrestore.imaging.blind.points import kernel_from_points

        found = kernel_from_points(picture.pixels, list(choices.stars), blur.size)
        return jobs.resolve_kernel(Blur(found.description, found.kernel, estimated=True))
    region = None if blur.source == STARS else choices.search_region
    mask = choices.mask.raster(source.shape)
    return jobs.resolve_kernel(blur, picture, region=region, mask=mask, callback=callback)


def explore(
    source: Source,
    choices: Choices,
    kernel: Kernel,
    callback: Callable[[float, Result | None], object],
) -> Result:
    """Restore the chosen region. The callback gets the progress, and the result so far if any."""

    def result(path: DeblurPath) -> Result:
        return Result(source, choices, kernel, path.images, path)

    if choices.settings.noise is not None:
        region = choices.region or whole(source.shape)
        pixels = restore_part(source, choices, kernel, region, lambda done: callback(done, None))
        return Result(source, choices, kernel, [pixels], None)
    mask = choices.mask.raster(source.shape)
    return result(
        jobs.explore(
            source.picture,
            kernel,
            choices.settings,
            choices.region,
            mask,
            lambda path: callback(path.progress, result(path)),
        )
    )


def restore_part(
    source: Source, choices: Choices, kernel: Kernel, region: Region, callback: jobs.Progress
) -> Array:
    """Return one result for a region, as it will look within the whole."""
    outer, inner = with_context(region, _CONTEXT + max(kernel.values.shape), source.shape)
    settings, mask = choices.settings, choices.mask.raster(source.shape)
    if shape_of(outer) != source.shape:
        settings = replace(settings, boundary="free")  # The scene goes on beyond the cut.
    part = cropped(source.picture, outer)
    mask = None if mask is None else mask[outer]
    return jobs.restore_picture(part, kernel, settings, mask, callback).pixels[inner]


def preview(
    source: Source, choices: Choices, region: Region, kappa: float | None, stop: Callable[[], bool]
) -> Patch:
    """Return the first picture that a run on `region` gives, which is the one at `kappa`."""
    settings = replace(choices.settings, kappa=kappa, noise=None, method="accelerated")
    deadline = time.monotonic() + _PREVIEW_SECONDS

    def is_enough(path: DeblurPath) -> bool:
        return stop() or path.ready.any() or (_has_picture(path) and time.monotonic() > deadline)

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
    return Patch(path.images[len(path.images) // 2], region, f"Preview · {choices.blur.source}")


def restore_whole(result: Result, index: int, callback: jobs.Progress) -> Array:
    """Return the full-size picture for one of the results."""
    if result.is_whole:
        return result.images[index]
    source, settings = result.source, result.settings_at(index)
    mask = result.choices.mask.raster(source.shape)
    return jobs.restore_picture(source.picture, result.kernel, settings, mask, callback).pixels
