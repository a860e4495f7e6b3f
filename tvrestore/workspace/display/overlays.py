"""What can be laid over a result: the pixels that its fit left out, and the kernel of each part."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tvrestore.arrays import Array, Region, shape_of
from tvrestore.imaging.psf.stars.shapes import StarShape, star_shape
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.display.sprites import SMALLEST_SIDE, Sprite, kernel_picture

# One for each reason in turn. They differ for people who confuse red with green, too.
TINTS = ((255, 77, 94), (86, 200, 255), (255, 214, 64), (200, 130, 255), (95, 208, 165))
_OPACITY = 0.6
_RIM = 2  # Pixels.


def tints_of(left_out: Mapping[str, Array]) -> dict[str, tuple[int, int, int]]:
    """Return the colour of each reason."""
    return {reason: TINTS[place % len(TINTS)] for place, reason in enumerate(left_out)}


def left_out_sprite(left_out: Mapping[str, Array], region: Region) -> Sprite:
    """Tint what was left out. A faint rim keeps a single hot pixel in sight at any zoom."""
    rgba = np.zeros((*shape_of(region), 4), np.uint8)
    for reason, tint in tints_of(left_out).items():
        rgba[_grown(left_out[reason])] = np.multiply((*tint, 255), _OPACITY / 2)
    for reason, tint in tints_of(left_out).items():
        rgba[left_out[reason]] = np.multiply((*tint, 255), _OPACITY)
    layers = [rgba]
    while max(layers[-1].shape[:2]) > SMALLEST_SIDE:
        halved = layers[-1]
        for axis in (0, 1):
            halved = np.maximum.reduceat(halved, range(0, halved.shape[axis], 2), axis)
        layers.append(np.ascontiguousarray(halved))
    return Sprite(tuple(layers), region, 1, is_opaque=False)


def _grown(marks: Array) -> Array:
    from scipy.ndimage import maximum_filter

    return np.asarray(maximum_filter(marks, 2 * _RIM + 1))


@dataclass(frozen=True, eq=False)
class KernelCell:
    """A part of the picture, with its kernel as RGBA and the outline of a star under it."""

    region: Region
    picture: Array = field(repr=False)
    shape: StarShape


def kernel_cells(kernel: Kernel, space: tuple[int, ...]) -> list[KernelCell]:
    """Return the cells of a blur that varies, or the one of a blur that does not."""
    blur = kernel.over(space)
    rows, columns = (
        np.linspace(0, length, max(1, round(length / side)) + 1).astype(int).tolist()
        for length, side in zip(space, blur.cell_sides(space), strict=True)
    )
    cells = []
    for row, column in np.ndindex(len(rows) - 1, len(columns) - 1):
        region = slice(*rows[row : row + 2]), slice(*columns[column : column + 2])
        values = blur.at(region).kernel
        cells.append(KernelCell(region, kernel_picture(values), star_shape(values)))
    return cells
