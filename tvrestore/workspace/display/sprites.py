"""Pixels made ready for the screen, so that showing them takes no arithmetic."""

import io
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from tvrestore.arrays import Array, Region
from tvrestore.io.images import Picture
from tvrestore.workspace.display.levels import Levels

SMALLEST_SIDE = 200  # Of the last halving.


@dataclass(frozen=True, eq=False)
class Sprite:
    """A region of the picture in premultiplied 8-bit RGBA.

    Attributes:
        layers: the region at one pixel for each `step` of the picture, then halved again and
            again, so that it does not alias when zoomed out.
    """

    layers: tuple[Array, ...]
    region: Region
    step: int
    is_opaque: bool

    def layer_for(self, zoom: float) -> tuple[Array, int]:
        """Return the smallest layer that is as fine as the screen, and its step."""
        level = 0
        while level + 1 < len(self.layers) and zoom * (self.step << (level + 1)) <= 1:
            level += 1
        return self.layers[level], self.step << level


def make_sprite(
    pixels: Array,
    alpha: Array | None,
    levels: Levels,
    region: Region,
    *,
    step: int = 1,
    profile: Any = None,
) -> Sprite:
    """Draw pixels through the levels and a `screen_profile`. Those not finite are transparent."""
    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    shown = levels.apply(pixels)
    for channel in range(3):
        rgba[..., channel] = shown if shown.ndim == 2 else shown[..., channel]
    if profile is not None:
        rgba = np.array(profile.apply(Image.fromarray(rgba)))
    finite = np.isfinite(pixels)
    is_opaque = alpha is None and bool(finite.all())
    if not is_opaque:
        opacity = np.atleast_3d(finite).all(axis=2) * (np.float32(1) if alpha is None else alpha)
        rgba = (rgba * np.clip(opacity, 0, 1)[..., None] + 0.5).astype(np.uint8)
    layers = [rgba]
    # To Pillow, RGBX is four channels that need no premultiplying.
    image = Image.frombuffer("RGBX", (rgba.shape[1], rgba.shape[0]), rgba, "raw", "RGBX", 0, 1)
    while max(image.size) > SMALLEST_SIDE:
        image = image.reduce(2)
        layers.append(np.asarray(image))
    return Sprite(tuple(layers), region, step, is_opaque)


def shrink(pixels: Array, step: int) -> Array:
    """Return the means of squares of `step` pixels a side. Those at the far edges may be cut."""
    if step == 1:
        return pixels
    for _ in range(2):
        total = pixels[::step].astype(np.result_type(pixels, np.float32))
        with np.errstate(over="ignore", invalid="ignore"):
            for offset in range(1, step):
                part = pixels[offset::step]
                total[: len(part)] += part
        total[:-1] /= step
        total[-1] /= len(pixels) - step * (len(total) - 1)
        pixels = total.swapaxes(0, 1)
    return pixels


def kernel_picture(kernel: Array) -> Array:
    """Return a kernel as RGBA, with its faint parts lifted and its negative values in red."""
    values = shrink(kernel, 1 + max(kernel.shape) // SMALLEST_SIDE)
    light = Levels(0, float(np.abs(values).max()) or 1, "gamma").apply(np.abs(values))
    cool = np.where(values < 0, light // 4, light)
    return np.ascontiguousarray(np.dstack([light, cool, cool, np.full_like(light, 255)]))


def screen_profile(picture: Picture) -> Any:
    """Return the transform from the picture's colour profile to sRGB, or None if none is due."""
    if not (picture.metadata.icc and picture.display_referred and picture.pixels.ndim == 3):
        return None
    from PIL import ImageCms

    with suppress(OSError, ImageCms.PyCMSError):  # Viewers take a damaged profile for sRGB.
        own = ImageCms.ImageCmsProfile(io.BytesIO(picture.metadata.icc))
        if not ImageCms.getProfileDescription(own).startswith("sRGB IEC"):
            return ImageCms.buildTransform(own, ImageCms.createProfile("sRGB"), "RGBA", "RGBA")
    return None
