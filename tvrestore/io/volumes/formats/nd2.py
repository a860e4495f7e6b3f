"""Nikon's ND2 files, through the nd2 package."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.extras import require
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes.quantities import (
    airy_units,
    mode_named,
    nanometres,
    seconds,
    stated_optics,
)
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Channel, Spacing


def read(file: Path, opened: ExitStack) -> list[Series]:
    """Return the file's one array, in which a frame holds all the channels."""
    stored = require("nd2", "microscopy", "ND2").ND2File(file)
    opened.callback(stored.close)
    axes, shape = tuple(stored.sizes), tuple(stored.sizes.values())
    outer = sum(axis not in "CYXS" for axis in axes)

    def frame(index: tuple[int, ...]) -> Array:
        at = int(np.ravel_multi_index(index, shape[:outer])) if outer else 0
        samples = np.array(stored.read_frame(at))
        stored.close()  # The file is mapped, and its pages would pile up in memory.
        stored.open()
        return samples

    described = stored.metadata.channels or []
    spacing = Spacing()
    if described:
        volume = described[0].volume
        sides = zip(volume.axesCalibration, volume.axesCalibrated, strict=True)
        spacing = Spacing(*[nanometres(side * known, "um") for side, known in sides][::-1])
    # A spinning disc before a camera is flagged as widefield. Only the notes tell.
    discs = re.findall(r"Observation Mode: *(\w+)", stored.text_info.get("description", ""))
    has_disc = set(discs) == {"Confocal"}
    periods = (getattr(loop.parameters, "periodMs", None) for loop in stored.experiment)
    return [
        Series(
            "",
            axes,
            shape,
            Encoding.of(stored.dtype),
            frame,
            outer,
            spacing,
            seconds(next(filter(None, periods), None), "ms"),
            () if stored.is_rgb else tuple(_channel(each, has_disc) for each in described),
            rgb=stored.is_rgb,
        )
    ]


def _channel(described: Any, has_disc: bool) -> Channel:
    channel, microscope = described.channel, described.microscope
    na, light = microscope.objectiveNumericalAperture, channel.emissionLambdaNm
    pinhole = nanometres(microscope.pinholeDiameterUm, "um")
    optics = stated_optics(
        aperture=na,
        wavelength=light,
        excitation=channel.excitationLambdaNm,
        immersion=microscope.immersionRefractiveIndex,
        pinhole=airy_units(pinhole, microscope.objectiveMagnification, na, light),
        mode=mode_named(" ".join(microscope.modalityFlags)) or ("confocal" if has_disc else None),
    )
    return Channel(channel.name, (channel.color.r, channel.color.g, channel.color.b), optics)
