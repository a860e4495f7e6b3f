"""What a file format provides: its signature, a reader and perhaps a writer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from tvrestore.arrays import Array
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.metadata import Metadata

Plane = int | str | None  # An index from 0, a label, or the first.


@dataclass(frozen=True)
class Decoded:
    """A plane as its file stores it, before it is turned upright and scaled."""

    samples: Array  # Rows x columns, with 1 to 4 channels: grey or RGB, then perhaps alpha.
    encoding: Encoding | None = None  # By default, the usual one for the samples' type.
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int | None = None  # As EXIF numbers it. By default, what the metadata say.
    lossy: bool = False
    from_camera: bool = False  # Even if no EXIF data name a camera.
    scientific: bool = False  # Measurements, whatever their range.
    planes: tuple[str, ...] = ("image",)
    plane: int = 0
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Export:
    """Samples of a type that the format accepts, and only the metadata that it holds."""

    samples: Array  # Rows x columns x 1 to 4 channels.
    encoding: Encoding
    metadata: Metadata
    record: tuple[str, ...]  # Lines that say how the picture was made.
    lossy: bool  # A format that offers both is to be lossy.
    quality: int  # From 1 to 100, where the format is lossy.
    name: str

    @property
    def squeezed(self) -> Array:
        """The samples, with no channel axis if they are plain grey."""
        return self.samples[..., 0] if self.samples.shape[2] == 1 else self.samples


@dataclass(frozen=True)
class Writer:
    """A function that writes an export and returns notices, with what it can be given."""

    write: Callable[[BinaryIO, Export], list[str]]
    types: tuple[str, ...]  # Sample types, as numpy abbreviates them.
    holds: tuple[
        str, ...
    ] = ()  # Of "alpha", "record", "grey", "nodata" and the fields of Metadata.
    describe: Callable[[Path], Metadata] | None = None  # Reads back what a written file holds.
    packs: bool = False  # It writes back depths such as 1 or 12 bits that it has read.
    max_side: int = 2**31 - 1
    check: Callable[[], object] | None = None  # Raises if an extra is missing.


@dataclass(frozen=True)
class Format:
    """A file format. `recognises` is given a file's first bytes, and its path for a closer look."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes, Path], bool]
    read: Callable[[Path, Plane], Decoded]
    writer: Writer | None = None
    read_only_suffixes: tuple[str, ...] = ()
