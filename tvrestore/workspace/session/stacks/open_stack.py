"""The open stack, with a copy of it that is small enough to look through from any side."""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.errors import Cancelled
from tvrestore.io.volumes import Stack
from tvrestore.workspace.display.levels import Histogram, histogram_of_volume
from tvrestore.workspace.display.sprites import shrink
from tvrestore.workspace.files.exports import split_name
from tvrestore.workspace.volumes.boxes import default_box

_OVERVIEW_VOXELS = 16_000_000  # Of one channel at one time: 64 MB.
_KEPT_VOXELS = 100_000_000


class Overviews:
    """Each channel and time at one voxel for each `step` in y and x. One thread reads at a time."""

    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self.step = math.ceil(math.sqrt(math.prod(stack.sizes[2:]) / _OVERVIEW_VOXELS))
        self._kept: OrderedDict[tuple[int, int], Array] = OrderedDict()

    def of(self, time: int, channel: int, callback: Callable[[float], object]) -> Array:
        """Return one, from memory if it was used lately. A truthy `callback` cancels."""
        if (time, channel) not in self._kept:
            planes, depth = [], self._stack.sizes.z
            for z in range(depth):
                if callback(z / depth):
                    raise Cancelled
                planes.append(
                    shrink(self._stack.read(time, channel, (slice(z, z + 1),))[0], self.step)
                )
            self._kept[time, channel] = np.array(planes)
        self._kept.move_to_end((time, channel))
        overview = self._kept[time, channel]
        while len(self._kept) > max(self._stack.sizes.channel, _KEPT_VOXELS // overview.size):
            self._kept.popitem(last=False)
        return overview


@dataclass(frozen=True, eq=False)
class OpenStack:
    """A stack, and the `file` it came from unless it is the sample.

    Attributes:
        first_box: where to explore until the user moves it.
        brightest: the z, y and x at which the first views cross.
    """

    stack: Stack = field(repr=False)
    file: Path | None
    name: str
    overviews: Overviews = field(repr=False)
    histograms: tuple[Histogram, ...] = field(repr=False)
    first_box: Region
    brightest: tuple[int, ...]

    @property
    def space(self) -> tuple[int, ...]:
        return self.stack.sizes[2:]

    @property
    def channels(self) -> range:
        return range(self.stack.sizes.channel)

    @property
    def stem(self) -> str:
        return split_name(self.file)[0].removesuffix(".ome") if self.file else self.name

    @property
    def summary(self) -> str:
        """Such as "512 × 512 × 40 · 2 channels", then the voxel's sides on a second line."""
        time, channels, z, y, x = self.stack.sizes
        counts = [f"{n} {what}" for n, what in ((channels, "channels"), (time, "times")) if n > 1]
        sides = [f"{side:.0f}" for side in self.stack.spacing[::-1] if side]
        voxel = f"Voxel {' × '.join(sides)} nm" if sides else "The file gives no voxel size"
        return f"{' · '.join([f'{x} × {y} × {z}', *counts])}\n{voxel}"


def survey_stack(
    stack: Stack, file: Path | None, name: str, callback: Callable[[float], object]
) -> OpenStack:
    """Read the first time point, and work out all that the window needs to show it."""
    overviews, count, histograms = Overviews(stack), stack.sizes.channel, []
    for channel in range(count):
        overview = overviews.of(0, channel, lambda part, c=channel: callback((c + part) / count))  # type: ignore[misc]
        histograms.append(histogram_of_volume(overview))
    box = default_box(stack)
    z, y, x = box
    part = np.nan_to_num(stack.read(0, 0, box), posinf=0, neginf=0)
    # The plane with the most contrast is the one in focus; then its brightest row and column.
    plane = int(part.var(axis=(1, 2)).argmax())
    row, column = np.unravel_index(part[plane].argmax(), part.shape[1:])
    brightest = z.start + plane, y.start + int(row), x.start + int(column)
    return OpenStack(
        stack, file and file.absolute(), name, overviews, tuple(histograms), box, brightest
    )
