"""What an export carries of its source, and what it turns out to have lost.

No list of known losses is kept. Each reader names all that its file holds, the written file is
read back, and whatever is missing from it is named.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.decoding import decoding
from tvrestore.io.images import cards
from tvrestore.io.images.colour import profile_space
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import says_something, upright_exif
from tvrestore.io.images.format import Writer
from tvrestore.io.images.metadata import MAP, Metadata, Resolution
from tvrestore.io.images.picture import Picture
from tvrestore.io.images.planes import COLOUR

_TITLES = {
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "xmp": "the XMP data",
    "fits_header": "the FITS header",
    "resolution": "the resolution",
}
_MOST_NAMED = 8
_UNSTATED = Resolution(72, 72, "inch")  # What programs write when nobody has chosen one.
_SAME_RESOLUTION = 0.01  # JPEG rounds it to whole dots an inch.


def carried(
    values: Array, like: Picture | None, name: str, writer: Writer
) -> tuple[Array | None, Metadata, list[str]]:
    """Return the alpha and metadata of `like` that suit these pixels, and notices of the rest."""
    notices = []
    grey = values.ndim == 2 and "grey" in writer.holds
    if values.ndim == 2 and not grey:
        notices.append(f"{name} has no grey, so three equal channels were written.")
    if like is None:
        return None, Metadata(), notices
    alpha, metadata = like.alpha, like.metadata
    if values.shape[:2] != like.pixels.shape[:2]:
        if alpha is not None:
            alpha = None
            notices.append("The transparency was left out, because the size has changed.")
        if metadata.fits_header and "fits_header" in writer.holds:
            notices.append("The size has changed, so the FITS header's coordinates may be wrong.")
        if like.format == name and any(block.title == MAP for block in metadata.blocks):
            notices.append("The size has changed, so the map coordinates may be wrong.")
        if metadata.exif:
            metadata = replace(metadata, exif=upright_exif(metadata.exif, *values.shape[:2]))
    if metadata.icc and profile_space(metadata.icc) != ("GRAY" if grey else "RGB"):
        metadata = replace(metadata, icc=None)
        notices.append("The colour profile was left out, because it is for other channels.")
    if values.ndim == 3 and metadata.fits_header:
        metadata = replace(metadata, fits_header=cards.without(metadata.fits_header, cards.MOSAIC))
    if len(like.planes) > (4 if like.planes[like.plane] == COLOUR else 1):
        count, label = len(like.planes), like.planes[like.plane]
        notices.append(f"This file holds one of the source's {count:,} planes ({label}).")
    if metadata.expanded_from:
        notices.append(
            f"The source used {metadata.expanded_from}; this file is {'grey' if grey else 'RGB'}."
        )

    changes: dict[str, Any] = dict.fromkeys(key for key in _TITLES if key not in writer.holds)
    if like.format != name:
        changes["blocks"] = ()
    if "premultiplied" not in writer.holds:
        changes["premultiplied"] = False
    return alpha, replace(metadata, **changes), notices


def for_samples(metadata: Metadata, like: Picture | None, encoding: Encoding) -> Metadata:
    """Leave out what describes the source's stored numbers, if others are to be stored."""
    source = like.encoding if like else None
    if source and replace(source, blank=None) == replace(encoding, blank=None):
        return metadata
    return replace(metadata, blocks=tuple(each for each in metadata.blocks if not each.of_samples))


def compared(like: Picture, file: Path, name: str, writer: Writer, said: list[str]) -> list[str]:
    """Return notices of all that the source held and `file` does not, but for what was `said`."""
    source, written = like.metadata, Metadata()
    if not _contents(source):
        return []
    if writer.describe:
        try:
            with decoding(file, name):
                written = writer.describe(file)
        except InputError:
            return ["The file could not be read back, to check that its metadata were kept."]
    if not _agree(source.resolution, written.resolution):
        written = replace(written, resolution=None)
    kept, known = set(_contents(written)), " ".join(said).casefold()
    lost = [each for each in _contents(source) if each not in kept and each.casefold() not in known]
    foreign = {title for key, title in _TITLES.items() if key not in writer.holds}
    foreign |= {block.title for block in source.blocks if like.format != name}
    notices = []
    if unheld := [title for title in lost if title in foreign]:
        notices.append(f"{name} cannot hold {_listed(unheld, 'or')}.")
    if rest := [title for title in lost if title not in foreign]:
        notices.append(f"This file leaves out {_listed(rest, 'and')}.")
    return notices


def _contents(metadata: Metadata) -> list[str]:
    if metadata.exif and not says_something(metadata.exif):
        metadata = replace(metadata, exif=None)
    if metadata.resolution == _UNSTATED:
        metadata = replace(metadata, resolution=None)
    titles = [title for key, title in _TITLES.items() if getattr(metadata, key)]
    titles += [block.title for block in metadata.blocks if block.title]
    return list(dict.fromkeys([*titles, *metadata.others]))


def _agree(first: Resolution | None, second: Resolution | None) -> bool:
    if first is None or second is None:
        return False
    pairs = zip(first.per_inch(), second.per_inch(), strict=True)
    return all(math.isclose(*pair, rel_tol=_SAME_RESOLUTION) for pair in pairs)


def _listed(titles: list[str], word: str) -> str:
    if len(titles) > _MOST_NAMED:
        titles = [*titles[: _MOST_NAMED - 1], f"{len(titles) - _MOST_NAMED + 1} more items"]
    return f" {word} ".join(filter(None, (", ".join(titles[:-1]), titles[-1])))
