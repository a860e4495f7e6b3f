"""A picture with missing pixels, as a table. Red, green and blue stand side by side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvrestore.errors import Advice
from tvrestore.io.images import WRITABLE_SUFFIXES, Picture, read_image, write_image
from tvrestore.io.tables.matrices import MatrixOrigin
from tvrestore.io.tables.table import (
    Predictor,
    ReadOptions,
    Table,
    WrittenLine,
    check_size,
    entries_of,
)
from tvrestore.io.tables.values import gap_numbers


@dataclass(frozen=True, eq=False)
class PictureOrigin:
    """The picture whose pixels a table holds, with its missing pixels made opaque."""

    picture: Picture

    def accepts(self, suffix: str) -> bool:
        return suffix in WRITABLE_SUFFIXES

    def write(self, file: Path, table: Table, predict: Predictor) -> list[str]:
        pixels = np.concatenate(list(table.filled_blocks(predict)), dtype=self.picture.pixels.dtype)
        if self.picture.pixels.ndim == 3:
            pixels = np.stack(np.hsplit(pixels, 3), axis=-1)
        return list(write_image(file, pixels, like=self.picture))

    def records(self, table: Table, predict: Predictor) -> Iterator[WrittenLine]:
        return MatrixOrigin().records(table, predict)


def read_picture(file: Path, options: ReadOptions) -> Table:
    """Read a picture whose gaps are transparent or NaN, or have a grey value named as a gap."""
    picture = read_image(file, plane=options.sheet)
    pixels = np.atleast_3d(picture.pixels)
    check_size(str(file), pixels.shape[0], pixels.shape[1], pixels.size)
    missing = np.zeros(pixels.shape[:2], bool) if picture.alpha is None else picture.alpha == 0
    encoding = picture.encoding
    for value in gap_numbers(options):  # As the file stores it: 255 is white in 8 bits.
        if encoding and encoding.normalised:
            value = encoding.origin + value * encoding.step
        missing |= np.isclose(pixels, value, rtol=1e-6, atol=0).all(axis=-1)
    picture = replace(picture, gaps=None)  # Else its marks would be written over the fills.
    if picture.alpha is not None:
        picture = replace(picture, alpha=np.where(missing, 1, picture.alpha))
    values = np.hstack(list(np.where(missing, np.nan, np.moveaxis(pixels, -1, 0))))
    notices = tuple(each for each in picture.notices if "left out of the fit" not in each)
    if np.isfinite(values).all():
        notices += (Advice("No pixel is transparent or NaN. If black marks the gaps,", "gap", 0),)
    is_colour = pixels.shape[2] == 3
    numbers = range(1, pixels.shape[1] + 1)
    return Table(
        name=str(file),
        observed=entries_of(values),
        row_labels=range(1, len(values) + 1),
        column_labels=[f"{band}{n}" for band in "RGB" for n in numbers] if is_colour else numbers,
        origin=PictureOrigin(picture),
        layout="picture",
        reading="a picture, with red, green and blue side by side"
        if is_colour
        else "a grey picture",
        notices=notices,
        sheets=picture.planes,
        channels=pixels.shape[2],
    )
