"""The one check of a picture that a caller gives, and the one place that guesses its axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, Region, real_array
from tvrestore.errors import InputError


@dataclass(frozen=True, eq=False)
class CheckedPicture:
    """A picture with named axes. Its arrays are views of the caller's.

    Attributes:
        given: the array as it came.
        axes: the names of the axes of space: "yx", or "zyx" for a volume.
        colours: channels x space, with one channel or with red, green and blue.
        observed: the pixels that are finite, visible and not masked.
    """

    given: Array
    axes: str
    colours: Array
    observed: Array

    @property
    def space(self) -> tuple[int, ...]:
        """The length of each of the `axes`."""
        return self.observed.shape

    def like_given(self, channels: Array, region: Region) -> Array:
        """Return channels x space in the caller's layout, with the alpha that the region had."""
        source = self.given[region]
        if source.ndim == len(self.axes) and len(channels) == 1:
            return channels[0]
        alpha = [source[..., 3]] if source.shape[len(self.axes) :] == (4,) else []
        return np.stack([*channels, *alpha], axis=-1, dtype=channels.dtype, casting="unsafe")


def checked_picture(
    image: ArrayLike, mask: ArrayLike | None = None, *, volume: bool = False
) -> CheckedPicture:
    """Check a grey, RGB or RGBA picture with its channels last, or a volume (z, y, x)."""
    given = real_array(image, "The picture")
    axes = "zyx" if volume else "yx"
    if volume and (given.size == 0 or given.ndim != 3):
        raise InputError(f"A 3-D kernel needs a volume of z, y and x; this is {given.shape}.")
    if given.size == 0 or given.ndim < 2 or given.shape[len(axes) :] not in ((), (1,), (3,), (4,)):
        raise InputError(
            f"A picture is rows x columns, or rows x columns x 3 for colour; this is {given.shape}."
        )
    channels = _channels_first(given, axes)
    observed = _observed(channels, axes, np.ma.getmask(image), mask)
    return CheckedPicture(given, axes, channels[:3], observed)


def _channels_first(array: Array, axes: str) -> Array:
    return array[None] if array.ndim == len(axes) else np.moveaxis(array, -1, 0)


def _observed(channels: Array, axes: str, own_mask: Any, mask: ArrayLike | None) -> Array:
    space = channels.shape[1:]
    observed = np.ones(space, bool)
    if channels.dtype.kind == "f":
        for channel in channels:
            observed &= np.isfinite(channel)
    if len(channels) == 4:
        observed &= channels[3] != 0
    if own_mask is not np.ma.nomask:
        observed &= ~_channels_first(own_mask, axes).any(axis=0)
    if mask is not None:
        hidden = np.asarray(mask)
        if hidden.shape not in (space, (*space, len(channels))) or hidden.dtype.kind not in "biuf":
            raise InputError(
                f"The mask must be a {space} array that is true where the picture is "
                f"unobserved; this is {hidden.shape} {hidden.dtype}.",
                option="mask",
            )
        observed &= ~_channels_first(hidden, axes).any(axis=0)
    if not observed.any():
        raise InputError("No pixel is observed: all are NaN, infinite, transparent or masked.")
    return observed
