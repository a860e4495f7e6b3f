"""ImageJ's hyperstacks: their voxel size, labels and look-up tables, read and written."""

import math
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.decoding import quietly
from tvrestore.io.images.formats.tiff.imagej import colour_map_tag
from tvrestore.io.images.formats.tiff.stacks import WHITE_IS_ZERO
from tvrestore.io.volumes.export import StackExport
from tvrestore.io.volumes.quantities import nanometres, positive, seconds
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Channel, Colour, Spacing, Stack

# The entries that still hold when the values are restored: the notes, labels and look-up tables,
# the origin, and the function that calibrates the values.
_KEPT = re.compile(r"Info|Labels|LUTs|Properties|mode|fps|[xyz]origin|cf|c\d|vunit")
_POSITION = re.compile(r"[czt]:\d")  # How the labels start that Bio-Formats gives to planes.
_MOST_COLOURS = 7  # ImageJ overlays no more channels than this.
_ROUNDING = 1  # Programs differ by so many levels in how they draw an even table.


def describe(series: Series, stated: dict[str, Any], page: Any) -> Series:
    """Return `series` with what ImageJ's description says of it."""
    unit = stated.get("unit")
    across, down = (1 / (positive(each) or math.inf) for each in page.resolution)
    spacing = Spacing(
        nanometres(stated.get("spacing"), stated.get("zunit", unit)),
        nanometres(down, stated.get("yunit", unit)),
        nanometres(across, unit),
    )
    count = dict(zip(series.axes, series.shape, strict=True)).get("C", 1)
    if (
        series.axes == tuple("CYX")
        and count > _MOST_COLOURS
        and not {"Labels", "LUTs"} & set(stated)
    ):
        # Scripts write a volume so when they name no axes, and Fiji's users then swap them by hand.
        notice = f"The file calls its {count} planes channels. They were taken as depth."
        series, count = replace(series, axes=tuple("ZYX"), notices=(notice,)), 1
    kept = {key: value for key, value in stated.items() if _KEPT.fullmatch(key)}
    labels, tables = (_listed(kept.get(key)) for key in ("Labels", "LUTs"))
    if not tables and page.colormap is not None and page.colormap.shape == (3, 256):
        kept["LUTs"] = tables = [(page.colormap >> 8).astype(np.uint8)]
    elif not tables and count == 1 and page.photometric == WHITE_IS_ZERO:
        kept["LUTs"] = tables = [255 - _ramp()]
    channels = []
    for at in range(count):
        names = set(labels[at::count])  # A label is a channel's name if all its planes have it.
        colour = _colour(tables[at]) if at < len(tables) else None
        name = str(names.pop()) if len(names) == 1 else ""
        channels.append(Channel("" if _POSITION.match(name) else name, colour))
    return replace(
        series,
        spacing=spacing if any(spacing) else series.spacing,
        interval=seconds(stated.get("finterval"), stated.get("tunit", "s")),
        channels=() if series.rgb else tuple(channels),
        kept={"imagej": kept},
    )


def _listed(entry: Any) -> list[Any]:
    """tifffile gives a list of one as its item."""
    return entry if isinstance(entry, list) else [] if entry is None else [entry]


def _colour(table: Any) -> Colour | None:
    red, green, blue = (int(level) for level in np.asarray(table).reshape(3, -1)[:, -1])
    return (red, green, blue) if red or green or blue else None


def _ramp(colour: Colour | None = None) -> Array:
    """Return the look-up table that rises evenly from black to a colour, or else to white."""
    return np.rint(np.outer(colour or (255,) * 3, np.arange(256) / 255)).astype(np.uint8)


def unheld(stack: Stack, format_name: str) -> list[str]:
    """Return notices of what only ImageJ's own format holds, if the stack came with it."""
    kept, notices = stack.kept.get("imagej", {}), []
    if "cf" in kept:
        notices.append(
            f"{format_name} cannot hold ImageJ's calibration, so the values are the raw counts."
        )
    tables = (np.reshape(table, (3, -1)).astype(int) for table in _listed(kept.get("LUTs")))
    if any(np.abs(table - _ramp(_colour(table))).max() > _ROUNDING for table in tables):
        notices.append(
            f"{format_name} cannot hold a look-up table that is inverted or has several colours. "
            "The values are unaffected, and a name that ends in .tif alone keeps the table."
        )
    return notices


def write(stream: BinaryIO, export: StackExport) -> list[str]:
    """Write a hyperstack, uncompressed, which ImageJ opens at any size."""
    import tifffile

    stack = export.stack
    times, channels, depth, rows, columns = stack.sizes
    rgb = stack.rgb and export.dtype == np.uint8
    metadata: dict[str, Any] = {} if rgb else _display(export)
    metadata |= stack.kept.get("imagej", {})
    if export.dtype != stack.encoding.dtype and "cf" in metadata:
        notices = ["ImageJ calibrates only integers, so the values are the raw counts."]
        metadata = {k: v for k, v in metadata.items() if not re.fullmatch(r"cf|c\d|vunit", k)}
    else:
        notices = []
    notes = "\n".join(filter(None, [str(metadata.get("Info", "")), *export.record]))
    metadata |= {"Info": notes} if notes else {}
    across, down = stack.spacing.x or stack.spacing.y, stack.spacing.y or stack.spacing.x
    if across or stack.spacing.z:
        metadata["unit" if across else "zunit"] = "micron"
    if stack.spacing.z:
        metadata["spacing"] = stack.spacing.z / 1e3
    if stack.interval:
        metadata["finterval"] = stack.interval
    # ImageJ reads "LUTs" only where there are several channels.
    tables = _listed(metadata.get("LUTs"))[:1] if channels == 1 else []
    tags = [colour_map_tag(table) for table in tables if not np.array_equal(table, _ramp())]
    with quietly():  # tifffile warns that beyond 4 GB only the first page is described.
        tifffile.imwrite(
            stream,
            export.planes("TZS" if rgb else "TZC"),
            shape=(times, depth, rows, columns, 3)
            if rgb
            else (times, depth, channels, rows, columns),
            dtype=export.dtype,
            imagej=True,
            photometric="rgb" if rgb else "minisblack",
            resolution=(1e3 / across, 1e3 / down) if across and down else None,
            metadata={"axes": "TZYXS" if rgb else "TZCYX", **metadata},
            extratags=tags,
            software="tvrestore",
        )
    if any(optics.aperture or optics.wavelength for optics in stack.optics):
        notices.append("ImageJ's TIFF cannot hold the optics. A name that ends in .ome.tif can.")
    return notices


def _display(export: StackExport) -> dict[str, Any]:
    """Return the entries by which ImageJ shows each channel in its colour, over its range."""
    stack = export.stack
    shift = 2**15 if export.dtype == np.int16 else 0  # ImageJ holds signed samples as unsigned.
    ends = tuple(end + shift for pair in export.ranges for end in pair)
    entries: dict[str, Any] = {"min": ends[0], "max": ends[1]}
    entries["LUTs"] = [_ramp(each.colour) for each in stack.channels]
    if stack.sizes.channel > 1:
        entries["mode"] = "composite"
        entries["Ranges"] = ends
    if stack.has_channel_names:
        names = [each.name for each in stack.channels]
        entries["Labels"] = names * (stack.sizes.time * stack.sizes.z)
    return entries
