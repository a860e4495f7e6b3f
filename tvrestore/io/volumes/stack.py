"""A stack with named axes, whose voxels stay in their file until they are asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, Region, frozen, real_array
from tvrestore.errors import InputError
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.psf.optics.spec import Optics
from tvrestore.io.images.encoding import Encoding

AXES = ("time", "channel", "z", "y", "x")
Colour = tuple[int, int, int]
_WHITE: Colour = (255, 255, 255)
# The order in which Fiji colours channels that name no colour.
_COLOURS: tuple[Colour, ...] = (
    (255, 0, 0), (0, 255, 0), (0, 0, 255), _WHITE, (0, 255, 255), (255, 0, 255), (255, 255, 0),
)  # fmt: skip


class Sizes(NamedTuple):
    """The length of each axis; 1 for one that the stack lacks."""

    time: int
    channel: int
    z: int
    y: int
    x: int


class Spacing(NamedTuple):
    """The sides of a voxel in nanometres; None where the file does not say."""

    z: float | None = None
    y: float | None = None
    x: float | None = None


@dataclass(frozen=True)
class Channel:
    """What the file says of a channel. The colour is red, green and blue from 0 to 255."""

    name: str = ""
    colour: Colour | None = None
    optics: Optics = field(default_factory=Optics)


class Voxels(Protocol):
    """Where a stack's samples are."""

    def read(self, time: int, channel: int, region: Region) -> Array:
        """Return the samples of a region of z, y and x, whose slices have all three numbers."""

    def close(self) -> None:
        """Let go of any open file."""


@dataclass(frozen=True)
class _InMemory:
    samples: Array  # With all five axes.

    def read(self, time: int, channel: int, region: Region) -> Array:
        return self.samples[time, channel][region]

    def close(self) -> None:
        """An array holds no file open."""


@dataclass(frozen=True, eq=False)
class Stack:
    """All the planes of an image file.

    Attributes:
        sizes: The lengths of time, channel, z, y and x.
        encoding: How the file stores the values.
        spacing: The sides of a voxel along z, y and x, in nanometres.
        interval: Seconds between time points, or None.
        channels: The name, colour and optics of each channel.
        format: "TIFF", "ND2" and so on; empty if the stack came from no file.
        rgb: The three channels are the red, green and blue of a colour picture.
        series: A label for each stack in the file.
        notices: What a user should know about how the file was read.
        sensor: What the file says of the camera.
        kept: Metadata that only the format they came from can hold.
    """

    voxels: Voxels = field(repr=False)
    sizes: Sizes
    encoding: Encoding
    spacing: Spacing = field(default_factory=Spacing)
    interval: float | None = None
    channels: tuple[Channel, ...] = ()
    format: str = ""
    rgb: bool = False
    series: tuple[str, ...] = field(default=("image",), repr=False)
    notices: tuple[str, ...] = ()
    sensor: Sensor = field(default_factory=Sensor, repr=False)
    kept: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        count = self.sizes.channel
        given = (*self.channels, *[Channel()] * count)[:count]
        channels = tuple(
            Channel(
                each.name or (("red", "green", "blue")[at] if self.rgb else f"channel {at}"),
                each.colour or (_COLOURS[at % len(_COLOURS)] if count > 1 else _WHITE),
                each.optics,
            )
            for at, each in enumerate(given)
        )
        object.__setattr__(self, "channels", channels)

    @staticmethod
    def of(values: ArrayLike, axes: Sequence[str] | None = None, **attributes: Any) -> "Stack":
        """Return a stack of an array, whose axes are named by `axes` or are the last of `AXES`."""
        array = real_array(values, "The stack")
        names = tuple(AXES[-array.ndim :] if axes is None else axes)
        present = [axis for axis in AXES if axis in names]
        if len(present) != array.ndim or len(names) != array.ndim or not array.size:
            raise InputError(
                f"A stack of shape {array.shape} needs a name for each axis, from: "
                f"{', '.join(AXES)}."
            )
        sizes = Sizes(*(array.shape[names.index(axis)] if axis in names else 1 for axis in AXES))
        samples = array.transpose([names.index(axis) for axis in present]).reshape(sizes)
        attributes["spacing"] = Spacing(*attributes.get("spacing", ()))
        return Stack(_InMemory(samples), sizes, Encoding.of(array.dtype), **attributes)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes of `pixels`: y and x, after any others that are longer than 1."""
        longer = [axis for axis in AXES[:3] if getattr(self.sizes, axis) > 1]
        return (*longer, "y", "x")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `pixels`."""
        return tuple(getattr(self.sizes, axis) for axis in self.axes)

    @property
    def optics(self) -> tuple[Optics, ...]:
        """The optics of each channel."""
        return tuple(channel.optics for channel in self.channels)

    @property
    def has_channel_names(self) -> bool:
        """Whether the channels have names of their own, beyond their numbers or colours."""
        named = (each.name != f"channel {at}" for at, each in enumerate(self.channels))
        return any(named) and not self.rgb

    @cached_property
    def pixels(self) -> Array:
        """The whole stack as read-only floats, scaled as those of a `Picture` are."""
        whole = np.empty(self.sizes, self.encoding.decode(np.zeros(1, self.encoding.dtype)).dtype)
        for time, channel, z in np.ndindex(self.sizes[:3]):
            whole[time, channel, z] = self.read(time, channel, (slice(z, z + 1),))[0]
        return frozen(whole.reshape(self.shape))

    def read(self, time: int = 0, channel: int = 0, region: Region | None = None) -> Array:
        """Return a new array of z, y and x: one channel of `pixels` at one time, or a region."""
        return self.encoding.decode(self.samples(time, channel, region))

    def samples(self, time: int = 0, channel: int = 0, region: Region | None = None) -> Array:
        """Return what `read` does, but as the file stores it."""
        for axis, index in (("time", time), ("channel", channel)):
            if not 0 <= index < (count := getattr(self.sizes, axis)):
                raise InputError(f"There is no {axis} {index}. Give one from 0 to {count - 1}.")
        slices = zip((*(region or ()), *[slice(None)] * 3), self.sizes[2:], strict=False)
        stated = tuple(slice(*each.indices(size)) for each, size in slices)
        return self.voxels.read(time, channel, stated)

    def close(self) -> None:
        """Let go of the file. A later read opens it again."""
        self.voxels.close()

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the loaded pixels, so that a stack is cheap to send to another process."""
        return {name: value for name, value in vars(self).items() if name != "pixels"}
