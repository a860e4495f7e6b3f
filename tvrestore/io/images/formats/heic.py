"""HEIC, as phones write it. Read only: the encoders are under the GPL."""

from pathlib import Path

import numpy as np

from tvrestore.io.extras import require
from tvrestore.io.images.colour import code_point_notices
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.exif import clean_exif
from tvrestore.io.images.format import Decoded, Format, Plane
from tvrestore.io.images.formats.boxes import brands
from tvrestore.io.images.metadata import Metadata
from tvrestore.io.images.planes import check_size, choose_plane, label_planes

_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx"}
_RIDERS = {
    "depth_images": "the depth map",
    "aux": "the HDR gain map or other auxiliary pictures",
    "metadata": "the maker's own metadata",
}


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
    colour = info.get("nclx_profile", {})
    return Decoded(
        samples,
        Encoding.of(samples.dtype, info["bit_depth"] if samples.itemsize > 1 else 8),
        Metadata(
            icc=info.get("icc_profile") or None,
            exif=clean_exif(info.get("exif")),
            xmp=info.get("xmp"),
            premultiplied=image.premultiplied_alpha,
            others=tuple(title for key, title in _RIDERS.items() if info.get(key)),
        ),
        orientation=1,  # libheif has applied the container's rotation, which EXIF only repeats.
        lossy=True,
        from_camera=True,
        planes=tuple(labels),
        plane=index,
        notices=code_point_notices(
            colour.get("color_primaries", 1), colour.get("transfer_characteristics", 1)
        ),
    )


FORMAT = Format(
    "HEIC", (".heic", ".heif", ".hif"), lambda head, _: bool(brands(head) & _BRANDS), _read
)
