"""The files of Nikon, Zeiss and Leica microscopes. They are read as stacks, a plane at a time."""

from dataclasses import replace
from pathlib import Path

from tvrestore.io.images.format import Decoded, Format, Plane


def _read(file: Path, plane: Plane) -> Decoded:
    from tvrestore.io.volumes.reading import decode_plane

    decoded = decode_plane(file, plane)
    others = ("the microscope's metadata other than the pixel size",)
    return replace(decoded, metadata=replace(decoded.metadata, others=others))


FORMATS = (
    Format("ND2", (".nd2",), lambda head, _: head.startswith(b"\xda\xce\xbe\x0a"), _read),
    Format("CZI", (".czi",), lambda head, _: head.startswith(b"ZISRAWFILE"), _read),
    Format("LIF", (".lif",), lambda head, _: head[:4] + head[8:9] == b"\x70\0\0\0\x2a", _read),
)
