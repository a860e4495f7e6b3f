"""The part of a large picture on which the 25 kappas are explored."""

import numpy as np

from tvrestore.arrays import Region
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.io.images import Picture

WHOLE_PIXELS = 1_100_000  # Up to 1024x1024, the 25 colour results take 0.3 GB and seconds.
REGION_SIDE = 640  # About what the view shows at 100% on a small screen.


def is_large(picture: Picture) -> bool:
    """Tell whether the picture is too large to explore whole."""
    rows, columns = picture.pixels.shape[:2]
    return bool(rows * columns > WHOLE_PIXELS)


def default_region(picture: Picture) -> Region | None:
    """Return a region rich in detail, or None for a picture that is small enough to take whole."""
    if not is_large(picture):
        return None
    visible = None if picture.alpha is None else picture.alpha != 0
    colours = np.moveaxis(np.atleast_3d(picture.pixels), 2, 0)
    return richest_region(colours, (REGION_SIDE, REGION_SIDE), visible)


def cropped(picture: Picture, region: Region | None) -> Picture:
    """Return a region of the picture with the picture's metadata."""
    return picture if region is None else picture.cropped(region)
