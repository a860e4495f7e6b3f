"""Camera RAW files, developed by LibRaw to 16-bit sRGB with nothing sharpened or smoothed."""

import io
from pathlib import Path

from tvrestore.io.decoding import printed_by_c
from tvrestore.io.extras import require
from tvrestore.io.images import exif
from tvrestore.io.images.directory import (
    EXIF,
    GPS,
    INTEROPERABILITY,
    SHORT,
    Directories,
    Entry,
    Tree,
)
from tvrestore.io.images.format import Decoded, Format, Plane
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size

_SUFFIXES = (
    ".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".raf", ".orf", ".rw2", ".rwl",
    ".pef", ".srw", ".mrw", ".3fr", ".iiq", ".erf", ".kdc", ".x3f",
)  # fmt: skip
# Where a signature stands, and what it is: Olympus, Panasonic, Fujifilm, Minolta, Sigma, Canon.
_SIGNATURES = (
    (0, (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD-RAW", b"\0MRM", b"FOVb")),
    (4, (b"ftypcrx ",)),
    (6, (b"HEAPCCDR",)),
)
_PHOTOMETRIC, _SUB_DIRECTORIES, _DNG_VERSION = 262, 330, 50706
_COLOUR_SPACE, _GAMMA = 40961, 42240
_SENSOR_DATA = (32803, 34892)  # The photometric interpretations CFA and LinearRaw.
_SRGB_CURVE = (2.4, 12.92)  # Its power, and the slope of its toe.
_SEARCHED_BYTES = 2**16


def _recognises(head: bytes, file: Path) -> bool:
    if any(head.startswith(signatures, start) for start, signatures in _SIGNATURES):
        return True
    if not head.startswith((b"II*\0", b"MM\0*")) or len(head) < 16:
        return False
    if head[8:11] == b"CR\x02":
        return True
    with file.open("rb") as stream:
        directories = Directories(stream)
        wanted = {_PHOTOMETRIC, _SUB_DIRECTORIES, _DNG_VERSION, exif.MAKE}
        pages = [first := directories.entries(directories.first, wanted)]
        if _SUB_DIRECTORIES in first:
            offsets = [at for at in first[_SUB_DIRECTORIES].numbers[:8] if isinstance(at, int)]
            pages += [directories.entries(abs(offset), wanted) for offset in offsets]
    return (
        _DNG_VERSION in first
        or any(
            _PHOTOMETRIC in page and page[_PHOTOMETRIC].numbers[0] in _SENSOR_DATA for page in pages
        )
        # Some makers mark their sensor data in no standard way.
        or (exif.MAKE in first and file.suffix.lower() in _SUFFIXES)
    )


def _cr3_tree(head: bytes) -> Tree:
    def box(name: bytes) -> Tree:
        content = exif.clean_exif(head.partition(name)[2])
        directories = Directories(io.BytesIO(content)) if content else None
        return directories.tree(directories.first) if directories else {}

    tree = {tag: entry for tag, entry in box(b"CMT1").items() if tag in exif.DESCRIPTIVE}
    return tree | {tag: box(name) for tag, name in ((EXIF, b"CMT2"), (GPS, b"CMT4")) if box(name)}


def _exif_tree(file: Path) -> Tree:
    """Return the EXIF data, from wherever this maker keeps them."""
    with file.open("rb") as stream:
        head = stream.read(_SEARCHED_BYTES)
        if head[:2] in (b"II", b"MM") and b"HEAPCCDR" not in head[:16]:
            return exif.tree_of_tiff(stream)
        if b"CMT1" in head:  # Canon's CR3 has a box for each directory.
            return _cr3_tree(head)
        if exif.PREFIX not in head:
            return {}
        stream.seek(head.index(exif.PREFIX))  # That of the preview, a JPEG.
        content = exif.clean_exif(stream.read(int.from_bytes(head.split(exif.PREFIX)[0][-2:]) - 2))
        return exif.exif_tree(content) if content else {}


def _metadata(file: Path, is_colour: bool) -> Metadata:
    """Return what holds of the developed picture, which is sRGB whatever the camera was set to."""
    import imagecodecs

    tree, note = _exif_tree(file), None
    if isinstance(photo := tree.get(EXIF), dict):
        note = photo.pop(exif.MAKER_NOTE, None)  # It describes the sensor data, by offsets.
        photo[_COLOUR_SPACE] = Entry(SHORT, b"\1\0")
        for tag in (INTEROPERABILITY, _GAMMA):  # With these, a camera says "Adobe RGB".
            photo.pop(tag, None)
    return Metadata(
        icc=bytes(imagecodecs.cms_profile("srgb")) if is_colour else None,
        exif=exif.pack_exif(tree),
        others=("the camera's maker note",) if note else (),
    )


def _read(file: Path, _: Plane) -> Decoded:
    rawpy = require("rawpy", "raw", "Reading camera RAW")
    with rawpy.RawPy() as raw, file.open("rb") as stream:
        raw.open_buffer(stream)
        check_size(raw.sizes.raw_height, raw.sizes.raw_width)
        with printed_by_c() as printed:  # LibRaw has no other way to report some damage.
            raw.unpack()
        if b"Unexpected end of file" in printed:
            raise EOFError("it ends too soon")
        samples = raw.postprocess(
            use_camera_wb=True,
            no_auto_bright=True,  # Brightening would clip one pixel in a hundred.
            adjust_maximum_thr=0.0,  # Or the brightest pixel would set the white level.
            output_bps=16,
            gamma=_SRGB_CURVE,
        )
    notices = ["The RAW file was developed to 16-bit sRGB with the camera's white balance."]
    if b"data corrupted" in printed:
        notices.append("Part of the sensor data is damaged. Look for streaks.")
    return Decoded(
        samples,
        metadata=_metadata(file, samples.shape[2:] == (3,)),
        orientation=1,  # LibRaw has turned it.
        from_camera=True,
        notices=tuple(notices),
    )


FORMAT = Format("RAW", _SUFFIXES, _recognises, _read)
