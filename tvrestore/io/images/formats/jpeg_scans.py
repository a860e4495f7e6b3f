"""Where the coded pixels of a JPEG file end, and whether all its scans are there (ITU-T T.81)."""

import re
from typing import NamedTuple

_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")  # Not a stuffed byte, a restart or padding.
_SCAN, _END = 0xDA, 0xD9
_FRAMES = (0xC0, 0xC1, 0xC2, 0xC9, 0xCA)
_COEFFICIENTS = 64


class Scans(NamedTuple):
    """The extent of the coded picture."""

    end: int  # Of the last scan.
    complete: bool  # Each coefficient of each component has had its last scan.
    ended: bool  # The end mark follows.
    has_trailer: bool  # So do further data.


def find_scans(content: bytes) -> Scans:
    """Walk the segments of a file up to its end mark, or the end of its last possible scan."""
    position, end, components = 2, len(content), 0
    done: set[tuple[int, int]] = set()
    while (match := _MARKER.search(content, position)) and (kind := match[0][1]) != _END:
        position = match.end() + int.from_bytes(content[match.end() : match.end() + 2])
        body = content[match.end() + 2 : position]
        if components and len(done) >= components * _COEFFICIENTS:
            # Only comments and application data may stand between the last scan and the end mark.
            if (kind != 0xFE and kind >> 4 != 0xE) or content[position : position + 1] != b"\xff":
                return Scans(end, complete=True, ended=False, has_trailer=True)
        elif kind in _FRAMES and len(body) > 5:
            components, progressive = body[5], kind in (0xC2, 0xCA)
        elif kind == _SCAN and components and len(body) > 5:
            first, last, bits = body[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
            if not bits & 0xF:
                done.update((part, at) for part in body[1:-3:2] for at in range(first, last + 1))
            following = _MARKER.search(content, position)
            position = end = following.start() if following else len(content)
    complete = bool(components) and len(done) >= components * _COEFFICIENTS
    rest = content[match.end() : match.end() + 4096] if match else b""
    return Scans(end, complete, match is not None, bool(rest.strip(b"\0\xff\r\n ")))
