"""The array type used in annotations, and arrays that are safe to hand out."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def frozen(array: Array) -> Array:
    """Return a read-only view, leaving the flags of `array` as they are."""
    view = array.view()
    view.flags.writeable = False
    return view
