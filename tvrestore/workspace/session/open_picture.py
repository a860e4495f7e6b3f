"""The open picture, with what was worked out about it once, in the background."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array, Region, whole
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.regions import default_region
from tvrestore.workspace.display.levels import Histogram, Levels, histogram_of
from tvrestore.workspace.display.sprites import Sprite, make_sprite, screen_profile, shrink
from tvrestore.workspace.display.viewport import Point, Shape, centre_of
from tvrestore.workspace.files.exports import split_name

_OVERVIEW_PIXELS = 2_500_000  # About one screen. Closer views are drawn from the picture itself.


@dataclass(frozen=True, eq=False)
class OpenPicture:
    """A picture, and the `file` it came from unless it was pasted or simulated.

    Attributes:
        overview: the pixels and the alpha, at one pixel for each `step` of the picture.
        liveliest: a point with much detail around it.
        first_region: where to explore a large picture until the user moves it.
    """

    picture: Picture = field(repr=False)
    file: Path | None
    name: str
    histogram: Histogram = field(repr=False)
    overview: tuple[Array, Array | None] = field(repr=False)
    step: int
    liveliest: Point
    first_region: Region | None
    profile: Any = field(repr=False)

    @property
    def shape(self) -> Shape:
        return self.picture.pixels.shape[0], self.picture.pixels.shape[1]

    @property
    def stem(self) -> str:
        """What the names of exported files begin with."""
        return split_name(self.file)[0] if self.file else self.name

    @property
    def first_levels(self) -> Levels:
        return Levels() if self.picture.display_referred else self.histogram.automatic

    @property
    def summary(self) -> str:
        """Such as "512 × 512 · grey · 8-bit PNG"."""
        picture = self.picture
        colour = "colour" if picture.pixels.ndim == 3 else "grey"
        depth = f"{picture.encoding or ''} {picture.format}".strip()
        return " · ".join(filter(None, [f"{self.shape[1]} × {self.shape[0]}", colour, depth]))

    def as_stored(self, values: Any) -> Any:
        """Return pixel values in the units that the file's owner knows, such as 0 to 255."""
        encoding = self.picture.encoding
        if encoding is None or not encoding.normalised:
            return values
        return (values - encoding.origin) / encoding.step

    def from_stored(self, value: float) -> float:
        """Return the pixel value for a number in the units of `as_stored`."""
        encoding = self.picture.encoding
        if encoding is None or not encoding.normalised:
            return value
        return encoding.origin + value * encoding.step

    def draw_overview(self, levels: Levels) -> Sprite:
        region = whole(self.shape)
        return make_sprite(*self.overview, levels, region, step=self.step, profile=self.profile)

    def draw(self, pixels: Array, region: Region, levels: Levels, step: int = 1) -> Sprite:
        """Draw the `pixels` of a region, before or after restoring, with the picture's alpha."""
        alpha = None if self.picture.alpha is None else shrink(self.picture.alpha[region], step)
        return make_sprite(
            shrink(pixels, step), alpha, levels, region, step=step, profile=self.profile
        )


def survey(picture: Picture, file: Path | None, name: str = "") -> OpenPicture:
    """Work out all that the window needs to show a picture."""
    step = math.ceil(math.sqrt(math.prod(picture.pixels.shape[:2]) / _OVERVIEW_PIXELS))
    alpha = None if picture.alpha is None else shrink(picture.alpha, step)
    return OpenPicture(
        picture,
        file and file.absolute(),
        file.name if file else name,
        histogram_of(picture),
        (shrink(picture.pixels, step), alpha),
        step,
        _liveliest(picture.pixels),
        default_region(picture),
        screen_profile(picture),
    )


def _liveliest(pixels: Array) -> Point:
    side = max(2, min(pixels.shape[:2]) // 12)
    return centre_of(richest_region(np.moveaxis(np.atleast_3d(pixels), 2, 0), (side, side)))
