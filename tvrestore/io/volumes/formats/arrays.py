"""Stacks in files that name no axes: NPY, MAT, and whatever else holds several planes."""

import math
import re
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.images import exif
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded, Format
from tvrestore.io.images.formats import mat
from tvrestore.io.images.planes import COLOUR
from tvrestore.io.images.reading import read_picture
from tvrestore.io.images.registry import format_of_content
from tvrestore.io.mat import Variable, list_variables, load_variable
from tvrestore.io.volumes.export import StackExport
from tvrestore.io.volumes.series import Series
from tvrestore.limits import MAX_PIXELS

_MOST_SAMPLES = 4  # A last axis as short as this holds channels, as it does for one picture.
_INDICES = re.compile(r"(?:(?:^|, )(?:plane|page|frame) \d+)+$")  # The end of a plane's label.


def read_npy(file: Path, _: ExitStack) -> list[Series]:
    """Planes come first, and a short last axis holds channels."""

    def mapped(_: tuple[int, ...] = ()) -> Array:  # Anew each time, so that no pages pile up.
        return np.load(file, mmap_mode="r", allow_pickle=False)

    array = mapped()
    shape = (1,) * (2 - array.ndim) + array.shape
    inner = "YXS" if len(shape) > 2 and shape[-1] <= _MOST_SAMPLES else "YX"
    axes = tuple(inner.rjust(len(shape), "Q"))
    rgb = inner == "YXS" and shape[-1] == 3
    kept = {"channels last": inner == "YXS"}
    return [Series("", axes, shape, Encoding.of(array.dtype), mapped, 0, rgb=rgb, kept=kept)]


def write_npy(stream: BinaryIO, export: StackExport) -> list[str]:
    """Write the axes of `Stack.pixels`, with the channels last if they came so."""
    stack, last = export.stack, export.stack.rgb or export.stack.kept.get("channels last", False)
    shape = list(stack.shape)
    if last and "channel" in stack.axes:
        shape.append(shape.pop(stack.axes.index("channel")))
    header = {"descr": export.dtype.str, "fortran_order": False, "shape": tuple(shape)}
    np.lib.format.write_array_header_1_0(stream, header)
    stream.writelines(plane.tobytes() for plane in export.planes("TZS" if last else "TCZ"))
    return export.unheld("NPY")


def read_mat(file: Path, _: ExitStack) -> list[Series]:
    """Planes come last, and a third axis of 3 is colour. A variable can only be loaded whole."""

    @cache
    def load(variable: Variable, _: tuple[int, ...] = ()) -> Array:
        if math.prod(variable.shape) > 3 * MAX_PIXELS:
            raise InputError(f"{variable.name} is too large to load. Save it as a TIFF stack.")
        array = load_variable(file, variable)
        return np.asarray(array.toarray() if hasattr(array, "toarray") else array)

    matrices = [each for each in list_variables(file) if sorted((1, *each.shape))[-2] > 1]
    found = []
    for variable in sorted(matrices, key=lambda each: len(each.shape) < 3):
        rgb = variable.shape[2:3] == (3,)
        axes = tuple(("YXS" if rgb else "YX").ljust(len(variable.shape), "Q"))
        if axes.count("Q") > 1:
            axes = (*"YX", *("SZT" if rgb else "ZCT"), *axes[5:])[: len(axes)]
        encoding, frame = Encoding.of(load(variable, ()).dtype), partial(load, variable)
        found.append(Series(variable.name, axes, variable.shape, encoding, frame, 0, rgb=rgb))
    return found


def write_mat(stream: BinaryIO, export: StackExport) -> list[str]:
    """Write rows, columns, z, channels and time, or colour before z."""
    sizes = export.stack.sizes
    mat.check_bytes(export.name, math.prod(sizes) * export.dtype.itemsize)
    whole = np.stack(list(export.planes("TCZ"))).reshape(sizes)
    image = whole.transpose((3, 4, 1, 2, 0) if export.stack.rgb else (3, 4, 2, 1, 0))
    image = image.reshape([*image.shape[:2], *(size for size in image.shape[2:] if size > 1)])
    mat.save_image(stream, image, export.record)
    return export.unheld("MAT")


def read_planes(file: Path, _: ExitStack) -> list[Series]:
    """Gather the planes that the reader of single pictures lists, by the names in their labels."""
    known = format_of_content(file)
    assert known is not None
    first = known.read(file, 0)
    groups: dict[str, list[int]] = {}
    for index, label in enumerate(first.planes):
        if label != COLOUR:  # This is the other three planes again.
            groups.setdefault(_INDICES.sub("", label), []).append(index)
    return [
        _gathered(known, file, name, indices, known.read(file, indices[0]) if indices[0] else first)
        for name, indices in groups.items()
    ]


def _gathered(known: Format, file: Path, name: str, indices: list[int], first: Decoded) -> Series:
    last = first.planes[indices[-1]].removeprefix(name)
    counts = tuple(int(number) + 1 for number in re.findall(r"\d+", last))
    if math.prod(counts) != len(indices):
        counts = (len(indices),)

    def colours(decoded: Decoded) -> Array:
        samples = exif.upright(np.atleast_3d(decoded.samples), decoded.orientation or 1)
        return samples[..., : 3 if samples.shape[2] >= 3 else 1]

    sample = colours(first)

    def frame(index: tuple[int, ...]) -> Array:
        at = indices[int(np.ravel_multi_index(index, counts)) if counts else 0]
        samples = colours(first if at == indices[0] else known.read(file, at))
        if (samples.shape, samples.dtype) != (sample.shape, sample.dtype):
            raise InputError("its planes differ in size or type. Restore them one at a time.")
        return samples

    notices = first.notices
    if np.atleast_3d(first.samples).shape[2] != sample.shape[2]:
        notices += ("A stack has no transparency, so the file's was left out.",)
    return Series(
        name,
        (*("T" if "frame" in last else "Q") * len(counts), *"YXS"),
        (*counts, *sample.shape),
        first.encoding or Encoding.of(sample.dtype),
        frame,
        len(counts),
        rgb=sample.shape[2] == 3,
        notices=notices,
        sensor=read_picture(file, indices[0]).sensor,
        kept={"metadata": first.metadata, "turned": first.orientation},
    )
