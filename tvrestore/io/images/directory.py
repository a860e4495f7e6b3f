"""TIFF's tag directories, which EXIF data are made of (TIFF 6.0, section 2).

Values stay bytes of their declared type. Pillow guesses types anew when it writes a directory, and
tifffile writes no EXIF directory at all.
"""

import struct
from collections.abc import Container
from typing import BinaryIO, NamedTuple

import numpy as np

ASCII, SHORT, LONG = 2, 3, 4
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965  # Tags that point to further directories.

# The numbers that each field type is made of, and how many make one value.
_TYPES = {
    1: ("u1", 1), 2: ("u1", 1), 3: ("u2", 1), 4: ("u4", 1), 5: ("u4", 2), 6: ("i1", 1),
    7: ("u1", 1), 8: ("i2", 1), 9: ("i4", 1), 10: ("i4", 2), 11: ("f4", 1), 12: ("f8", 1),
    13: ("u4", 1), 16: ("u8", 1), 18: ("u8", 1), 129: ("u1", 1),
}  # fmt: skip
_MAX_ENTRIES = 1000
_MAX_BYTES = 2**24  # Of the values of one directory.


class Entry(NamedTuple):
    """One tag's field type and value."""

    type: int
    content: bytes  # Little-endian, whatever the file was.
    position: int = 0  # Of the entry in the stream that it was read from.

    @property
    def length(self) -> int:
        """The number of values."""
        return len(self.numbers) // _TYPES[self.type][1]

    @property
    def numbers(self) -> list[float]:
        return np.frombuffer(self.content, "<" + _TYPES[self.type][0]).tolist()


class Directories:
    """Reads the directories of a TIFF stream, passing over entries that are damaged."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._size = stream.seek(0, 2)
        head = self._read(0, 16)
        self.order = {b"II": "<", b"MM": ">"}.get(head[:2], "")
        if not self.order or len(head) < 10:
            raise ValueError("no TIFF header")
        big = head[2:4] in (b"+\0", b"\0+")
        self._offset = struct.Struct(self.order + ("Q" if big else "I"))
        self._count = struct.Struct(self.order + ("Q" if big else "H"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if big else "HHI4s"))
        self.first = int.from_bytes(
            head[8:16] if big else head[4:8], "little" if self.order == "<" else "big"
        )

    def entries(self, offset: int, wanted: Container[int] | None = None) -> dict[int, Entry]:
        """Return the entries of the directory at `offset`, by tag."""
        found = {}
        budget = _MAX_BYTES
        for position in range(offset + self._count.size, self.end(offset), self._entry.size):
            fields = self._read(position, self._entry.size)
            if len(fields) < self._entry.size:
                break
            tag, kind, length, content = self._entry.unpack(fields)
            if kind not in _TYPES or (wanted is not None and tag not in wanted):
                continue
            number, parts = _TYPES[kind]
            size = length * parts * int(number[1])
            if not 0 < size <= budget:
                continue
            if size > len(content):
                content = self._read(self._offset.unpack(content)[0], size)
            if len(content) >= size:
                budget -= size
                values = np.frombuffer(content[:size], self.order + number)
                found[tag] = Entry(kind, values.astype("<" + number).tobytes(), position)
        return found

    def tree(self, offset: int, wanted: Container[int] | None = None) -> "Tree":
        """Return a directory with the EXIF, GPS and interoperability directories under it."""
        return self._branch(self.entries(offset, wanted), (EXIF, GPS))

    def end(self, offset: int) -> int:
        """Return where the entries end and the link to the next directory stands."""
        count = self._read(offset, self._count.size).ljust(self._count.size, b"\0")
        entries = min(self._count.unpack(count)[0], _MAX_ENTRIES)
        return offset + self._count.size + entries * self._entry.size

    def check_chain(self) -> None:
        """Refuse directories that link back to an earlier one. tifffile would read them forever."""
        offset, seen = self.first, set()
        while offset and len(count := self._read(offset, self._count.size)) == self._count.size:
            if offset in seen:
                raise ValueError("its pages run in a circle")
            seen.add(offset)
            end = offset + self._count.size + self._count.unpack(count)[0] * self._entry.size
            link = self._read(end, self._offset.size)
            offset = self._offset.unpack(link)[0] if len(link) == self._offset.size else 0

    def _branch(self, entries: dict[int, Entry], links: tuple[int, ...]) -> "Tree":
        tree: Tree = {}
        for tag, entry in entries.items():
            if tag not in (EXIF, GPS, INTEROPERABILITY):
                tree[tag] = entry
            elif tag in links and entry.type in (LONG, 13, 16, 18):
                below = self.entries(int(entry.numbers[0]))
                if branch := self._branch(below, (INTEROPERABILITY,) if tag == EXIF else ()):
                    tree[tag] = branch
        return tree

    def _read(self, offset: int, size: int) -> bytes:
        if offset >= self._size:
            return b""
        self._stream.seek(offset)
        return self._stream.read(size)


Tree = dict[int, "Entry | Tree"]


def pack_directory(tree: Tree, offset: int) -> bytes:
    """Return `tree` as little-endian bytes that are to stand at the even `offset` of a stream."""
    table, values = [struct.pack("<H", len(tree))], bytearray()
    start = offset + 2 + 12 * len(tree) + 4
    for tag, entry in sorted(tree.items()):
        here = struct.pack("<I", start + len(values))
        if isinstance(entry, dict):
            table.append(struct.pack("<HHI4s", tag, LONG, 1, here))
            values += pack_directory(entry, start + len(values))
        elif len(entry.content) <= 4:
            table.append(struct.pack("<HHI4s", tag, entry.type, entry.length, entry.content))
        else:
            table.append(struct.pack("<HHI4s", tag, entry.type, entry.length, here))
            values += entry.content + bytes(len(entry.content) % 2)
    return b"".join([*table, bytes(4), values])
