"""Which pixels are unobserved. A mask is a 2-D array of booleans, true for those."""

import os

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.io.images import Picture, read_image


def check_size(picture: Picture, mask: Array | None) -> None:
    """Refuse a mask that was made for a picture of another size."""
    if mask is not None and mask.shape != picture.pixels.shape[:2]:
        raise InputError(
            f"The mask is {mask.shape[1]}x{mask.shape[0]} and the picture is "
            f"{picture.pixels.shape[1]}x{picture.pixels.shape[0]}. Use a mask of the same size."
        )


def unobserved(picture: Picture, mask: Array | None = None) -> Array | None:
    """Return the pixels that are masked, transparent or marked as gaps; None if none is."""
    check_size(picture, mask)
    mask = either(mask, picture.gaps)
    if picture.alpha is not None:
        mask = either(mask, picture.alpha == 0)
    return mask if mask is not None and mask.any() else None


def has_pixels_to_fill(picture: Picture, mask: Array | None) -> bool:
    """Tell whether any is masked or has no value. Margins and transparent ones stay as they are."""
    check_size(picture, mask)
    unknown, kept = ~np.isfinite(np.atleast_3d(picture.pixels)).all(axis=2), unobserved(picture)
    if kept is not None:
        unknown &= ~kept
    return bool(unknown.any() or (mask is not None and mask.any()))


def either(first: Array | None, second: Array | None) -> Array | None:
    """Return the pixels that are in one mask or the other."""
    return second if first is None else first if second is None else first | second


def read_mask(file: str | os.PathLike[str]) -> Array:
    """Read a mask: the paint on a transparent layer, or else whatever is not black."""
    picture = read_image(file)
    if picture.alpha is not None and not picture.alpha.all():
        return frozen(picture.alpha > 0)
    values = np.atleast_3d(picture.pixels)
    # Lossy compression leaves faint ripples on the black.
    painted = values > 0.5 if picture.lossy else values != 0
    return frozen(np.asarray(painted.any(axis=2)))
