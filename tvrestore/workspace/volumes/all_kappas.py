"""A whole stack at each of the 25 kappas, for one that is small enough to explore whole."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import whole
from tvrestore.errors import Cancelled
from tvrestore.imaging.kappa.grid import CENTRE, GRID
from tvrestore.imaging.result import DeblurPath
from tvrestore.io import File
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.files.exports import make_folder, split_name
from tvrestore.workspace.volumes.automatic import resolved_for_stack
from tvrestore.workspace.volumes.boxes import explore_source, with_images
from tvrestore.workspace.volumes.canvas import Canvas
from tvrestore.workspace.volumes.kernels import channel_choices, leaves_unchanged
from tvrestore.workspace.volumes.model import Source
from tvrestore.workspace.volumes.results import RestoredChannel, RestoredStack, write_result


def restore_at_all_kappas(
    source: Source,
    file: File,
    folder: File,
    settings: Settings,
    kernels: Sequence[Kernel],
    callback: Progress,
) -> RestoredStack:
    """Write the 25 stacks into `folder`, and into `file` each channel at its own kappa.

    The names in `folder` give the kappa of the first channel that is restored.
    """
    stack, (stem, suffix) = source.stack, split_name(file)
    make_folder(folder)
    with ExitStack() as held:
        chosen = held.enter_context(closing(Canvas(stack, file)))
        canvases = [held.enter_context(closing(Canvas(stack, Path(folder, stem)))) for _ in GRID]
        channels = [
            _channel(source, channel, kernel, settings, [*canvases, chosen], callback)
            for channel, kernel in enumerate(kernels)
        ]
        for index, canvas in enumerate(canvases):
            each = [replace(c, kappa=c.path.kappas[index]) if c.path else c for c in channels]
            kappa = next((channel.kappa for channel in each if channel.kappa), 0)
            name = f"{stem}-{index + 1:02d}-kappa-{kappa:.3g}{suffix}"
            write_result(Path(folder, name), canvas.stack, stack, each, settings)
        return write_result(file, chosen.stack, stack, channels, settings)


def _channel(
    source: Source,
    channel: int,
    kernel: Kernel,
    settings: Settings,
    canvases: Sequence[Canvas],
    callback: Progress,
) -> RestoredChannel:
    """Fill in one channel of the 25 canvases, and of a last one at the kappa that is chosen."""
    stack, sizes = source.stack, source.stack.sizes
    result, kappa = RestoredChannel(kernel), channel_choices(stack, settings)[channel][1]
    for time in range(sizes.time):
        if leaves_unchanged(kernel):
            for canvas in canvases:
                canvas.put(time, channel, stack.read(time, channel))
            continue

        def follow(path: DeblurPath, before: int = channel * sizes.time + time) -> object:
            return callback((before + path.progress) / (sizes.channel * sizes.time))

        around = replace(settings, kappa=kappa)
        path = explore_source(source, time, channel, kernel, around, whole(sizes[2:]), follow)
        if path.status == "cancelled":
            raise Cancelled
        if time == 0:
            chosen = CENTRE if kappa else path.suggested
            kappa, scene = (
                float(np.median(path.kappas)),
                resolved_for_stack(stack, kernel, around).scene,
            )
            kept = with_images(path, ())
            result = RestoredChannel(kernel, float(path.kappas[chosen]), scene, 1, path=kept)
        for canvas, index in zip(canvases, [*range(len(GRID)), chosen], strict=True):
            canvas.put(time, channel, path.images[index])
    return result
