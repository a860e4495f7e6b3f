"""A result that is put together from its blocks in a file, so that it need not fit in memory."""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.imaging.tiles import Tile
from tvrestore.io import File
from tvrestore.io.atomic import writing
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes import Stack


class Canvas:
    """Floats with the sizes of a stack, at first all 0, for one thread to use.

    They are kept beside the output, whose disk has room where a temporary folder may be memory.
    Their file has no name, so nothing is left of it however the process ends.
    """

    def __init__(self, like: Stack, output: File) -> None:
        self._like, self._output = like, output
        self._type = like.encoding.decode(np.zeros(1, like.encoding.dtype)).dtype
        with writing(output):
            self._file = tempfile.TemporaryFile(dir=Path(output).parent)  # noqa: SIM115
            self._file.truncate(math.prod(like.sizes) * self._type.itemsize)

    @property
    def stack(self) -> Stack:
        """What has been added, as a stack."""
        return replace(self._like, voxels=self, encoding=Encoding.of(self._type))

    def add(self, time: int, channel: int, tile: Tile, values: Array) -> None:
        """Fade in the restored extent of a tile."""
        depths, rows, columns = tile.target
        across = np.outer(*tile.weights[1:]).astype(self._type)
        planes = zip(values[tile.source], tile.weights[0].astype(self._type), strict=True)
        with writing(self._output):
            for z, (plane, weight) in enumerate(planes, depths.start):
                band = self._band(time, channel, z, rows)
                band[:, columns] += weight * across * plane
                self._file.seek(-band.nbytes, 1)
                self._file.write(band.data)
            self._file.flush()

    def put(self, time: int, channel: int, values: Array) -> None:
        """Set a whole volume."""
        first = np.ravel_multi_index((time, channel, 0, 0, 0), self._like.sizes)
        with writing(self._output):
            self._file.seek(int(first) * self._type.itemsize)
            self._file.write(np.ascontiguousarray(values, self._type).data)
            self._file.flush()

    def read(self, time: int, channel: int, region: Region) -> Array:
        depths, rows, columns = region
        bands = (self._band(time, channel, z, rows) for z in range(*depths.indices(depths.stop)))
        return np.stack([band[:: rows.step, columns] for band in bands])

    def close(self) -> None:
        """Discard the values."""
        with suppress(OSError):  # What a full disk did not take is not wanted any more.
            self._file.close()

    def _band(self, time: int, channel: int, z: int, rows: slice) -> Array:
        sizes = self._like.sizes
        band = np.empty((rows.stop - rows.start, sizes.x), self._type)
        first = np.ravel_multi_index((time, channel, z, rows.start, 0), sizes)
        self._file.seek(int(first) * band.itemsize)
        self._file.readinto(band.data)
        return band
