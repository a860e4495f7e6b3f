"""What the reader of a format provides, and how any region is cut from it."""

import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.errors import InputError
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.io.decoding import decoding
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes.stack import Channel, Spacing


@dataclass(frozen=True)
class Series:
    """One array of an open file.

    Its axes are T, C, Z, Y and X; S for the samples of a pixel; Q where the file does not say;
    and any other name for such things as the positions of the stage.
    """

    name: str
    axes: tuple[str, ...]
    shape: tuple[int, ...]
    encoding: Encoding
    frame: Callable[[tuple[int, ...]], Array]  # From indices of the outer axes to the others.
    outer: int  # How many axes are outer.
    spacing: Spacing = field(default_factory=Spacing)
    interval: float | None = None
    channels: tuple[Channel, ...] = ()
    rgb: bool = False
    notices: tuple[str, ...] = ()
    sensor: Sensor = field(default_factory=Sensor)
    kept: Mapping[str, Any] = field(default_factory=dict)


Reader = Callable[[Path, ExitStack], Sequence[Series]]  # What it opens goes on the ExitStack.


@dataclass(frozen=True)
class Place:
    """Where a stack is in its file."""

    series: int
    roles: tuple[str, ...]  # For each axis: T, C, Z, Y or X, or nothing if it is held fixed.
    fixed: tuple[int, ...]  # For each axis, its index if it is held fixed.


class FileVoxels:
    """The samples of a stack in a file, which is opened once in each process that reads it."""

    def __init__(self, file: Path, kind: str, reader: Reader, place: Place) -> None:
        self._file, self._kind, self._reader, self._place = file, kind, reader, place
        self._stamp = _stamp(file)
        self._prepare()

    def _prepare(self) -> None:
        self._lock = threading.Lock()
        self._series: Series | None = None
        self._opened = ExitStack()
        weakref.finalize(self, self._opened.close)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._file, self._kind, self._reader, self._place, self._stamp

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._file, self._kind, self._reader, self._place, self._stamp = state
        self._prepare()

    def read(self, time: int, channel: int, region: Region) -> Array:
        with self._lock, decoding(self._file, self._kind):
            if _stamp(self._file) != self._stamp:
                raise InputError("the file has changed or gone since it was opened. Open it again.")
            if self._series is None:
                self._series = self._reader(self._file, self._opened)[self._place.series]
            return _cut(self._series, self._place, time, channel, region)

    def close(self) -> None:
        with self._lock:
            self._series = None
            self._opened.close()


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _cut(series: Series, place: Place, time: int, channel: int, region: Region) -> Array:
    """Return a region of z, y and x, decoding only the frames that hold a part of it."""
    roles, outer = place.roles, series.outer
    wanted = {
        role: range(each.start, each.stop, each.step)
        for role, each in zip("ZYX", region, strict=True)
    }
    ranges = [
        wanted.get(role, range(at, at + 1)) for role, at in zip(roles, place.fixed, strict=True)
    ]
    for axis in reversed(range(len(roles))):
        if roles[axis] == "T":
            ranges[axis] = range(time, time + 1)
        elif roles[axis] == "C":  # Several axes may count channels; the last varies fastest.
            channel, at = divmod(channel, series.shape[axis])
            ranges[axis] = range(at, at + 1)
    inner = tuple(slice(each.start, each.stop, each.step) for each in ranges[outer:])
    cut = np.empty([len(each) for each in ranges], series.encoding.dtype)
    frames = zip(np.ndindex(cut.shape[:outer]), product(*ranges[:outer]), strict=True)
    for target, index in frames:
        cut[target] = series.frame(index).reshape(series.shape[outer:])[inner]
    space = [roles.index(role) for role in "ZYX" if role in roles]
    ordered = np.moveaxis(cut, space, range(len(space)))
    return ordered.reshape([len(each) for each in wanted.values()])
