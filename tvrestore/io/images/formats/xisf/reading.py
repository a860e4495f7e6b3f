"""One image of an XISF file, with its FITS keywords and properties."""

import base64
import math
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, tostring

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import plain
from tvrestore.io.images import cards
from tvrestore.io.images.cards import Keyword
from tvrestore.io.images.format import Decoded, Plane
from tvrestore.io.images.formats.xisf.blocks import SAMPLE_TYPES, read_block, read_header
from tvrestore.io.images.metadata import Block, Metadata, resolution_of
from tvrestore.io.images.planes import check_size, choose_plane, label_planes
from tvrestore.io.images.sensor import BAYER_PATTERNS
from tvrestore.limits import MAX_PIXELS

_MAX_PROPERTY_BYTES = 2**25  # Of all together. A distortion model takes a few megabytes.
_TITLES = {
    "Property": "the XISF properties",
    "DisplayFunction": "the screen stretch",
    "RGBWorkingSpace": "the RGB working space",
    "ColorFilterArray": "the pattern of the colour filters",
}
_ATTRIBUTES = ("id", "imageType", "bounds", "offset", "orientation")
# Properties that say what a FITS keyword would, and the factor between their units.
_AS_KEYWORDS = {
    "Instrument:Camera:Gain": ("EGAIN", 1),
    "Instrument:Sensor:XPixelSize": ("XPIXSZ", 1),
    "Instrument:Telescope:FocalLength": ("FOCALLEN", 1000),
}


def read(file: Path, plane: Plane) -> Decoded:
    """Return one image, or one plane of an image that has more axes."""
    with file.open("rb") as stream:
        root = read_header(stream)
        images = root.findall("Image")
        planes: list[tuple[str, Element, int]] = []
        for number, image in enumerate(images):
            name = plain(image.get("id", f"image {number}")) if len(images) > 1 else ""
            labels = label_planes(name, [("plane", math.prod(_shape(image)[1:-2]))])
            planes += [(label, image, place) for place, label in enumerate(labels)]
        index = choose_plane([label for label, *_ in planes], plane)
        _, image, place = planes[index]
        channels, *_, rows, columns = shape = _shape(image)
        check_size(rows, columns)
        if math.prod(shape) > 5 * MAX_PIXELS:
            raise InputError("an image has too many channels or layers to load. Split the file.")
        dtype, colours = _sample_type(image), _colours(image)
        content = read_block(stream, image, math.prod(shape) * dtype.itemsize)
        metadata = _metadata(stream, root, image)
    stored = np.frombuffer(content, dtype)
    if image.get("pixelStorage", "planar").lower() == "normal":
        samples = stored.reshape(-1, rows, columns, channels)[place]
    else:
        samples = np.moveaxis(stored.reshape(channels, -1, rows, columns)[:, place], 0, 2)
    if channels < colours or stored.size != math.prod(shape):
        raise EOFError("its pixels do not fill its geometry")
    extra = "The file has extra channels besides colour and alpha; they were left out."
    return Decoded(
        samples[..., : colours + 1],
        metadata=metadata,
        scientific=True,
        planes=tuple(label for label, *_ in planes),
        plane=index,
        notices=(extra,) if channels > colours + 1 else (),
    )


def describe(file: Path) -> Metadata:
    """Return the metadata of the first image."""
    with file.open("rb") as stream:
        root = read_header(stream)
        return _metadata(stream, root, root.findall("Image")[0])


def _shape(image: Element) -> tuple[int, ...]:
    """Return channels, any further axes, rows and columns."""
    channels, *sides = reversed([int(side) for side in image.attrib["geometry"].split(":")])
    if not sides or min(channels, *sides) < 1:
        raise InputError("the image has no pixels. Choose another file.")
    return (channels, *[1] * (2 - len(sides)), *sides)


def _sample_type(image: Element) -> np.dtype:
    stated = image.attrib["sampleFormat"]
    if stated not in SAMPLE_TYPES:
        raise InputError(f"its samples are {plain(stated)}. An image needs real numbers.")
    return np.dtype((">" if image.get("byteOrder") == "big" else "<") + SAMPLE_TYPES[stated])


def _colours(image: Element) -> int:
    space = image.get("colorSpace", "Gray")
    if space.lower() not in ("gray", "rgb"):
        raise InputError(f"its colour space ({plain(space)}) cannot be read. Save it as RGB.")
    return 3 if space.lower() == "rgb" else 1


def _metadata(stream: BinaryIO, root: Element, image: Element) -> Metadata:
    shared = {each.get("uid"): each for each in root.iter() if "uid" in each.attrib}
    children = [shared.get(e.get("ref"), e) if e.tag == "Reference" else e for e in image]
    children += [each for each in root.findall("Property") if each not in children]
    icc, resolution, room = None, None, _MAX_PROPERTY_BYTES
    attributes = {name: image.attrib[name] for name in _ATTRIBUTES if name in image.attrib}
    blocks, others = [Block("", b"Image", tostring(Element("Image", attributes)))], []
    for child in children:
        if child.tag in ("FITSKeyword", "Data", "Thumbnail") or _bayer(child):
            continue
        title = _TITLES.get(child.tag, plain(f"the XISF element {child.tag}"))
        try:
            if child.tag == "ICCProfile":
                icc = bytes(read_block(stream, child, room))
            elif child.tag == "Resolution":
                across, down = (float(child.attrib[name]) for name in ("horizontal", "vertical"))
                resolution = resolution_of(across, down, child.get("unit", "inch"))
            else:
                content = tostring(_self_contained(stream, child, room))
                blocks.append(Block(title, child.tag.encode(), content))
                room -= len(content)
        except (ValueError, LookupError, EOFError, RuntimeError, ArithmeticError):
            others.append(plain(f"the unreadable {child.tag} {child.get('id', '')}"))
    header = "".join(keyword.cards() for keyword in _keywords(children))
    return Metadata(
        icc=icc,
        fits_header=header or None,
        bottom_up=cards.row_order(header) == "BOTTOM-UP",
        resolution=resolution,
        blocks=tuple(blocks),
        others=tuple(others),
    )


def _bayer(element: Element) -> str | None:
    pattern = element.get("pattern", "").upper() if element.tag == "ColorFilterArray" else None
    return pattern if pattern in BAYER_PATTERNS else None


def _keywords(children: list[Element]) -> list[Keyword]:
    """Return the FITS keywords, and as keywords what only other elements say of the camera."""
    found = [
        Keyword(*(child.get(part, "").strip() for part in ("name", "value", "comment")))
        for child in children
        if child.tag == "FITSKeyword"
    ]
    implied = []
    for child in children:
        if pattern := _bayer(child):
            implied.append(Keyword("BAYERPAT", cards.quoted(pattern)))
        elif child.get("id") in _AS_KEYWORDS:
            name, factor = _AS_KEYWORDS[child.attrib["id"]]
            with suppress(ValueError):
                implied.append(Keyword(name, f"{float(child.get('value', '')) * factor:.8G}"))
    names = {keyword.name for keyword in found}
    found += [keyword for keyword in implied if keyword.name not in names]
    return [keyword for keyword in found if not cards.STORAGE.fullmatch(keyword.name.upper())]


def _self_contained(stream: BinaryIO, element: Element, room: int) -> Element:
    """Return a copy of `element` whose data, and those of its children, stand in the XML."""
    gone = ("uid", "compression", "subblocks", "checksum")
    copy = Element(element.tag, {k: v for k, v in element.attrib.items() if k not in gone})
    copy.text = element.text
    if "location" in element.attrib:
        copy.text = base64.b64encode(read_block(stream, element, room)).decode()
        copy.set("location", "inline:base64")
    else:
        share = room // max(1, len(element))
        copy.extend([_self_contained(stream, child, share) for child in element])
    return copy
