"""A stack on its way to a file, one plane at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.volumes.stack import Stack


@dataclass(frozen=True)
class StackExport:
    """What the writer of a format is given."""

    stack: Stack  # For its sizes and metadata.
    plane: Callable[[int, int, int], Array]  # The samples to write at a time, a channel and a z.
    dtype: np.dtype
    ranges: tuple[tuple[float, float], ...]  # The least and greatest sample of each channel.
    record: tuple[str, ...]  # Lines that say how the stack was made.
    name: str

    def planes(self, order: str) -> Iterator[Array]:
        """Yield the planes in the order "TCZ" or "TZC", or "TZS" with interleaved channels."""
        times, channels, depth = self.stack.sizes[:3]
        if order == "TCZ":
            yield from (self.plane(*place) for place in np.ndindex(times, channels, depth))
            return
        for time, z in np.ndindex(times, depth):
            planes = (self.plane(time, channel, z) for channel in range(channels))
            yield from planes if order == "TZC" else [np.dstack(list(planes))]

    def unheld(self, format_name: str) -> list[str]:
        """Return a notice of the metadata that a format of bare arrays leaves out."""
        stack = self.stack
        stated = {
            "voxel size": any(stack.spacing),
            "time interval": stack.interval,
            "channel names": stack.has_channel_names,
            "optics": any(optics.aperture or optics.wavelength for optics in stack.optics),
        }
        lost = ", ".join(name for name, present in stated.items() if present)
        return [f"{format_name} cannot hold the stack's {lost}. OME-TIFF can."] if lost else []
