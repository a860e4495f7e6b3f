"""The metadata of a TIFF page, with the pixel size that ImageJ or OME gives."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from tvrestore.io.images import exif
from tvrestore.io.images.directory import Directories
from tvrestore.io.images.metadata import Block, Metadata, Resolution, resolution_of

XMP, _ICC, _IPTC, _SOFTWARE = 700, 34675, 33723, 305
_MAP_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)  # GeoTIFF's.
_KEPT = {_IPTC: "the IPTC data", **dict.fromkeys(_MAP_TAGS, "the map coordinates")}
_CENTIMETRES = {
    "nm": 1e-7, "µm": 1e-4, "μm": 1e-4, "um": 1e-4, "micron": 1e-4, "microns": 1e-4,
    "\\u00B5m": 1e-4, "mm": 0.1, "cm": 1.0, "m": 100.0,
}  # fmt: skip


def read_metadata(tiff: Any, page: Any, file: Path) -> Metadata:
    """Return what is to be carried from `page` of the open TiffFile into an export."""
    with file.open("rb") as stream:
        tree = exif.tree_of_tiff(stream, page.offset)
        entries = Directories(stream).entries(page.offset, {XMP, _ICC, *_KEPT})
    if page.is_imagej or page.is_ome or page.is_shaped:
        tree.pop(exif.DESCRIPTION, None)  # It describes a stack that an export will not have.
    if set(tree) == {_SOFTWARE}:
        tree.clear()
    return Metadata(
        icc=entries[_ICC].content if _ICC in entries else None,
        exif=exif.pack_exif(tree),
        xmp=entries[XMP].content if XMP in entries else None,
        resolution=_resolution(tiff, page),
        blocks=tuple(
            Block(_KEPT[tag], tag.to_bytes(2) + entry.type.to_bytes(2), entry.content)
            for tag, entry in entries.items()
            if tag in _KEPT
        ),
    )


def _resolution(tiff: Any, page: Any) -> Resolution | None:
    with suppress(ArithmeticError, LookupError, TypeError, ValueError):
        if page.is_ome and "PhysicalSizeX=" in page.description:
            across, down = (1 / _ome_pixel_size(page.description, axis) for axis in "XY")
            return resolution_of(across, down, "cm")
    with suppress(ArithmeticError, LookupError, TypeError, ValueError):
        ratios = [page.tags[name].value for name in ("XResolution", "YResolution")]
        across, down = (top / bottom for top, bottom in ratios)
        if length := _CENTIMETRES.get((tiff.imagej_metadata or {}).get("unit", "")):
            return resolution_of(across / length, down / length, "cm")
        return resolution_of(across, down, {2: "inch", 3: "cm"}.get(page.resolutionunit))
    return None


def _ome_pixel_size(xml: str, axis: str) -> float:
    """Return the pixel size in centimetres."""
    size = re.findall(f'PhysicalSize{axis}="([^"]*)"', xml)[0]
    units = re.findall(f'PhysicalSize{axis}Unit="([^"]*)"', xml)
    return float(size) * _CENTIMETRES[units[0] if units else "µm"]
