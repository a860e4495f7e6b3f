"""Stacks in TIFF files: ImageJ's, OME's, and plain runs of pages."""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import quietly
from tvrestore.io.images.directory import Directories
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.volumes.formats import arrays, imagej, ome
from tvrestore.io.volumes.quantities import nanometres, positive
from tvrestore.io.volumes.series import Series
from tvrestore.io.volumes.stack import Spacing
from tvrestore.limits import MAX_PIXELS

_BLACK_IS_ZERO, _RGB = 1, 2  # Photometric interpretations.
_CENTIMETRE = 3  # The unit of resolution. Inches are what writers put when they know nothing.
# tifffile logs these, and goes on with what is left.
_CUT_SHORT = re.compile(r"invalid (page |value )?offset|corrupted|failed to read")


def read(file: Path, opened: ExitStack) -> Sequence[Series]:
    """Return the series of a TIFF file. Their pages are decoded when they are asked for."""
    import tifffile

    with file.open("rb") as stream:
        Directories(stream).check_chain()
    with quietly() as logged:
        # With `_multifile`, names inside an OME file would lead to other files being opened.
        tiff = opened.enter_context(tifffile.TiffFile(file, _multifile=False))
        found = [each for each in tiff.series if not each.keyframe.is_reduced] or tiff.series
    if not found or any(map(_CUT_SHORT.search, logged)):
        raise EOFError("part of it is missing")
    measured = tiff.is_imagej or tiff.is_ome or tiff.is_lsm or tiff.is_stk
    if not measured and found[0].keyframe.photometric not in (_BLACK_IS_ZERO, _RGB):
        return arrays.read_planes(file, opened)  # It knows palettes and the other colour models.
    series = [_series(tiff, file, each) for each in found]
    if found[0].kind == "ome":
        return ome.describe(series, tiff.ome_metadata)
    if tiff.is_imagej:
        return [imagej.describe(each, tiff.imagej_metadata, found[0].keyframe) for each in series]
    if tiff.is_lsm:
        sides = (nanometres(tiff.lsm_metadata.get(f"VoxelSize{axis}"), "m") for axis in "ZYX")
        return [replace(series[0], spacing=Spacing(*sides))]
    return _joined(series)


def _series(tiff: Any, file: Path, stored: Any) -> Series:
    page, shape = stored.keyframe, tuple(stored.shape)
    if page.dtype is None or page.size > 5 * MAX_PIXELS:
        raise InputError("its pages are too large, or of an unusual type. Save it with 16 bits.")
    count = stored.size // page.size
    outer = next((at for at in range(len(shape)) if math.prod(shape[:at]) == count), None)
    if outer is None:
        raise ValueError("its pages do not make up its shape")
    start = stored.dataoffset
    if start is not None and start + stored.nbytes > tiff.filehandle.size:
        raise EOFError("part of it is missing")
    if start is None and any(each is None for each in stored):
        raise InputError(
            "some of its planes are missing, or are in other files. "
            "Open it in Fiji and save it as one file."
        )

    def frame(index: tuple[int, ...]) -> Array:
        at = int(np.ravel_multi_index(index, shape[:outer])) if outer else 0
        if start is None:
            return np.asarray(stored[at].asarray())
        dtype = page.dtype.newbyteorder(tiff.byteorder)
        return np.memmap(file, dtype, "r", start + at * page.nbytes, (page.size,))

    axes, rgb = stored.axes.replace("I", "Q"), page.photometric == _RGB
    if stored.kind == "shaped" and axes.endswith("SYX") and '"axes"' not in page.description:
        # Given an array of three or four planes and no more, tifffile calls them colours.
        rgb = rgb and page.dtype == np.uint8 and page.samplesperpixel == 3
        axes = axes if rgb else axes.replace("S", "Q")
    packed = isinstance(page.bitspersample, int) and page.dtype.kind in "bu"
    encoding = Encoding.of(page.dtype, page.bitspersample if packed else None)
    sides = (1 / (positive(each) or math.inf) for each in reversed(page.resolution))
    unit = "cm" if page.resolutionunit == _CENTIMETRE else None
    spacing = Spacing(None, *(nanometres(side, unit) for side in sides))
    return Series(stored.name or "", tuple(axes), shape, encoding, frame, outer, spacing, rgb=rgb)


def _joined(series: list[Series]) -> list[Series]:
    """Return pictures of one kind that were appended one by one as the stack that they are."""
    first = series[0]
    kinds = {(each.axes, each.shape, each.encoding, each.outer) for each in series}
    if len(series) == 1 or len(kinds) > 1 or first.outer:
        return series
    return [
        replace(
            first,
            axes=("Q", *first.axes),
            shape=(len(series), *first.shape),
            frame=lambda index: series[index[0]].frame(()),
            outer=1,
        )
    ]
