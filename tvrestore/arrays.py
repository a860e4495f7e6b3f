"""Arrays as they come in from a caller, and as they are handed out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvrestore.errors import InputError

Array = NDArray[Any]
Region = tuple[slice, ...]  # One for each axis of space: any depth, then rows and columns.
WHOLE: Region = (slice(None), slice(None))


def real_array(values: ArrayLike, name: str) -> Array:
    """Return `values` as an array of real numbers, without a copy. `name` starts any message."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}'s rows differ in length. Give a rectangle.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype.name} values. Give real numbers.")
    return array


def frozen(array: Array) -> Array:
    """Return a read-only view, leaving the flags of `array` as they are."""
    view = array.view()
    view.flags.writeable = False
    return view
