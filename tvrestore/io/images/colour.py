"""Palettes, CMYK and Lab, turned into the grey or RGB that a viewer would show."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.format import Decoded

_PERCEPTUAL = 0  # The rendering intent that viewers use.
# Code points of ITU-T H.273.
_SRGB_PRIMARIES = (0, 1, 2)  # Reserved, BT.709 and unspecified.
_HDR_CURVES = (16, 18)  # PQ and HLG.


def profile_space(icc: bytes) -> str:
    """Return the colour space that an ICC profile describes: "RGB", "GRAY", "CMYK" or another."""
    return icc[16:20].decode("latin-1").strip()


def code_point_notices(primaries: int, curve: int) -> tuple[str, ...]:
    """Say how a picture will look whose colour space is given by numbers, and not by a profile."""
    if curve in _HDR_CURVES:
        return ("The photo is HDR. Its values are as stored, so it will look flat.",)
    if primaries not in _SRGB_PRIMARIES:
        return ("The photo has a wide gamut but no ICC profile, so it will look duller.",)
    return ()


def from_cmyk(decoded: Decoded) -> Decoded:
    """Convert four inks, and perhaps alpha, to sRGB: through the file's profile if it has one."""
    import imagecodecs

    samples, icc = decoded.samples, decoded.metadata.icc
    encoding = decoded.encoding or Encoding.of(samples.dtype)
    result = np.empty((*samples.shape[:2], samples.shape[2] - 1), encoding.dtype)
    result[..., 3:] = samples[..., 4:]
    how = ""
    if icc and profile_space(icc) == "CMYK" and str(encoding) in ("8-bit", "16-bit"):
        with suppress(imagecodecs.CmsError, ValueError):
            result[..., :3] = imagecodecs.cms_transform(
                np.ascontiguousarray(samples[..., :4], encoding.dtype),
                icc,
                imagecodecs.cms_profile("srgb"),
                colorspace="cmyk",
                outcolorspace="rgb",
                intent=_PERCEPTUAL,
            )
            how = "through its colour profile"
    if not how:
        how = "with no colour profile, so they are approximate"
        paper = 1 - encoding.decode(samples[..., 3])
        for ink in range(3):
            encoding.encode((1 - encoding.decode(samples[..., ink])) * paper, result[..., ink])
    return replace(
        decoded,
        samples=result,
        metadata=replace(decoded.metadata, icc=None, expanded_from="CMYK"),
        notices=(*decoded.notices, f"The CMYK colours were converted to RGB {how}."),
    )


def from_lab(decoded: Decoded) -> Decoded:
    """Convert TIFF's CIELAB, whose L is unsigned and whose a and b are signed, to sRGB."""
    import imagecodecs

    samples = np.array(decoded.samples, Encoding.of(decoded.samples.dtype).dtype)
    lab = samples[..., :3].view(f"i{samples.itemsize}").astype(np.float32)
    lab /= 256 ** (samples.itemsize - 1)
    lab[..., 0] = samples[..., 0] * (100 / np.iinfo(samples.dtype).max)
    samples[..., :3] = imagecodecs.cms_transform(
        lab,
        imagecodecs.cms_profile("lab4"),
        imagecodecs.cms_profile("srgb"),
        colorspace="lab",
        outcolorspace="rgb",
        outdtype=samples.dtype,
    )
    return replace(
        decoded,
        samples=samples,
        metadata=replace(decoded.metadata, icc=None, expanded_from="Lab"),
        notices=(*decoded.notices, "The Lab colours were converted to sRGB."),
    )


def is_grey(colours: Array) -> bool:
    """Tell whether red, green and blue, the first three of the last axis, agree everywhere."""
    return all(np.array_equal(colours[..., 0], colours[..., other]) for other in (1, 2))
