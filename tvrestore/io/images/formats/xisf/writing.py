"""An XISF file of one image, uncompressed and with each channel whole, as PixInsight writes it."""

import base64
from contextlib import suppress
from datetime import UTC, datetime
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

import numpy as np

from tvrestore import __version__
from tvrestore.io.images import cards
from tvrestore.io.images.cards import Keyword
from tvrestore.io.images.format import Export
from tvrestore.io.images.formats.xisf.blocks import HEADER_START, SAMPLE_TYPES, SIGNATURE
from tvrestore.io.images.levels import finite_range
from tvrestore.io.images.sensor import stated_bayer

_NAMESPACE = "http://www.pixinsight.com/xisf"
_ALIGNMENT = 4096


def write(stream: BinaryIO, export: Export) -> list[str]:
    """Write the header, and after it the pixels."""
    samples = export.samples
    root = Element("xisf", version="1.0", xmlns=_NAMESPACE)
    image, notices = _image(export)
    root.append(image)
    about = SubElement(root, "Metadata")
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    for name, text in ("CreationTime", now), ("CreatorApplication", f"tvrestore {__version__}"):
        SubElement(about, "Property", id=f"XISF:{name}", type="String").text = text

    start, header = 0, b""
    while HEADER_START + len(header) > start:  # The header holds the place where it ends.
        start = -(-(HEADER_START + len(header)) // _ALIGNMENT) * _ALIGNMENT
        image.set("location", f"attachment:{start}:{samples.nbytes}")
        header = b'<?xml version="1.0" encoding="UTF-8"?>' + tostring(root)
    stream.write((SIGNATURE + len(header).to_bytes(8, "little") + header).ljust(start, b"\0"))
    little = samples.dtype.newbyteorder("<")
    for channel in np.moveaxis(samples, 2, 0):
        stream.writelines(row.astype(little).tobytes() for row in channel)
    return notices


def _image(export: Export) -> tuple[Element, list[str]]:
    metadata, (rows, columns, channels) = export.metadata, export.samples.shape
    image, notices = Element("Image"), []
    for block in metadata.blocks:
        if block.key == b"Image":
            image.attrib |= fromstring(block.content).attrib
        elif block.key != b"ColorFilterArray" or channels == 1:
            image.append(fromstring(block.content))
    names = {code: name for name, code in SAMPLE_TYPES.items()}
    image.set("geometry", f"{columns}:{rows}:{channels}")
    image.set("sampleFormat", names[export.samples.dtype.str[1:]])
    image.set("colorSpace", "RGB" if channels >= 3 else "Gray")
    stated = image.attrib.pop("bounds", None)
    if export.encoding.is_float:
        black, white = 0.0, 1.0
        with suppress(ValueError):
            black, white = map(float, (stated or "").split(":"))
        low, high = finite_range(export.samples)
        image.set("bounds", f"{min(low, black)!r}:{max(high, white)!r}")
        if stated and (low < black or high > white):
            notices.append(
                f"The values run from {low:.6g} to {high:.6g}, so the file's bounds were widened."
            )

    history = [Keyword("HISTORY", "", line) for line in export.record]
    for keyword in cards.keywords(metadata.fits_header) + history:
        if not cards.STORAGE.fullmatch(keyword.name):
            SubElement(image, "FITSKeyword", keyword._asdict())
    if channels == 1 and (pattern := stated_bayer(cards.by_name(metadata.fits_header))):
        SubElement(image, "ColorFilterArray", pattern=pattern, width="2", height="2")
    if metadata.resolution and metadata.resolution.unit:
        across, down, unit = map(str, metadata.resolution)
        SubElement(image, "Resolution", horizontal=across, vertical=down, unit=unit)
    if metadata.icc:
        profile = SubElement(image, "ICCProfile", location="inline:base64")
        profile.text = base64.b64encode(metadata.icc).decode()
    return image, notices
