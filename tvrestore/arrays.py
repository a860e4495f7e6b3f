"""Arrays as they come in from a caller, and as they are handed out."""

from collections.abc import Sequence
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


def whole(space: Sequence[int]) -> Region:
    """Return the region that covers all of a picture of this size."""
    return tuple(slice(0, length) for length in space)


def bounded(region: Region, space: Sequence[int]) -> Region:
    """Return a region with each start and stop a number within the picture."""
    spans = zip((*region, *whole(space)[len(region) :]), space, strict=True)
    return tuple(slice(*span.indices(length)[:2]) for span, length in spans)


def shape_of(region: Region) -> tuple[int, ...]:
    """Return the size of a bounded region."""
    return tuple(span.stop - span.start for span in region)


def with_margins(
    region: Region, margins: Sequence[int], space: Sequence[int]
) -> tuple[Region, Region]:
    """Return a region grown within its picture, and the region's place inside that."""
    outer, inner = [], []
    for span, margin, length in zip(bounded(region, space), margins, space, strict=True):
        first = max(0, span.start - margin)
        outer.append(slice(first, min(length, span.stop + margin)))
        inner.append(slice(span.start - first, span.stop - first))
    return tuple(outer), tuple(inner)
