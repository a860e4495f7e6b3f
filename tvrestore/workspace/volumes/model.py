"""What all the blocks and time points of one channel share, learned once from a sample of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore.arrays import Array, Region, whole
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.imaging.finishing import mixed_with_original
from tvrestore.imaging.kappa.search import chosen_kappa
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.blur import Blur
from tvrestore.imaging.restoring import restore_once, restore_tile
from tvrestore.imaging.scenes import scene_for
from tvrestore.imaging.scenes.scene import Finished, Scene
from tvrestore.imaging.task import Task
from tvrestore.imaging.tiles import tiles_of
from tvrestore.io.volumes import Stack
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.volumes.automatic import resolved_for_stack
from tvrestore.workspace.volumes.kernels import stated_spacing
from tvrestore.workspace.volumes.overview import richest_box, richest_plane, richest_time

# Enough for the camera's gain and the background. Kappa is tried on smaller parts of it.
_SAMPLE_VOXELS = 1 << 22
_SAMPLE_VOXELS_PER_GB = 1e6  # Those trials keep several solvers, each with its own surroundings.
# The background is sought in so many planes, in up to so many windows of this side along y and x.
_DARK_PLANES, _DARK_WINDOWS, _DARK_SIDE = 5, 16, 128


@dataclass(frozen=True, eq=False)
class Block:
    """Values of z, y and x, with the pixels to fill in and to spare in each of their planes."""

    values: Array
    mask: Array | None = None
    spared: Array | None = None

    @property
    def observed(self) -> Array:
        """The voxels that are there to be fitted."""
        seen: Array = np.isfinite(self.values)
        for marked in (self.mask, self.spared):
            seen &= True if marked is None else ~marked
        return seen


@dataclass(frozen=True, eq=False)
class Source:
    """A stack, with the pixels to fill in and to spare in each of its planes."""

    stack: Stack
    mask: Array | None = None
    spared: Array | None = None

    def __post_init__(self) -> None:
        rows, columns = self.stack.sizes[3:]
        for marked in (self.mask, self.spared):
            if marked is not None and marked.shape != (rows, columns):
                raise InputError(
                    f"The mask is {marked.shape[1]}x{marked.shape[0]} and the stack's planes are "
                    f"{columns}x{rows}. Give a mask of their size."
                )

    def block(self, time: int, channel: int, region: Region) -> Block:
        marks = (None if each is None else each[region[1:]] for each in (self.mask, self.spared))
        return Block(self.stack.read(time, channel, region), *marks)


@dataclass(frozen=True, eq=False)
class ChannelModel:
    """All that restoring a block takes beside its values. It is what travels to a worker.

    With a flat kernel, a block is one whole plane.

    Attributes:
        calibration, margins, sides, working_bytes: the scene's, once it has surveyed a sample.
    """

    blur: Blur
    options: Settings
    spacing: tuple[float, ...] | None
    sensor: Sensor
    calibration: Any = None
    margins: tuple[int, ...] = ()
    sides: tuple[int, ...] = ()
    working_bytes: float = 0

    @property
    def is_flat(self) -> bool:
        return self.blur.kernel.ndim == 2

    def task(self, block: Block) -> Task:
        """Return the engine's task for a block."""
        values = block.values[0] if self.is_flat else block.values
        mask, spared = (
            None if each is None or not each.any() else np.broadcast_to(each, values.shape)
            for each in (block.mask, block.spared)
        )
        known: dict[str, Any] = {"sensor": self.sensor, "calibration": self.calibration}
        return Task.of(
            values, self.blur, self.options, mask=mask, spared=spared, spacing=self.spacing, **known
        )

    def surveyed(self, sample: Block, pulse: Pulse) -> tuple["ChannelModel", Scene[Any]]:
        """Return the model with what its scene learns from a sample, and that scene."""
        scene = scene_for(self.task(sample))
        scene.survey(pulse)
        learned: dict[str, Any] = {
            "calibration": getattr(scene, "calibration", None),
            "margins": scene.margins(),
            "sides": scene.tile_sides(),
            "working_bytes": getattr(scene, "solving_bytes", scene.working_bytes),
        }
        return replace(self, **learned), scene

    def with_kappa(self, sample: Block, pulse: Pulse = lambda: None) -> "ChannelModel":
        """Return the surveyed model with its kappa, which is chosen unless it was given."""
        model, scene = self.surveyed(sample, pulse)
        if self.options.noise is not None and self.options.method == "paper":
            return model  # That method finds its own way to the noise level in each plane.
        kappa = chosen_kappa(scene, pulse)
        return replace(model, options=replace(self.options, kappa=kappa, noise=None))

    def for_volume(self, source: Source, time: int, channel: int) -> "ChannelModel":
        """Return the model with the background of one whole volume, for restoring it in parts.

        The sample lies where the haze is thickest. Were each part left to find that it is darker,
        their backgrounds would differ, and show as steps.
        """
        (counting,), (depth, rows, columns) = self.calibration, source.stack.sizes[2:]
        planes = slice(0, depth, max(1, (depth - 1) // (_DARK_PLANES - 1)))
        for top in _window_starts(rows):
            band = source.block(time, channel, (planes, slice(top, top + _DARK_SIDE), slice(None)))
            observed = band.observed
            for left in _window_starts(columns):
                window = np.s_[:, :, left : left + _DARK_SIDE]
                counting = counting.for_part(band.values[window], observed[window])[1]
        return replace(self, calibration=(counting,))

    def restore(self, block: Block, pulse: Pulse = lambda: None, threads: int = 1) -> Finished:
        """Return a block restored, with z, y and x. Its rim is as good as a picture's."""
        if not block.observed.any():
            return Finished(block.values)
        task = self.task(block)
        if self.is_flat:
            done = restore_once(task, callback=lambda _: pulse())[0]
            return Finished(done.picture[None], notices=done.notices)
        scene, space = scene_for(task), task.capture.space
        scene.survey(pulse)
        (tile,) = tiles_of(whole(space), space, [np.inf] * 3, [1] * 3)
        assert task.options.kappa is not None
        done = restore_tile(scene, tile, task.options.kappa, pulse, threads)
        done = scene.describe(done, tile.extent, task.options)
        picture = mixed_with_original(task, done.picture, tile.extent, task.options.amount)
        return Finished(picture, notices=(*task.notices, *done.notices), facts=done.facts)


def sampled(
    source: Source, channel: int, kernel: Kernel, settings: Settings
) -> tuple[ChannelModel, Block]:
    """Return the model of a channel before its survey, and the part of the channel to survey."""
    stack, flat = source.stack, kernel.values.ndim == 2
    options = resolved_for_stack(stack, kernel, settings)
    options = replace(options, blur=KernelChoice(), channels=())  # These need not travel.
    time = richest_time(stack, channel)
    if flat:
        z = richest_plane(stack, time, channel)
        region: Region = (slice(z, z + 1), *whole(stack.sizes[3:]))
    else:
        fitting = (settings.memory_limit or np.inf) * _SAMPLE_VOXELS_PER_GB
        region = richest_box(stack, time, channel, min(_SAMPLE_VOXELS, fitting))
    model = ChannelModel(
        kernel.over(stack.sizes[3:]), options, _spacing(stack, kernel), stack.sensor
    )
    return model, source.block(time, channel, region)


def _window_starts(length: int) -> list[int]:
    count = min(-(-length // _DARK_SIDE), _DARK_WINDOWS)
    return np.linspace(0, max(length - _DARK_SIDE, 0), count).astype(int).tolist()


def _spacing(stack: Stack, kernel: Kernel) -> tuple[float, ...] | None:
    """Return the sides of a voxel, from the kernel's spec or else from the file."""
    sides = stated_spacing(kernel.blur) or stack.spacing
    known = tuple(side for side in sides[-kernel.values.ndim :] if side)
    return known if len(known) == kernel.values.ndim else None
