"""The 25 results for a box of a stack, as they will look in the whole."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING

import numpy as np

from tvrestore.arrays import Array, Region, bounded, frozen, whole, with_margins
from tvrestore.imaging.result import DeblurPath
from tvrestore.io.volumes import Stack
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.overview import richest_box

if TYPE_CHECKING:
    from tvrestore.workspace.volumes.model import ChannelModel, Source

_BOX_VOXELS = 500_000  # About 128 x 128 x 30, whose 25 results take 50 MB.
_WHOLE = 2  # A stack of up to so many boxes is taken whole, since a box's margins cost as much.

Follow = Callable[[DeblurPath], object]


def default_box(stack: Stack, time: int = 0, channel: int = 0) -> Region:
    """Return a box of z, y and x that is rich in detail, or the whole of a small stack."""
    voxels = np.prod(stack.sizes[2:], dtype=float)
    return richest_box(
        stack, time, channel, voxels if voxels <= _WHOLE * _BOX_VOXELS else _BOX_VOXELS
    )


def explore_box(
    stack: Stack,
    time: int,
    channel: int,
    kernel: Kernel,
    settings: Settings,
    box: Region,
    callback: Follow | None = None,
    *,
    on_grid: float | None = None,
    resume: DeblurPath | None = None,
) -> DeblurPath:
    """Return the 25 results for a box, each with z, y and x, around `settings.kappa`.

    A true answer of `callback` ends the run with the best so far.

    Args:
        on_grid: a kappa that is to be one of the 25, where their centre is not given.
        resume: an unfinished run of the same box. Under a kernel with depth, its results are kept.
    """
    from tvrestore.imaging.exploring import Exploration, explore
    from tvrestore.workspace.volumes.model import Source

    if isinstance(resume, Exploration):
        results = resume.results
        return explore(results.scene.task, results.region, callback, on_grid=on_grid, resume=resume)
    return explore_source(Source(stack), time, channel, kernel, settings, box, callback, on_grid)


def explore_source(
    source: "Source",
    time: int,
    channel: int,
    kernel: Kernel,
    settings: Settings,
    box: Region,
    callback: Follow | None = None,
    on_grid: float | None = None,
) -> DeblurPath:
    """Do what `explore_box` does, for a stack that may have a mask."""
    from tvrestore.imaging.exploring import explore
    from tvrestore.workspace.volumes.model import sampled

    settings, space = replace(settings, noise=None), source.stack.sizes[2:]
    model, sample = sampled(source, channel, kernel, settings)
    model = model.surveyed(sample, lambda: None)[0]
    box = bounded(box, space)
    if model.is_flat:
        return _explore_planes(source, time, channel, model, box, callback, on_grid)
    outer, inner = with_margins(box, model.margins, space)
    if outer != whole(space):
        model = model.for_volume(source, time, channel)
    return explore(model.task(source.block(time, channel, outer)), inner, callback, on_grid=on_grid)


def notices_of(path: DeblurPath) -> tuple[str, ...]:
    """Return what the scene has to say of a box of a volume whose run has ended."""
    from tvrestore.imaging.exploring import Exploration

    return path.results.finished(path.suggested).notices if isinstance(path, Exploration) else ()


def with_images(path: DeblurPath, images: Sequence[Array]) -> DeblurPath:
    """Return the figures of a path with other images, and without the solver's state."""
    figures = {each.name: getattr(path, each.name) for each in fields(DeblurPath)}
    return replace(DeblurPath(**figures), images=images)


def _explore_planes(
    source: "Source",
    time: int,
    channel: int,
    model: "ChannelModel",
    box: Region,
    callback: Follow | None,
    on_grid: float | None,
) -> DeblurPath:
    """Explore one plane after another. The middle one comes first, and settles the 25 kappas."""
    from tvrestore.imaging.exploring import explore
    from tvrestore.imaging.finishing import OnDemand

    given, depths = source.block(time, channel, box).values, range(box[0].start, box[0].stop)
    paths: dict[int, DeblurPath] = {}

    def stacked(z: int, path: DeblurPath) -> DeblurPath:
        paths[z] = path
        known, first = dict(paths), next(iter(paths.values()))

        def image(index: int) -> Array:
            planes: Sequence[Array] = [
                known[at].images[index] if at in known else plane
                for at, plane in zip(depths, given, strict=True)
            ]
            return frozen(np.stack(planes))

        progress = sum(each.progress for each in known.values()) / len(depths)
        is_last = len(known) == len(depths)
        return replace(
            with_images(first, OnDemand(image, range(len(first.kappas)))),
            ready=frozen(path.ready & is_last),
            progress=progress,
            status=path.status if is_last or path.status == "cancelled" else "running",
        )

    result = None
    for z in sorted(depths, key=lambda z: abs(z - depths[len(depths) // 2])):
        block = source.block(time, channel, (slice(z, z + 1), slice(None), slice(None)))
        follow = None if callback is None else lambda path, z=z: callback(stacked(z, path))
        result = stacked(z, explore(model.task(block), box[1:], follow, on_grid=on_grid))
        if result.status == "cancelled":
            break
        centre = float(np.median(result.kappas))
        model = replace(model, options=replace(model.options, kappa=centre))
    assert result is not None
    return result
