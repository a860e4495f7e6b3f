"""The options of reading and writing a picture, beside those of restoring it."""

from dataclasses import dataclass
from typing import Literal

from tvrestore.imaging.options import Options
from tvrestore.options import Number, NumberOrName, OneOf, Switch, option

Depth = Literal[8, 16, "float", "counts"]


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    """All that a person can choose about one file, but for its kernel."""

    plane: int | str | None = option(
        None,
        NumberOrName(),
        "Plane",
        "The number or name of a plane, channel or variable; or all, for a whole stack.",
        group="file",
        blank="The first",
    )
    as_stored: bool = option(
        False,
        Switch(),
        "As stored",
        "Read a FITS file as work of format 1 expects: rows in their stored order, and three "
        "planes as three pictures.",
    )
    depth: Depth | None = option(
        None,
        OneOf(
            {8: "8 bits", 16: "16 bits", "float": "Floating point", "counts": "Floats in counts"}
        ),
        "Depth",
        "The bits per sample of the result. Counts are floats in the file's own units.",
        group="export",
        blank="As the source",
        finishing=True,
    )
    quality: int | None = option(
        None,
        Number(1, 100, whole=True),
        "Quality",
        "The quality of a JPEG or another lossy format, from 1 to 100.",
        group="export",
        blank="Automatic",
        finishing=True,
    )
    stretch: bool | None = option(
        None,
        Switch(),
        "Stretch",
        "Brighten measurements as the window does, for a picture to look at. Automatic does so "
        "for astronomy in a format for display, such as PNG or JPEG.",
        group="export",
        blank="Automatic",
        finishing=True,
    )
    memory_limit: float | None = option(
        None,
        Number(0.05, 1e5),
        "Memory limit",
        "How many gigabytes the blocks of a stack may take at once.",
        group="export",
        blank="Automatic",
        finishing=True,
    )
