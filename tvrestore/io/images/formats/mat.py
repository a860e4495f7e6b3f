"""MATLAB's files as images: each numeric variable is a plane or a stack of them."""

import math
from pathlib import Path
from typing import BinaryIO

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.images.format import Decoded, Export, Format, Plane, Writer
from tvrestore.io.images.planes import check_size, choose_plane
from tvrestore.io.images.stacks import Layout
from tvrestore.io.mat import is_mat, list_variables, load_variable
from tvrestore.limits import MAX_PIXELS

_MAX_BYTES = 2**31 - 256  # Of one variable, before version 7.3.


def _read(file: Path, plane: Plane) -> Decoded:
    variables = list_variables(file)
    if not variables:
        raise InputError("the file holds no numeric array. Save the image as a plain matrix.")
    # Numbers and vectors are usually settings saved beside the image: matrices come first.
    arrays = [each for each in variables if math.prod(each.shape) > 1] or variables
    layouts = [(each, Layout.of_matlab(each.shape)) for each in arrays]
    layouts.sort(key=lambda pair: min(pair[1].size) == 1)
    planes = [
        (label, variable, layout, place)
        for variable, layout in layouts
        for place, label in enumerate(layout.labels(variable.name))
    ]
    labels = tuple(label for label, *_ in planes)
    index = choose_plane(labels, plane)
    _, variable, layout, place = planes[index]
    check_size(*layout.size)
    if math.prod(variable.shape) > 3 * MAX_PIXELS:  # A variable is loaded whole.
        raise InputError(f"{variable.name} is too large to load. Save one plane of it.")
    array = load_variable(file, variable)
    dense = array.toarray() if hasattr(array, "toarray") else array
    return Decoded(layout.plane(dense, place), planes=labels, plane=index)


def check_bytes(name: str, count: int) -> None:
    """Refuse an image of more bytes than a variable can hold."""
    if count > _MAX_BYTES:
        raise InputError(f"{name}: MAT cannot hold more than 2 GB. Choose TIFF or NPY.")


def save_image(stream: BinaryIO, image: Array, record: tuple[str, ...]) -> None:
    """Write the variable `image`, and the record beside it."""
    from scipy.io import savemat

    savemat(stream, {"image": image} | ({"tvrestore": "\n".join(record)} if record else {}))


def _write(stream: BinaryIO, export: Export) -> list[str]:
    check_bytes(export.name, export.samples.nbytes)
    save_image(stream, export.squeezed, export.record)
    return []


FORMAT = Format(
    "MAT",
    (".mat",),
    recognises=lambda head, _: is_mat(head),
    read=_read,
    writer=Writer(
        _write, ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"), ("grey", "record")
    ),
)
