"""The header of an XISF file, and its blocks: attached or in the XML, plain or compressed."""

import base64
import hashlib
from typing import BinaryIO
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.decoding import plain

SIGNATURE = b"XISF0100"
HEADER_START = 16  # After the signature, the header's length, and four reserved bytes.
SAMPLE_TYPES = {
    "UInt8": "u1", "UInt16": "u2", "UInt32": "u4", "UInt64": "u8", "Float32": "f4", "Float64": "f8",
}  # fmt: skip
_MAX_HEADER_BYTES = 2**26
_MAX_RATIO = 2**15  # No codec of XISF shrinks data further; Zstandard comes close on zeros.


def read_header(stream: BinaryIO) -> Element:
    """Return the root of the header, with no namespaces in its tags."""
    length = int.from_bytes(stream.read(HEADER_START)[8:12], "little")
    content = stream.read(min(length, _MAX_HEADER_BYTES))
    if len(content) < length:
        raise EOFError("its header is cut short or too long")
    text = content.rstrip(b"\0 ").decode("utf-8-sig", "replace")
    if "<!DOCTYPE" in text:  # Its entities could grow without bound.
        raise ValueError("its header declares a document type")
    root = fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_block(stream: BinaryIO, element: Element, limit: int) -> bytes | bytearray:
    """Return the data of an element, checked and unpacked. More than `limit` bytes are refused."""
    kind, *place = element.attrib["location"].split(":")
    if kind == "attachment":
        start, size = map(int, place)
        if min(start, size) < 0 or start + size > stream.seek(0, 2):
            raise EOFError("it is shorter than its header says")
        stream.seek(start)
        content = stream.read(size)
    elif kind in ("inline", "embedded"):
        holder = element.findall("Data")[0] if kind == "embedded" else element
        text = "".join((holder.text or "").split())
        is_hex = (place[0] if place else holder.get("encoding")) == "hex"
        content = bytes.fromhex(text) if is_hex else base64.b64decode(text)
        element = Element(element.tag, element.attrib | holder.attrib)
    else:
        raise InputError("its data are in other files. Save it as a single XISF file.")
    if checksum := element.get("checksum"):
        algorithm, digest = checksum.lower().split(":")
        name = algorithm.replace("sha-", "sha").replace("-", "_")
        if hashlib.new(name, content).hexdigest() != digest:
            raise ValueError("a checksum is wrong")
    if "compression" in element.attrib:
        return _unpacked(content, element, limit)
    if len(content) > limit:
        raise ValueError("a block is too long")
    return content


def _unpacked(content: bytes, element: Element, limit: int) -> bytes | bytearray:
    import imagecodecs

    method, length, *item = element.attrib["compression"].lower().split(":")
    codec, size = method.removesuffix("+sh").removesuffix("hc"), int(length)
    if codec not in ("zlib", "lz4", "zstd"):
        raise InputError(f"its compression ({plain(method)}) cannot be read. Save it with zlib.")
    if not 0 < size <= min(limit, _MAX_RATIO * len(content)):
        raise ValueError("a block is too long")
    decode, result, start = getattr(imagecodecs, f"{codec}_decode"), bytearray(), 0
    for part in element.get("subblocks", f"{len(content)},{size}").split(":"):
        packed, whole = map(int, part.split(","))
        if packed <= 0 or not 0 < whole <= size - len(result):
            raise ValueError("its subblocks do not add up")
        piece = content[start : start + packed]
        # PixInsight stores a piece as it is if compressing does not shrink it.
        stored = packed == whole and "subblocks" in element.attrib
        result += piece if stored else decode(piece, out=whole)
        start += packed
    if len(result) != size:
        raise EOFError("a block is shorter than its header says")
    if method.endswith("+sh"):  # The first byte of each item came first, then each second byte.
        width = int(item[0])
        shuffled = np.frombuffer(result, np.uint8, size // width * width)
        shuffled[:] = shuffled.reshape(width, -1).T.flatten()
    return result
