"""OpenEXR: linear light as floats, in one or more layers. Read only."""

from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import plain, printed_by_c
from tvrestore.io.extras import require
from tvrestore.io.images.format import Decoded, Format, Plane
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane

_LAYOUT = (
    "channels", "compression", "dataWindow", "displayWindow", "lineOrder", "pixelAspectRatio",
    "screenWindowCenter", "screenWindowWidth", "type", "tiles", "name", "chunkCount", "version",
)  # fmt: skip
_LOSSY = ("B44", "DWA")


def _planes(part: Any, name: str) -> list[tuple[str, list[str]]]:
    """Return a label and the channels of each colour layer, and then of each other channel."""
    names = [channel.name for channel in part.header["channels"]]
    planes = []
    for prefix in sorted({each[:-1] for each in names if each.rpartition(".")[2] in ("R", "Y")}):
        for colours in "RGB", "Y":
            if all(prefix + colour in names for colour in colours):
                group = [prefix + each for each in colours + "A" if prefix + each in names]
                planes.append((prefix.rstrip(".") or "image", group))
                names = [each for each in names if each not in group]
    planes += [(each, [each]) for each in names]
    return [(plain(f"{name} {label}"), group) for label, group in planes]


def _read(file: Path, plane: Plane) -> Decoded:
    exr = require("OpenEXR", "exr", "Reading OpenEXR")
    with printed_by_c():
        parts = exr.File(str(file), header_only=True).parts
        planes = [
            (label, number, group)
            for number, part in enumerate(parts)
            for label, group in _planes(part, part.name() if len(parts) > 1 else "")
        ]
        labels = tuple(label for label, *_ in planes)
        index = choose_plane(labels, plane)
        _, number, group = planes[index]
        header = parts[number].header
        for part in parts:  # The library decodes them all.
            first, last = part.header["dataWindow"]
            check_size(*(int(last[axis]) - int(first[axis]) + 1 for axis in (1, 0)))
            if "deep" in str(part.header.get("type", "")):
                raise InputError("it has many samples for each pixel. Flatten it first.")
        channels = exr.File(str(file), separate_channels=True).parts[number].channels
    others = (plain(f"the OpenEXR attribute {name}") for name in header if name not in _LAYOUT)
    return Decoded(
        np.dstack([channels[name].pixels for name in group]),
        metadata=Metadata(premultiplied=len(group) in (2, 4), others=tuple(others)),
        lossy=any(name in str(header["compression"]) for name in _LOSSY),
        scientific=True,  # Linear light looks dark until it is given levels.
        planes=labels,
        plane=index,
    )


FORMAT = Format("OpenEXR", (".exr",), lambda head, _: head.startswith(b"v/1\x01"), _read)
