"""Zeiss's CZI files, through the czifile package."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.extras import require
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes.quantities import (
    mode_named,
    nanometres,
    positive,
    refractive_index,
    seconds,
    stated_optics,
)
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Channel, Spacing

_IMAGE = "Metadata/Information/Image/"
_MODE_ENTRIES = ("AcquisitionMode", "IlluminationType", "ContrastMethod")


def read(file: Path, opened: ExitStack) -> list[Series]:
    """Return a series for each scene. The tiles of a mosaic are laid where the file puts them."""
    stored = opened.enter_context(require("czifile", "microscopy", "CZI").CziFile(str(file)))
    root = fromstring(stored.metadata() or "<none/>")
    scenes: dict[int, list[Any]] = {}
    for entry in stored.filtered_subblock_directory:
        if not entry.pyramid_type:
            start = dict(zip(entry.axes, entry.start, strict=True))
            scenes.setdefault(start.get("S", 0), []).append(entry)
    return [_scene(f"scene {at}", entries, root) for at, entries in sorted(scenes.items())]


def _scene(name: str, entries: list[Any], root: Element) -> Series:
    axes = entries[0].axes  # They end in Y, X and 0, which counts the samples of a pixel.
    starts = np.array([entry.start for entry in entries])
    starts -= starts.min(axis=0)
    ends = starts + [entry.shape for entry in entries]
    shape, outer = tuple(map(int, ends.max(axis=0))), len(axes) - 3
    dtype = np.result_type(*{np.dtype(entry.dtype).base for entry in entries})

    def frame(index: tuple[int, ...]) -> Array:
        plane = np.zeros(shape[outer:], dtype)
        inside = ((starts[:, :outer] <= index) & (index < ends[:, :outer])).all(axis=1)
        for at in np.flatnonzero(inside):
            tile = entries[at].data_segment().data()[tuple(index - starts[at, :outer])]
            plane[tuple(map(slice, starts[at, outer:], ends[at, outer:]))] = tile
        return plane

    sides = (root.findtext(f"Metadata/Scaling/Items/Distance[@Id='{a}']/Value") for a in "ZYX")
    channels = root.findall(f"{_IMAGE}Dimensions/Channels/Channel")
    return Series(
        name,
        tuple({"0": "S", "S": "scene"}.get(axis, axis) for axis in axes),
        shape,
        Encoding.of(dtype),
        frame,
        outer,
        Spacing(*(nanometres(side, "m") for side in sides)),
        _interval(root),
        () if shape[-1] > 1 else tuple(_channel(each, root) for each in channels),
        rgb=shape[-1] == 3,
    )


def _interval(root: Element) -> float | None:
    times = f"{_IMAGE}Dimensions/T/Positions/"
    offsets = [positive(each) or 0.0 for each in root.findtext(f"{times}List/Offsets", "").split()]
    listed = (offsets[-1] - offsets[0]) / (len(offsets) - 1) if len(offsets) > 1 else None
    return seconds(root.findtext(f"{times}Interval/Increment") or listed, "s")


def _channel(element: Element, root: Element) -> Channel:
    lens = "Metadata/Information/Instrument/Objectives/Objective/"
    index = root.findtext(f"{lens}ImmersionRefractiveIndex")
    index = index or root.findtext(f"{_IMAGE}ObjectiveSettings/RefractiveIndex")
    optics = stated_optics(
        aperture=root.findtext(f"{lens}LensNA"),
        wavelength=element.findtext("EmissionWavelength"),
        excitation=element.findtext("ExcitationWavelength"),
        immersion=refractive_index(index, root.findtext(f"{lens}Immersion")),
        pinhole=element.findtext("PinholeSizeAiry"),
        mode=mode_named(" ".join(element.findtext(name, "") for name in _MODE_ENTRIES)),
    )
    shown = (
        each.findtext("Color")
        for each in root.iterfind("Metadata/DisplaySetting/Channels/Channel")
        if each.get("Id") == element.get("Id")
    )
    colour, argb = None, element.findtext("Color") or next(shown, None) or ""
    if re.fullmatch(r"#([0-9A-Fa-f]{2}){3,4}", argb):
        red, green, blue = bytes.fromhex(argb[-6:])
        colour = red, green, blue
    return Channel(element.get("Name", ""), colour, optics)
