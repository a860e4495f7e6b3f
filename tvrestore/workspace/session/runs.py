"""The work that turns choices into results. Each function is slow, and is run in the background."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from tvrestore.arrays import Region
from tvrestore.errors import Cancelled
from tvrestore.imaging.psf import blind
from tvrestore.imaging.psf.found import Callback
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.kernels import Kernel, kernel_of_found, resolve_kernel
from tvrestore.workspace.deblur.masks import either, unobserved
from tvrestore.workspace.session.choices import STARS, Choices, Finding
from tvrestore.workspace.session.open_picture import OpenPicture, survey
from tvrestore.workspace.session.results import Excerpt, Result, Whole, has_picture

if TYPE_CHECKING:
    from tvrestore.imaging.exploring import Exploration

_PREVIEW_SECONDS = 0.3  # After this a rough picture serves a drag better than a finished one.


def search_blur(source: OpenPicture, choices: Choices, callback: Callback) -> Finding:
    """Carry out the search that `choices` awaits."""
    blur, picture, mask = choices.blur, source.picture, choices.mask.raster(source.shape)
    if blur.source == STARS and choices.stars:
        from tvrestore.imaging.psf.stars.points import kernel_from_points

        hidden = unobserved(picture, mask)
        kernel = kernel_of_found(
            kernel_from_points(picture.pixels, list(choices.stars), blur.size, mask=hidden)
        )
    elif blur.source != STARS and choices.streak:
        hidden = unobserved(picture, mask)
        kernel = kernel_of_found(
            blind.kernel_from_streak(picture.pixels, choices.streak, mask=hidden, callback=callback)
        )
    else:
        region = None if blur.source == STARS else choices.search_region
        hidden = either(mask, choices.spared.raster(source.shape))
        kernel = resolve_kernel(blur, picture, region=region, mask=hidden, callback=callback)
    assert kernel.found
    return Finding(blur, (kernel, *map(kernel_of_found, kernel.found.runners_up)))


def explore(
    source: OpenPicture,
    choices: Choices,
    kernel: Kernel,
    report: Callable[..., object],
    on_grid: float | None = None,
    resume: Result | None = None,
    like: Result | None = None,
    is_held: Callable[[], bool] = lambda: False,
) -> Result:
    """Restore the chosen region, or go on with a run of it that was cancelled.

    `report` gets the progress and any result so far, or nothing if there is no news. A truthy
    return cancels. The kappa `on_grid` is among the 25 and is solved first, from the state of an
    earlier result `like` this one. After that one, the run rests while it `is_held`.
    """
    picture, settings, region = source.picture, choices.settings, choices.region
    mask, spared = choices.mask.raster(source.shape), choices.spared.raster(source.shape)
    if settings.noise is not None:
        single = jobs.restore_picture(
            picture, kernel, settings, mask, report, region=region, spared=spared
        )
        return Result(source, choices, kernel, None, single)
    told: object = None
    start = resume or Result(source, choices, kernel, None)

    def follow(path: "Exploration") -> object:
        nonlocal told
        before, told = told, (path.progress, len(path.trace), path.objectives.tobytes())
        if told == before:
            return report()
        return report(path.progress, replace(start, path=path))

    path = jobs.explore(
        picture,
        kernel,
        settings,
        region,
        mask,
        follow,
        spared=spared,
        on_grid=on_grid,
        resume=start.path,
        like=like.path if like else None,
        is_held=is_held,
    )
    return replace(start, path=path)


def preview(
    source: OpenPicture,
    choices: Choices,
    region: Region,
    kappa: float | None,
    stop: Callable[[], bool],
) -> Excerpt:
    """Return the first picture that a run on `region` gives, which is the one at `kappa`."""
    scene = resolved(source.picture, choices.settings).scene
    scene = "plain" if scene == "photo" else scene  # The same solver, with nothing to prepare.
    settings = replace(
        choices.settings, scene=scene, kappa=kappa, noise=None, method="accelerated", certify=False
    )
    deadline = time.monotonic() + _PREVIEW_SECONDS

    def is_enough(path: DeblurPath) -> bool:
        is_late = has_picture(path) and time.monotonic() > deadline
        return bool(stop() or path.ready.any() or is_late)

    mask = choices.mask.raster(source.shape)
    path = jobs.explore(
        source.picture, resolve_kernel(choices.blur), settings, region, mask, is_enough
    )
    if not has_picture(path):
        raise Cancelled
    draft = path.results.draft(len(path.kappas) // 2)
    return Excerpt(draft, region, f"Preview · {choices.blur.source}")


def restore_whole(result: Result, index: int, callback: jobs.Progress) -> Whole:
    """Restore the full-size picture at the kappa of one of a region's results."""
    source, choices = result.source, result.choices
    settings = replace(choices.settings, kappa=result.kappa(index))
    mask, spared = choices.mask.raster(source.shape), choices.spared.raster(source.shape)
    restored = jobs.restore_picture(
        source.picture, result.kernel, settings, mask, callback, spared=spared
    )
    shown = survey(replace(source.picture, pixels=restored.pixels), None)
    return Whole(shown, result, index, restored.notices)
