"""XMP data that list what rides along with a picture, and the record of settings in XMP."""

import re
from html import escape

# Part of the address of each namespace that describes further data in the file, and their title.
_RIDERS = {
    rb"hdr-gain-map|HDRGainMap|ns\.apple\.com/pixeldatainfo": "the HDR gain map",
    rb"photos/1\.0/depthmap|photos/dd/1\.0|photos/1\.0/image/": "the depth map",
    rb"photos/1\.0/container|ns\.adobe\.com/xmp/note": "",
}
_MOTION = rb"[\w.-]{1,40}:(?:MotionPhoto|MicroVideo)\w*"
_DECLARATION = re.compile(rb"""\sxmlns:([\w.-]{1,40})\s*=\s*["']([^"'<>]{1,200})["']""")
_RDF_END = b"</rdf:RDF>"
_EARLIER_RECORD = re.compile(rb"<tvrestore:Record>[^<]*</tvrestore:Record>")
_EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF></x:xmpmeta>'
)


def without_riders(xmp: bytes) -> tuple[bytes, list[str]]:
    """Return XMP data that list no gain map, depth map or video, and the titles of those listed."""
    titles = []
    if re.search(rb""":(MotionPhoto|MicroVideo)\s*(=\s*["']|>)1""", xmp):
        titles.append("the motion photo's video")
        xmp = _without(xmp, _MOTION)
    for prefix, address in list(dict(_DECLARATION.findall(xmp)).items())[:100]:
        for pattern, title in _RIDERS.items():
            if re.search(pattern, address):
                titles += [title] if title else []
                xmp = _without(xmp, re.escape(prefix) + rb":[\w.-]+")
                xmp = _without(xmp, b"xmlns:" + re.escape(prefix))
    return xmp, titles


def with_record(xmp: bytes | None, record: tuple[str, ...]) -> bytes:
    """Return XMP data that hold the record, for the formats that have no comment."""
    if not record:
        return xmp or b""
    text = escape("\n".join(record))
    description = (
        '<rdf:Description rdf:about="" xmlns:tvrestore="urn:tvrestore:1/">'
        f"<tvrestore:Record>{text}</tvrestore:Record></rdf:Description>"
    )
    packet = _EARLIER_RECORD.sub(b"", xmp) if xmp and _RDF_END in xmp else _EMPTY
    return packet.replace(_RDF_END, description.encode() + _RDF_END, 1)


def _without(xmp: bytes, name: bytes) -> bytes:
    """Cut out the elements and attributes whose names match, leaving all other bytes alone."""
    xmp = re.sub(rb"<%b(?:\s[^<>]*)?/>" % name, b"", xmp)
    xmp = re.sub(rb"<(%b)[\s>].*?(?:</\1\s*>|\Z)" % name, b"", xmp, flags=re.DOTALL)
    return re.sub(rb"""\s%b\s*=\s*(?:"[^"<]*"|'[^'<]*')""" % name, b"", xmp)
