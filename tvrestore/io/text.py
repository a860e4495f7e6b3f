"""Text files in whatever encoding they were saved."""

import codecs
import re
from dataclasses import dataclass

from tvrestore.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# What Excel's "CSV" means on Windows where the script is not Latin.
_OTHER_SCRIPTS = ["cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_SAMPLE_BYTES = 1 << 16
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Encoding:
    """How a file spells its text. Decoding and encoding again gives the same bytes."""

    codec: str = "utf-8"
    mark: bytes = b""
    guessed: bool = False  # Nothing in the file tells one code page from another.

    def decode(self, content: bytes) -> str:
        """Return the text of a whole file. Bytes that the codec lacks become lone surrogates."""
        return content.removeprefix(self.mark).decode(self.codec, "surrogateescape")

    def encode(self, text: str) -> bytes:
        """Return the bytes of a part of a file, without the byte-order mark."""
        return text.encode(self.codec, "surrogateescape")


def detect_encoding(content: bytes, name: str, codec: str | None = None) -> Encoding:
    """Return the encoding of a file. A byte-order mark counts for more than the given `codec`."""
    marked = [Encoding(found, mark) for mark, found in _MARKS.items() if content.startswith(mark)]
    try:
        if codec and codecs.lookup(codec).name in ("utf-8-sig", "utf-16", "utf-32"):
            codec = None  # These add a mark of their own to each piece that they encode.
        encoding = marked[0] if marked else Encoding(codec) if codec else _unmarked(content)
        sample = encoding.decode(content)[:_SAMPLE_BYTES]
    except LookupError:
        raise InputError(f"{codec} is not an encoding. Try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError:
        raise InputError(
            f"{name}: the text is cut short or is not {encoding.codec}. Save it again as UTF-8."
        ) from None
    if len(_CONTROLS.findall(sample)) > 1 + len(sample) // 25:  # Random bytes have 1 in 10.
        raise InputError(f"{name}: this is neither text nor a format that can be read.")
    return encoding


def printable(text: str) -> str:
    """Return `text` with undecodable bytes shown as they would be on Windows."""
    return _STRAY_BYTES.sub(
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def excerpt(text: str) -> str:
    """Return a piece of a file as it may stand in a one-line message."""
    line = "".join(letter if letter.isprintable() else " " for letter in printable(text[:41]))
    return f'"{line[:40]}…"' if len(line) > 40 else f'"{line}"'


def _unmarked(content: bytes) -> Encoding:
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 10 * min(even, odd):  # Digits have a zero high byte.
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    if content.isascii():
        return Encoding()
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTES.findall(text))
    if not strays:
        return Encoding()
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays:
        return Encoding(guessed=True)  # UTF-8 with a few bytes pasted in from elsewhere.
    return Encoding(_code_page(content), guessed=True)


def _code_page(content: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", content[: 16 * _SAMPLE_BYTES])
    if sum(map(len, runs)) <= 2 * len(runs):  # Accents stand alone among plain letters.
        return "cp1252"
    from charset_normalizer import from_bytes

    # The words alone are judged: among so many digits any code page looks right.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", content[: 16 * _SAMPLE_BYTES])
    for match in from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS):
        candidate = Encoding(match.encoding)
        if candidate.encode(candidate.decode(content)) == content:
            return match.encoding
    return "cp1252"
