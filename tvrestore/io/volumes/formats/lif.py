"""Leica's LIF files, through the liffile package."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.extras import require
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes.quantities import (
    nanometres,
    positive,
    refractive_index,
    seconds,
    stated_optics,
)
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Channel, Spacing

_COLOURS = {
    "red": (255, 0, 0), "green": (0, 255, 0), "blue": (0, 0, 255), "cyan": (0, 255, 255),
    "magenta": (255, 0, 255), "yellow": (255, 255, 0), "gray": (255, 255, 255),
}  # fmt: skip


def read(file: Path, opened: ExitStack) -> list[Series]:
    """Return a series for each image of the project, but for those of lifetimes."""
    stored = opened.enter_context(require("liffile", "microscopy", "LIF").LifFile(file))
    return [_series(image) for image in stored.images if not image.is_flim]


def _series(image: Any) -> Series:
    inner = image.frames.frame_sizes
    outer = {axis: size for axis, size in image.sizes.items() if axis not in inner}

    def frame(index: tuple[int, ...]) -> Array:
        return np.asarray(image.frame(**dict(zip(outer, index, strict=True))))

    def step(axis: str) -> float | None:
        places = image.coords.get(axis, ())
        return abs(places[1] - places[0]) if len(places) > 1 else None

    return Series(
        image.name,
        (*outer, *inner),
        (*outer.values(), *inner.values()),
        Encoding.of(image.dtype),
        frame,
        len(outer),
        Spacing(*(nanometres(step(axis), "m") for axis in "ZYX")),
        seconds(step("T"), "s"),
        () if "S" in inner else _channels(image.xml_element),
        rgb="S" in inner,
    )


def _channels(image: Element) -> tuple[Channel, ...]:
    scans = list(image.iter("ATLConfocalSettingDefinition"))
    setting = next(iter([*scans, *image.iter("ATLCameraSettingDefinition")]), Element("none"))
    described = list(image.iterfind("Data/Image/ImageDescription/Channels/ChannelDescription"))
    # A sequential scan has a setting for each pass, and the channels follow in their order.
    passes = image.findall(".//LDM_Block_Sequential_List/ATLConfocalSettingDefinition")
    detectors = [pair for each in passes or [setting] for pair in _detectors(each, setting)]
    if len(detectors) != len(described):
        detectors = [("", None)] * len(described)
    return tuple(
        Channel(
            dye,
            _COLOURS.get(channel.get("LUTName", "").lower()),
            stated_optics(
                aperture=setting.get("NumericalAperture"),
                wavelength=light,
                immersion=refractive_index(
                    setting.get("RefractionIndex"), setting.get("Immersion")
                ),
                pinhole=setting.get("PinholeAiry"),
                mode="confocal" if scans else "widefield",
            ),
        )
        for channel, (dye, light) in zip(described, detectors, strict=True)
    )


def _detectors(setting: Element, main: Element) -> list[tuple[str, float | None]]:
    """Return the dye of each detector in use, and the middle of the band of light that it takes."""
    bands = {
        band.get("Channel"): band for each in (main, setting) for band in each.iter("MultiBand")
    }
    found = []
    for detector in setting.iter("Detector"):
        if detector.get("IsActive") == "1":
            band = bands.get(detector.get("Channel"), Element("none"))
            low, high = (positive(band.get(edge)) for edge in ("LeftWorld", "RightWorld"))
            dye = band.get("DyeName", "").removeprefix("Leica/")
            found.append((dye, round((low + high) / 2, 1) if low and high else None))
    return found
