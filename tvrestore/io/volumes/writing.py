"""From a stack to a file, keeping its counts and what is known of its axes."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, real_array
from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import replacing, without_descriptor
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.formats.fits.headers import astropy
from tvrestore.io.images.levels import finite_range
from tvrestore.io.volumes.export import StackExport
from tvrestore.io.volumes.formats import arrays, fits, imagej, ome
from tvrestore.io.volumes.stack import Stack


class _Target(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    types: tuple[str, ...]  # Sample types, as numpy abbreviates them.
    write: Callable[[BinaryIO, StackExport], list[str]]


_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8")
_TARGETS = (
    _Target("OME-TIFF", (".ome.tif", ".ome.tiff"), _TYPES, ome.write),
    _Target("ImageJ's TIFF", (".tif", ".tiff"), ("u1", "u2", "i2", "f4"), imagej.write),
    _Target("NPY", (".npy",), (*_TYPES, "u8", "i8"), arrays.write_npy),
    _Target("FITS", (".fits", ".fit", ".fts", ".fits.gz"), (*_TYPES, "u8", "i8"), fits.write),
    _Target("MAT", (".mat",), (*_TYPES, "u8", "i8"), arrays.write_mat),
)
STACK_SUFFIXES = tuple(target.suffixes[0] for target in _TARGETS)  # Those to offer.
_FLOAT = Encoding.of("f4")
_FEW = 32  # In counts. With fewer, rounding shows as terraces.


def check_stack_writable(file: File) -> None:
    """Refuse a name whose format cannot hold a stack, before any work is done for it."""
    if _target(file).name == "FITS":
        astropy()


def write_stack(
    file: File,
    pixels: ArrayLike | Stack,
    *,
    like: Stack | None = None,
    depth: int | str | None = None,
    record: Sequence[str] = (),
) -> tuple[str, ...]:
    """Write a stack plane by plane, and return notices of whatever was changed or left out.

    Args:
        file: Its suffix, one of `STACK_SUFFIXES`, names the format.
        pixels: A stack, or values with the shape and scale of `like.pixels`.
        like: The stack whose sample type, axes and metadata are kept.
        depth: 8 or 16 for integers, or "float". In each case the values stay counts.
        record: Lines that say how the stack was made.

    Raises:
        InputError: The format cannot hold a stack, or the file cannot be written.
    """
    target = _target(file)
    values = pixels if isinstance(pixels, Stack) else _as_stack(pixels, like)
    like = like or values
    if values.sizes != like.sizes:
        raise InputError(f"The values have the shape {values.shape}, not {like.shape}.")
    source = like.encoding

    def counts(time: int, channel: int, z: int) -> Array:
        region = (slice(z, z + 1),)
        if source.normalised and values.encoding == source:
            return values.samples(time, channel, region)[0]
        plane = values.read(time, channel, region)[0]
        if source.normalised:
            return np.subtract(plane, source.origin, dtype=np.float64) / source.step
        return plane

    ranges, gaps = _survey(like, counts)
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    encoding, notices = _choose_encoding(source, depth, target, low, high, gaps)
    if values.encoding.is_float and not (encoding.is_float or depth) and 1 < high - low < _FEW:
        notices.append(
            f"The values span only {high - low:.0f} counts, and were rounded to whole ones. "
            "Choose floats (--depth float) to keep the faint ones apart."
        )

    def plane(time: int, channel: int, z: int) -> Array:
        samples = np.empty(like.sizes[3:], encoding.dtype)
        encoding.encode(counts(time, channel, z), samples)
        return samples

    shown = [(low - encoding.zero, high - encoding.zero) for low, high in ranges]
    scaled = tuple((low / encoding.scale, high / encoding.scale) for low, high in shown)
    export = StackExport(like, plane, encoding.dtype, scaled, tuple(record), os.fspath(file))
    with replacing(file) as stream:
        notices += target.write(without_descriptor(stream), export)
        for stack in (values, like):  # Windows cannot replace a file that is open.
            stack.close()
    if target.write is not imagej.write:
        notices += imagej.unheld(like, target.name)
    return tuple(notices)


def _target(file: File) -> _Target:
    name = os.fspath(file)
    for target in _TARGETS:
        if name.lower().endswith(target.suffixes):
            return target
    raise InputError(
        f"{name}: this format cannot hold a stack. End the name in one of: "
        f"{', '.join(STACK_SUFFIXES)}."
    )


def _as_stack(pixels: ArrayLike, like: Stack | None) -> Stack:
    array = real_array(pixels, "The stack")
    if like is None:
        return Stack.of(array)
    if array.shape not in (like.shape, like.sizes):
        raise InputError(f"The values have the shape {array.shape}, not {like.shape}.")
    stack = Stack.of(array.reshape(like.sizes))
    return replace(stack, encoding=like.encoding) if array.dtype.kind in "ui" else stack


def _survey(
    like: Stack, counts: Callable[[int, int, int], Array]
) -> tuple[list[tuple[float, float]], bool]:
    """Return the range of each channel, and whether any value is missing."""
    ranges, gaps = [(math.inf, -math.inf)] * like.sizes.channel, False
    for time, channel, z in np.ndindex(like.sizes[:3]):
        plane = counts(time, channel, z)
        (low, high), (least, greatest) = finite_range(plane), ranges[channel]
        ranges[channel] = min(low, least), max(high, greatest)
        gaps = gaps or not np.isfinite(plane).all()
    return ranges, gaps


def _choose_encoding(
    source: Encoding, depth: int | str | None, target: _Target, low: float, high: float, gaps: bool
) -> tuple[Encoding, list[str]]:
    """Return how counts from `low` to `high` are stored, with notices of what that changes."""
    wide = source.bits > 24 and source.dtype != np.float32
    floats = Encoding.of("f8") if wide and "f8" in target.types else _FLOAT
    if depth in (8, 16):
        whole = replace(Encoding.of(f"u{int(depth) // 8}"), normalised=False)
        notices = ["Integers cannot hold the missing values, so 0 was written."] if gaps else []
        if not source.is_float and low >= -0.5 and high < whole.limits[1] + 0.5:
            return whole, notices
        black = min(low, 0.0)
        white = high if high > black else black + 1
        notices.append(
            f"The values were scaled to {depth} bits: {black:.6g} is black and {white:.6g} is "
            "white. Floats keep them as they are."
        )
        return replace(whole, zero=black, scale=(white - black) / whole.limits[1]), notices
    if depth not in (None, "float", "counts"):
        raise InputError(f'The depth must be 8, 16 or "float", not {depth!r}.', option="depth")
    held = source.dtype.str[1:] in target.types
    if depth or source.is_float or (source.scale, source.zero) != (1, 0):
        if source.dtype == np.float64 and not held:
            return floats, [f"{target.name} cannot hold 64-bit floats, so 32 bits were written."]
        return floats, []
    if not held:
        return floats, [f"{target.name} cannot hold {source} integers, so floats were written."]
    whole = replace(Encoding.of(source.dtype), normalised=False)
    least, greatest = whole.limits
    if gaps or low < least - 0.5 or high >= greatest + 0.5:
        cause = "has missing values" if gaps else f"runs from {low:.6g} to {high:.6g}"
        return floats, [
            f"The result {cause}, which {whole} integers cannot hold, so floats were written. "
            "They are in the same counts."
        ]
    return whole, []
