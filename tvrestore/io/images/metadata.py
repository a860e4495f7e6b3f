"""What travels with a picture from the file that was read to the file that is written."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

MAP = "the map coordinates"  # The title of GeoTIFF's blocks.
TRAILER = "the data that follow the picture, such as a gain map or a video"


class Resolution(NamedTuple):
    """Pixels per unit of length. With no unit only their ratio counts."""

    across: float
    down: float
    unit: Literal["inch", "cm"] | None

    def per_inch(self) -> tuple[float, float]:
        factor = 2.54 if self.unit == "cm" else 1.0
        return self.across * factor, self.down * factor


class Block(NamedTuple):
    """Bytes that only the format they came from can hold."""

    title: str  # As a notice names it, such as "the gamma".
    key: bytes
    content: bytes
    of_samples: bool = False  # It holds only as long as the stored numbers keep their meaning.


@dataclass(frozen=True)
class Metadata:
    """The metadata of the upright picture."""

    icc: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)  # From the byte-order mark on.
    xmp: bytes | None = field(default=None, repr=False)
    fits_header: str | None = field(default=None, repr=False)  # Cards of 80 characters.
    resolution: Resolution | None = None
    blocks: tuple[Block, ...] = field(default=(), repr=False)
    premultiplied: bool = False  # The file stored colour times alpha.
    expanded_from: str | None = None  # "a palette", "CMYK" or "Lab", if that was stored.
    bottom_up: bool = False  # In the FITS header's coordinates, the first row is the last.
    nodata: float | None = None  # The stored sample that marks a gap.
    others: tuple[str, ...] = ()  # The titles of what else the file holds, which is not carried.


def resolution_of(across: float, down: float, unit: str | None) -> Resolution | None:
    """Return a resolution, or None for the zeros and infinities that some writers store."""
    if not (1e-6 < across < 2**32 and 1e-6 < down < 2**32) or (unit is None and across == down):
        return None
    if unit == "cm":
        return Resolution(float(across), float(down), "cm")
    return Resolution(float(across), float(down), "inch" if unit else None)
