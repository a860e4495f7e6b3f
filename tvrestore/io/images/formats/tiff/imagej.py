"""How ImageJ shows and calibrates a picture. None of it changes the stored measurements."""

import re
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images.directory import SHORT
from tvrestore.io.images.formats.tiff.stacks import WHITE_IS_ZERO
from tvrestore.io.images.metadata import Block

_TABLE = "the look-up table"
# The keys of these blocks. Those of plain tags have four bytes.
_INVERTED, _COLOURS, _LINES, _NOTES = KEYS = (b"inverted", b"colours", b"lines", b"notes")
_COLOUR_MAP = 320
_DESCRIBED = {
    "the calibration of the values": re.compile(r"cf|c\d|vunit|zeroclip"),
    "the display range": re.compile(r"min|max"),
}
_NOT_CARRIED = {"ROI": "the selection", "Overlays": "the overlays", "Labels": "the slice labels"}


def read_look(tiff: Any, page: Any, label: str) -> tuple[list[Block], list[str]]:
    """Return the blocks for the plane of `label`, and the titles of what is not carried."""
    stated, blocks = dict(tiff.imagej_metadata or {}), []
    channel = int(named[1]) if (named := re.search(r"channel (\d+)", label)) else 0
    tables = np.reshape(stated.get("LUTs", np.empty(0)), (-1, 3, 256))
    if channel < len(tables):
        blocks.append(Block(_TABLE, _COLOURS, tables[channel].astype(np.uint8).tobytes()))
    elif page.colormap is not None and page.colormap.size == 3 * 256:
        blocks.append(Block(_TABLE, _COLOURS, (page.colormap >> 8).astype(np.uint8).tobytes()))
    elif page.photometric == WHITE_IS_ZERO:
        blocks.append(Block(_TABLE, _INVERTED, b""))
    if len(ranges := stated.get("Ranges", ())) >= 2 * channel + 2:
        stated["min"], stated["max"] = ranges[2 * channel : 2 * channel + 2]
    for title, names in _DESCRIBED.items():
        if lines := [f"{name}={value}" for name, value in stated.items() if names.fullmatch(name)]:
            blocks.append(Block(title, _LINES, "\n".join(lines).encode(), of_samples=True))
    if isinstance(stated.get("Info"), str):
        blocks.append(Block("ImageJ's notes", _NOTES, stated["Info"].encode(errors="replace")))
    return blocks, [title for name, title in _NOT_CARRIED.items() if name in stated]


def look_options(
    blocks: list[Block], grey: bool, dtype: np.dtype, unit: str | None = None
) -> dict[str, Any]:
    """Return the description, tags and photometric interpretation that hold the blocks.

    `unit` is that of the resolution. Given its own description, ImageJ looks for it only there.
    """
    import tifffile

    lines = [b"ImageJ=1.11a", *(block.content for block in blocks if block.key == _LINES)]
    lines += [f"unit={unit}".encode()] if unit else []
    options: dict[str, Any] = {"description": b"\n".join(lines), "extratags": []}
    for block in blocks:
        if block.key == _NOTES:
            notes = {"Info": block.content.decode()}
            options["extratags"] += tifffile.imagej_metadata_tag(notes, "<")
        elif block.key == _INVERTED and grey:
            options["photometric"] = "miniswhite"
        elif block.key == _COLOURS and grey:
            table = np.frombuffer(block.content, np.uint8).reshape(3, 256)
            if dtype == np.uint8:
                options |= {"photometric": "palette", "colormap": table.astype("<u2") * 257}
            else:
                options["extratags"].append(colour_map_tag(table))
    return options


def colour_map_tag(table: Array) -> tuple[int, int, int, Array, bool]:
    """Return, for tifffile, the tag from which ImageJ takes the table of a single channel."""
    return _COLOUR_MAP, SHORT, table.size, table.ravel().astype("<u2") * 257, True
