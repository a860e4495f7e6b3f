"""OME-TIFF: the voxel size, channels and optics in its XML, read and written."""

import math
from dataclasses import replace
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from tvrestore.io.decoding import plain
from tvrestore.io.volumes.export import StackExport
from tvrestore.io.volumes.quantities import (
    airy_units,
    mode_named,
    nanometres,
    refractive_index,
    seconds,
    stated_optics,
)
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Channel, Spacing

_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_MODES = {
    "widefield": "WideField",
    "confocal": "LaserScanningConfocalMicroscopy",
    "brightfield": "BrightField",
}
_MAX_CLASSIC_BYTES = 2**32 - 2**28  # Beyond this, with room for the pages' tags, BigTIFF is needed.


def describe(series: list[Series], xml: str) -> list[Series]:
    """Return each series with what the file's XML says of it."""
    root = fromstring(xml)
    images = root.findall("{*}Image")
    if len(images) != len(series):  # Some have no pixels in this file.
        images = [each for each in images if each.find("{*}Pixels/{*}TiffData") is not None]
    if len(images) != len(series):
        return series
    return [_described(*pair, root) for pair in zip(series, images, strict=True)]


def _described(series: Series, image: Element, root: Element) -> Series:
    pixels, settings = _child(image, "Pixels"), _child(image, "ObjectiveSettings")
    lenses = root.findall("{*}Instrument/{*}Objective")
    used = [lens for lens in lenses if lens.get("ID") == settings.get("ID") or len(lenses) == 1]
    lens = used[0] if used else Element("Objective")
    immersion = refractive_index(settings.get("RefractiveIndex"), lens.get("Immersion"))
    channels = [_channel(each, lens, immersion) for each in pixels.findall("{*}Channel")]
    return replace(
        series,
        spacing=Spacing(*(_length(pixels, f"PhysicalSize{axis}", "µm") for axis in "ZYX")),
        interval=seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")),
        channels=() if "S" in series.axes else tuple(channels),
        kept={"description": image.findtext("{*}Description") or ""},
    )


def _child(parent: Element, name: str) -> Element:
    return next(parent.iterfind(f"{{*}}{name}"), Element(name))


def _length(element: Element, name: str, unit: str) -> float | None:
    return nanometres(element.get(name), element.get(f"{name}Unit", unit))


def _channel(element: Element, lens: Element, immersion: float | None) -> Channel:
    light, na = _length(element, "EmissionWavelength", "nm"), lens.get("LensNA")
    pinhole = _length(element, "PinholeSize", "µm")
    optics = stated_optics(
        aperture=na,
        wavelength=light,
        excitation=_length(element, "ExcitationWavelength", "nm"),
        immersion=immersion,
        pinhole=airy_units(pinhole, lens.get("NominalMagnification"), na, light),
        mode=mode_named(element.get("AcquisitionMode", "") + element.get("IlluminationType", "")),
    )
    colour, rgba = None, element.get("Color", "")
    if rgba.lstrip("-").isdecimal():
        red, green, blue, _ = (int(rgba) % 2**32).to_bytes(4)
        colour = (red, green, blue) if red or green or blue else None
    return Channel(element.get("Name") or element.get("Fluor") or "", colour, optics)


def write(stream: BinaryIO, export: StackExport) -> list[str]:
    """Write one page for each plane, uncompressed, with the XML in the first."""
    import tifffile

    sizes, spacing = export.stack.sizes, export.stack.spacing
    tifffile.imwrite(
        stream,
        export.planes("TCZ"),
        shape=(math.prod(sizes[:3]), sizes.y, sizes.x),
        dtype=export.dtype,
        byteorder="<",
        bigtiff=math.prod(sizes) * export.dtype.itemsize > _MAX_CLASSIC_BYTES,
        photometric="minisblack",
        resolution=(1e7 / spacing.x, 1e7 / spacing.y) if spacing.x and spacing.y else None,
        resolutionunit="centimeter" if spacing.x and spacing.y else None,
        description=_xml(export),
        metadata=None,
        ome=False,
        software="tvrestore",
    )
    return []


def _add(parent: Element, name: str, **attributes: Any) -> Element:
    stated = {key: str(value) for key, value in attributes.items() if value is not None}
    return SubElement(parent, name, stated)


def _xml(export: StackExport) -> bytes:
    stack, optics = export.stack, export.stack.optics[0]
    root = Element("OME", xmlns=_SCHEMA, Creator="tvrestore")
    has_lens = optics.aperture or optics.immersion
    if has_lens:
        instrument = _add(root, "Instrument", ID="Instrument:0")
        _add(instrument, "Objective", ID="Objective:0", LensNA=optics.aperture)
    image = _add(root, "Image", ID="Image:0")
    notes = [*stack.kept.get("description", "").splitlines(), *export.record]
    if notes:
        _add(image, "Description").text = "\n".join(plain(line, 1000) for line in notes)
    if has_lens:
        _add(image, "InstrumentRef", ID="Instrument:0")
        _add(image, "ObjectiveSettings", ID="Objective:0", RefractiveIndex=optics.immersion)
    sides = zip("ZYX", stack.spacing, strict=True)
    pixels = _add(
        image,
        "Pixels",
        ID="Pixels:0",
        DimensionOrder="XYZCT",
        Type={"float32": "float", "float64": "double"}.get(export.dtype.name, export.dtype.name),
        BigEndian="false",
        TimeIncrement=stack.interval,
        **{f"Size{axis}": size for axis, size in zip("TCZYX", stack.sizes, strict=True)},
        **{f"PhysicalSize{axis}": side / 1e3 for axis, side in sides if side},
    )
    for at, channel in enumerate(stack.channels):
        _add(
            pixels,
            "Channel",
            ID=f"Channel:0:{at}",
            Name=plain(channel.name),
            SamplesPerPixel=1,
            Color=int.from_bytes(bytes([*(channel.colour or (255,) * 3), 255]), signed=True),
            EmissionWavelength=channel.optics.wavelength,
            ExcitationWavelength=channel.optics.excitation,
            AcquisitionMode=_MODES.get(channel.optics.mode or ""),
        )
    _add(pixels, "TiffData", IFD=0, PlaneCount=math.prod(stack.sizes[:3]))
    # Bio-Formats garbles character references, so letters beyond ASCII are written as UTF-8.
    return f'<?xml version="1.0" encoding="UTF-8"?>{tostring(root, "unicode")}'.encode()
