"""HEIC, as phones write it. Read only: the encoders are under the GPL."""

from pathlib import Path

import numpy as np

from tvrestore.io.extras import require
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Format, Plane
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes

_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx"}
# Code points of ITU-T H.273.
_SRGB_PRIMARIES = (0, 1, 2)  # Reserved, BT.709 and unspecified.
_HDR_CURVES = (16, 18)  # PQ and HLG.


def _recognises(head: bytes, _: Path) -> bool:
    end = min(int.from_bytes(head[:4]), len(head))
    return head[4:8] == b"ftyp" and any(head[at : at + 4] in _BRANDS for at in range(8, end, 4))


def _read(file: Path, plane: Plane) -> Decoded:
    pi_heif = require("pi_heif", "heic", "Reading HEIC")
    container = pi_heif.open_heif(file.read_bytes(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    images = sorted(container, key=lambda image: not image.info["primary"])
    labels = label_planes("", [("image", len(images))])
    index = choose_plane(labels, plane)
    image = images[index]
    check_size(*image.size[::-1])
    # A copy, because a view would not keep the decoder's memory alive.
    samples, info = np.array(image)[:, : image.size[0]], image.info
    colour, notices = info.get("nclx_profile", {}), []
    if colour.get("transfer_characteristics") in _HDR_CURVES:
        notices.append("The photo is HDR. Its values are as stored, so it will look flat.")
    elif colour.get("color_primaries", 1) not in _SRGB_PRIMARIES:
        notices.append("The photo has a wide gamut but no ICC profile, so it will look duller.")
    return Decoded(
        samples,
        Encoding.of(samples.dtype, info["bit_depth"] if samples.itemsize > 1 else 8),
        Metadata(
            icc=info.get("icc_profile") or None,
            exif=clean_exif(info.get("exif")),
            xmp=info.get("xmp"),
            premultiplied=image.premultiplied_alpha,
        ),
        orientation=1,  # libheif has applied the container's rotation, which EXIF only repeats.
        lossy=True,
        from_camera=True,
        planes=tuple(labels),
        plane=index,
        notices=tuple(notices),
    )


FORMAT = Format("HEIC", (".heic", ".heif", ".hif"), _recognises, _read)
