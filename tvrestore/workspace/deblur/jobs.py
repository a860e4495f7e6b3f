"""The two jobs that the window, the command and a batch share: 25 results, and one.

The engine is imported inside each job, so that the window can open before it has loaded.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.errors import Cancelled
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.masks import check_size, has_pixels_to_fill, unobserved
from tvrestore.workspace.deblur.regions import is_large
from tvrestore.workspace.deblur.settings import Settings

if TYPE_CHECKING:
    from tvrestore.imaging.exploring import Exploration
    from tvrestore.imaging.task import Task

Progress = Callable[[float], object]  # Takes the part that is done; a truthy return cancels.

# Above 1024x1024 grey or 600x600 colour, solving for 25 kappas to keep one is too slow.
_PATH_SAMPLES = 1_100_000


@dataclass(frozen=True, eq=False)
class Restored:
    """One full-size result. `kappa` is None where a noise level chose it or nothing was done.

    Attributes:
        notices, facts, left_out: what the scene has to say of it, as in `Finished`.
    """

    pixels: Array = field(repr=False)
    kappa: float | None
    path: "Exploration | None" = field(default=None, repr=False)
    notices: tuple[str, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    left_out: Mapping[str, Array] = field(default_factory=dict, repr=False)

    @staticmethod
    def at(path: "Exploration", index: int) -> "Restored":
        """Return one of the results of a path."""
        done, kappa = path.results.finished(index), float(path.kappas[index])
        return Restored(done.picture, kappa, path, done.notices, done.facts, done.left_out)


def task_for(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    mask: Array | None = None,
    spared: Array | None = None,
) -> "Task":
    """Return the engine's task, with all that the file settles filled in."""
    from tvrestore.imaging.task import Task

    check_size(picture, spared)
    if not picture.display_referred and picture.sensor.saturation is None:
        settings = replace(settings, clipped=False)  # Measurements have no white to assume.
    return Task.of(
        picture.pixels,
        kernel.over(picture.pixels.shape[:2]),
        resolved(picture, replace(settings, blur=kernel.blur)),
        mask=unobserved(picture, mask),
        spared=spared if spared is not None and spared.any() else None,
        sensor=picture.sensor,
    )


def explore(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    region: Region | None = None,
    mask: Array | None = None,
    callback: Callable[["Exploration"], object] | None = None,
    *,
    spared: Array | None = None,
    on_grid: float | None = None,
    resume: "Exploration | None" = None,
    like: "Exploration | None" = None,
    is_held: Callable[[], bool] = lambda: False,
) -> "Exploration":
    """Return the 25 results for the picture, or for a region of it.

    Args:
        mask, spared: the pixels to fill in, and those to leave as they are. Both cover the whole.
        on_grid, resume, like, is_held: as for `tvrestore.imaging.exploring.explore`.
    """
    from tvrestore.imaging import exploring

    task = task_for(picture, kernel, replace(settings, noise=None), mask, spared)
    return exploring.explore(
        task, region, callback, on_grid=on_grid, resume=resume, like=like, is_held=is_held
    )


def restore_picture(
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    mask: Array | None = None,
    callback: Progress | None = None,
    *,
    spared: Array | None = None,
    region: Region | None = None,
    working_kappa: float | None = None,
    with_path: bool = False,
) -> Restored:
    """Return one result, of any size, at `settings.kappa` or else at the suggested kappa.

    Args:
        region: restore only this, as it will look within the whole.
        working_kappa: the centre of the grid from which `settings.kappa` was picked. The paper's
            method stops far from the optimum, so it gives that picture again only by that run.
        with_path: solve for all 25 kappas in any scene, if the picture is small and none is given.

    Raises:
        Cancelled: if the callback asks.
    """
    from tvrestore.imaging.restoring import restore_once

    def path_around(centre: float | None) -> "Exploration":
        follow = None if callback is None else lambda path: callback(path.progress)
        around = replace(settings, kappa=centre)
        path = explore(picture, kernel, around, region, mask, follow, spared=spared)
        if path.status == "cancelled":
            raise Cancelled
        return path

    pixels, kappa = picture.pixels, settings.kappa
    if kappa is None and settings.noise is None:
        if kernel.sharp and not has_pixels_to_fill(picture, mask):
            return Restored(pixels[region or ()], None)
        is_plain = resolved(picture, replace(settings, blur=kernel.blur)).scene == "plain"
        if pixels.size <= _PATH_SAMPLES and (is_plain or with_path):
            path = path_around(None)
            return Restored.at(path, path.suggested)
    elif kappa and working_kappa and settings.method == "paper" and not is_large(picture):
        path = path_around(working_kappa)
        for index in np.flatnonzero(np.isclose(path.kappas, kappa, atol=0)):
            return Restored.at(path, int(index))
    done, kappa = restore_once(task_for(picture, kernel, settings, mask, spared), region, callback)
    kappa = kappa if settings.noise is None else None
    return Restored(done.picture, kappa, None, done.notices, done.facts, done.left_out)
