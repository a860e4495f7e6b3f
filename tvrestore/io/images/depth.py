"""Choosing the sample type of an export, and how its values are to fit in."""

from dataclasses import replace
from typing import Literal

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images import levels
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Writer
from tvrestore.io.images.picture import Picture

Depth = Literal[8, 16, "float", "counts"] | None
DEPTH_TYPES = {8: "u1", 16: "u2", "float": "f4", "counts": "f4"}

_LEVEL_TOLERANCE = 1e-3  # Of a step: a value this near to a level is on it.


def choose_encoding(
    pixels: Array, like: Picture | None, depth: Depth, format_name: str, writer: Writer
) -> tuple[Encoding, list[str]]:
    """Return the encoding in which to write float `pixels`, and notices of what it changes."""
    encoding, notices = _sample_type(pixels, like, depth, format_name, writer)
    mark = like.metadata.nodata if like else None
    if like is None or like.encoding is None or mark is None or "nodata" not in writer.holds:
        return encoding, notices
    if not encoding.is_float:
        same = (encoding.dtype, encoding.step) == (like.encoding.dtype, like.encoding.step)
        blank = like.encoding.blank if same else encoding.limits[0]
    elif like.format == format_name and (depth == "counts" or not like.encoding.normalised):
        blank = like.encoding.blank
    else:
        blank = None  # NaN is the mark.
    return replace(encoding, blank=blank), notices


def in_counts(pixels: Array, like: Picture | None) -> Array:
    """Return pixels as the numbers that their source file would have stored for them."""
    source = like.encoding if like else None
    if source is None or not source.normalised:
        return pixels
    least, greatest = source.limits
    return np.asarray(pixels * (greatest - least) + least)


def _sample_type(
    pixels: Array, like: Picture | None, depth: Depth, format_name: str, writer: Writer
) -> tuple[Encoding, list[str]]:
    source = like.encoding if like else None
    if isinstance(depth, str):
        return _float_for(pixels, source, writer), []
    if depth is None and like is not None:
        kept = _as_source(pixels, like, format_name, writer)
        if kept is not None:
            return kept
    if depth is None and "f4" in writer.types and not (source and source.normalised):
        return _float_for(pixels, source, writer), []

    shallow = source is not None and source.bits <= 8
    bits = depth or (8 if shallow or "u2" not in writer.types else 16)
    notices = []
    if depth is None and source and (source.bits > bits or source.dtype.kind != "u"):
        notices.append(f"{format_name} cannot hold {source} samples, so {bits} bits were written.")
    target = Encoding.of(f"u{bits // 8}")
    if like and source and source.normalised:
        dim = bits < source.bits and not like.display_referred
        if not dim or _can_be_made_out(like.pixels) or _can_be_made_out(pixels):
            return target, notices
        if used := _used_bits(like, source):
            white = (2**used - 1) * source.step
            notices.append(f"The source uses {used} of its bits, so {2**used - 1} is white.")
            return replace(target, normalised=False, scale=white / (2**bits - 1)), notices
    elif like and source and not source.is_float and (source.scale, source.zero) == (1, 0):
        counts = replace(target, normalised=False)
        if _fits(like.pixels, counts):
            return counts, notices
    elif like is None:
        if not levels.is_mostly_beyond_unit_range(pixels):
            return target, notices
    elif levels.has_unit_range(like.pixels, overshoot=like.display_referred):
        return target, notices
    low, high = _black_and_white(pixels, like, bits)
    black, white = in_counts(np.array([low, high]), like)
    notices.append(
        f"The values were scaled to {bits} bits: {black:.6g} is black and {white:.6g} is white. "
        "Float TIFF or FITS keeps them as they are."
    )
    return replace(target, normalised=False, zero=low, scale=(high - low) / (2**bits - 1)), notices


def _can_be_made_out(pixels: Array) -> bool:
    return levels.fills_unit_range(np.clip(levels.sample(pixels), 0, 1)[None])


def _used_bits(like: Picture, source: Encoding) -> int | None:
    """Return the depth of the camera, such as 12 bits in a file of 16, if the picture fills it."""
    peak = round(levels.finite_range(like.pixels)[1] / source.step)
    used = max(8, peak.bit_length() + peak.bit_length() % 2)
    bright = levels.quantiles(like.pixels, 0.995)[0] / source.step
    unsigned = source.dtype.kind == "u"
    return used if unsigned and used < source.bits and bright >= 2**used / 4 else None


def _as_source(
    pixels: Array, like: Picture, format_name: str, writer: Writer
) -> tuple[Encoding, list[str]] | None:
    """Return the source's encoding, or the next that holds `pixels`; None if the format cannot."""
    source = like.encoding
    if source is None or source.dtype.str[1:] not in writer.types:
        return None
    native = like.format == format_name
    if source.is_float:
        if source.bits == 16 and max(map(abs, levels.finite_range(pixels))) > 65504:
            return Encoding.of("f4"), ["The values overflow 16-bit float, so 32 bits were written."]
        return Encoding.of(source.dtype), []
    if not source.normalised:
        if not native and (source.scale, source.zero, source.blank) != (1, 0, None):
            return None
        if not _fits(pixels, source) or (source.blank is None and np.isnan(pixels).any()):
            notice = (
                f"The values do not fit the source's {source} integers, so floats were written."
            )
            return (_float_for(pixels, source, writer), [notice]) if "f4" in writer.types else None
        return source, []
    whole = Encoding.of(source.dtype)
    if source.bits != whole.bits and not (native and writer.packs):
        return whole, [f"The {source} samples were scaled to fill {whole.bits} bits."]
    if source.bits < 8 and not _is_on_levels(pixels, source):
        return whole, [f"The picture needs more than {source} samples, so 8 bits were written."]
    return source if native else replace(source, blank=None), []


def _float_for(pixels: Array, source: Encoding | None, writer: Writer) -> Encoding:
    """Return float32, or float64 for values that came as such or would not survive."""
    precise = source.bits > 24 and source.dtype != np.float32 if source else pixels.itemsize > 4
    wide = precise or max(map(abs, levels.finite_range(pixels))) > float(np.finfo(np.float32).max)
    return Encoding.of("f8" if wide and "f8" in writer.types else "f4")


def _fits(pixels: Array, encoding: Encoding) -> bool:
    least, greatest = encoding.limits
    ends = [(value - encoding.origin) / encoding.step for value in levels.finite_range(pixels)]
    return least - 0.5 <= min(ends) and max(ends) <= greatest + 0.5


def _is_on_levels(pixels: Array, encoding: Encoding) -> bool:
    steps = (row / encoding.step for row in pixels)
    return all((np.abs(row - np.rint(row)) < _LEVEL_TOLERANCE).all() for row in steps)


def _black_and_white(pixels: Array, like: Picture | None, bits: int) -> tuple[float, float]:
    low, high = levels.finite_range(pixels)
    floor, dark, bright = levels.quantiles(pixels, 0.01, 0.001, 0.999)
    if like is not None:
        # A hot pixel rings far beyond the source's range, and would leave all else a flat grey.
        least, greatest = levels.finite_range(like.pixels)
        if (black := max(low, min(least, floor))) < (white := min(high, max(greatest, bright))):
            low, high = black, white
    if bits == 8 and 0 < bright - max(low, dark) < (high - low) / 8:
        return max(low, dark), bright  # A few bright stars would take nearly all 256 levels.
    if low == high:
        return (0.0, high) if high > 0 else (low, low + max(1.0, -low))
    return low, high
