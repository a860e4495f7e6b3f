"""The metadata of a TIFF page: the tags that go into an export, and the names of the others."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from tvrestore.io.decoding import plain
from tvrestore.io.images import exif
from tvrestore.io.images.directory import ASCII, Directories
from tvrestore.io.images.formats.tiff import imagej
from tvrestore.io.images.formats.tiff.pixel_size import read_resolution
from tvrestore.io.images.metadata import MAP, Block, Metadata

XMP, NODATA = 700, 42113
_ICC, _GDAL = 34675, 42112
# Tags with no offsets in them, which hold for a restored picture too. So does any tag of text.
_KEPT = {
    33723: "the IPTC data",
    _GDAL: "the GDAL metadata",
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), MAP),
    **dict.fromkeys((34118, 34119, 34680, 34682, 50431), "the microscope's settings"),
}
# Tags that lay out the pixels or their previews, and those that are read elsewhere.
_UNDERSTOOD = frozenset(
    {*range(254, 267), 273, 274, *range(277, 285), 292, 293, 296, 297, 317, 320, *range(322, 341)}
    | {341, 347, *range(512, 533), 32995, 32996, 32997, 32998, 50674, 50838, 50839}
    | {XMP, _ICC, NODATA, *exif.DESCRIPTIVE}
)
_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^<]*</Item>')
_MORE_THAN_PIXELS = re.compile(r"<(\w+:)?(Instrument|StructuredAnnotations|ROI)\b|Wavelength=")


def read_metadata(tiff: Any, page: Any, file: Path, label: str = "") -> Metadata:
    """Return what is to be carried from `page` of the open TiffFile, for the plane of `label`."""
    with file.open("rb") as stream:
        tree = exif.tree_of_tiff(stream, page.offset)
        entries = Directories(stream).entries(page.offset, {XMP, _ICC, *_candidates(page)})
    if page.is_imagej or page.is_ome or page.is_shaped:
        tree.pop(exif.DESCRIPTION, None)  # It describes a stack that an export will not have.
    if set(tree) == {exif.SOFTWARE}:
        tree.clear()
    blocks, others = imagej.read_look(tiff, page, label) if tiff.is_imagej else ([], [])
    for tag in (tag for tag in page.tags.values() if tag.code not in _UNDERSTOOD):
        title = _KEPT.get(tag.code, plain(f"the TIFF tag {tag.name}"))
        if entry := entries.get(tag.code):
            content = _STATISTICS.sub(b"", entry.content) if tag.code == _GDAL else entry.content
            key = tag.code.to_bytes(2) + entry.type.to_bytes(2)
            blocks.append(Block(title, key, content, of_samples=tag.code == _GDAL))
        else:
            others.append(title)
    if tiff.is_ome and _MORE_THAN_PIXELS.search(tiff.ome_metadata):
        others.append("the OME metadata other than the pixel size")
    return Metadata(
        icc=entries[_ICC].content if _ICC in entries else None,
        exif=exif.pack_exif(tree),
        xmp=entries[XMP].content if XMP in entries else None,
        resolution=read_resolution(tiff, page),
        blocks=tuple(blocks),
        nodata=_nodata(page),
        others=tuple(others),
    )


def _candidates(page: Any) -> set[int]:
    texts = {tag.code for tag in page.tags.values() if tag.dtype == ASCII}
    return (texts - _UNDERSTOOD) | _KEPT.keys()


def _nodata(page: Any) -> float | None:
    with suppress(AttributeError, ValueError):
        return float(page.tags.valueof(NODATA).replace(",", "."))
    return None
