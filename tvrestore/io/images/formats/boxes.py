"""The boxes of the ISO base media format, in which HEIC, AVIF and JPEG XL files are laid out."""

from collections.abc import Iterator


def boxes(content: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and the content of each box."""
    start = 0
    while start + 8 <= len(content):
        size, head = int.from_bytes(content[start : start + 4]) or len(content) - start, 8
        if size == 1:
            size, head = int.from_bytes(content[start + 8 : start + 16]), 16
        if size < head:
            return
        yield bytes(content[start + 4 : start + 8]), content[start + head : start + size]
        start += size


def box(kind: bytes, content: bytes) -> bytes:
    """Return one box."""
    return (8 + len(content)).to_bytes(4) + kind + content


def brands(head: bytes) -> set[bytes]:
    """Return the brands with which the start of a file says that it complies."""
    end = min(int.from_bytes(head[:4]), len(head)) if head[4:8] == b"ftyp" else 0
    return {head[at : at + 4] for at in range(8, end, 4)}
