"""A picture with all that is needed to write it back as it came."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tvrestore.arrays import Array, Region, frozen
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.sensor import shifted_bayer


class SourceFile(NamedTuple):
    """The file that a picture was read from, as it was then."""

    path: Path
    stamp: tuple[int, int]  # Its size and time of change.
    turned: bool = False  # Its pixels had to be turned upright.

    @staticmethod
    def of(path: Path) -> "SourceFile":
        status = path.stat()
        return SourceFile(path.absolute(), (status.st_size, status.st_mtime_ns))


@dataclass(frozen=True, eq=False)
class Picture:
    """One plane of an image file.

    Attributes:
        pixels: Upright, read-only floats, rows x columns or rows x columns x 3. Integer files are
            scaled to [0, 1] by their bit depth. Floats and FITS values are as they are.
        alpha: Opacity in [0, 1], not multiplied into `pixels`, or None.
        format: "JPEG", "PNG", "TIFF" and so on; empty if the picture came from no file.
        lossy: The file's compression changed the pixels.
        display_referred: 0 is black and 1 is white. Otherwise the data need automatic levels.
        from_camera: A photo, whose values follow the sRGB tone curve or one like it.
        planes: A label for each plane in the file.
        plane: The index of this one.
        notices: What a user should know about how the file was read.
        metadata: The colour profile, EXIF, XMP, FITS header and resolution.
        encoding: How the file stored the pixels; None if there was no file.
        sensor: The level of saturation, gain, read noise, pixel scale and Bayer pattern.
        gaps: True where the file marks a pixel as missing or has an empty margin, or None.
            Give it to `restore` as `mask`. An export has the same mark in the same places.
    """

    pixels: Array = field(repr=False)
    alpha: Array | None = field(default=None, repr=False)
    format: str = ""
    lossy: bool = False
    display_referred: bool = True
    from_camera: bool = False
    planes: tuple[str, ...] = field(default=("image",), repr=False)
    plane: int = 0
    notices: tuple[str, ...] = ()
    metadata: Metadata = field(default_factory=Metadata)
    encoding: Encoding | None = None
    sensor: Sensor = field(default_factory=Sensor)
    gaps: Array | None = field(default=None, repr=False)
    # Only `read_image` sets this, so a changed copy of a picture never has it.
    file: SourceFile | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        pixels = np.asarray(self.pixels)
        if pixels.dtype.kind != "f":
            encoding = self.encoding or Encoding.of(pixels.dtype)
            pixels = encoding.decode(pixels)
            object.__setattr__(self, "encoding", encoding)
        object.__setattr__(self, "pixels", frozen(pixels))
        for name in ("alpha", "gaps"):
            if (layer := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(layer))

    def cropped(self, region: Region) -> "Picture":
        """Return a region of the picture, with the picture's metadata."""
        alpha, gaps = (None if each is None else each[region] for each in (self.alpha, self.gaps))
        top, left = (span.indices(n)[0] for span, n in zip(region, self.pixels.shape, strict=False))
        sensor = replace(self.sensor, bayer=shifted_bayer(self.sensor.bayer, top, left))
        return replace(self, pixels=self.pixels[region], alpha=alpha, gaps=gaps, sensor=sensor)

    @property
    def bit_depth(self) -> int:
        """Bits per sample in the file."""
        return self.encoding.bits if self.encoding else 8 * self.pixels.itemsize

    @property
    def is_float(self) -> bool:
        """Whether the file stored floating-point numbers."""
        return self.encoding is None or self.encoding.is_float
