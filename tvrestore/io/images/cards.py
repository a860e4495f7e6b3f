"""The 80-character cards of a FITS header, which XISF and SER files also yield without astropy."""

import re
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

_WIDTH = 80
_COMMENTARY = ("", "COMMENT", "HISTORY")
_VALUE = re.compile(r"\s*('(?:[^']|'')*'|[^/]*)\s*/?(.*)", re.DOTALL)
_STRING_PIECE = re.compile(r"(?:[^']|''){1,30}")  # At most 60 characters, and no split quote.
# Cards about how a file stored its data, or that new values would make false.
STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|NEXTEND|[PG]COUNT|GROUPS|BSCALE|BZERO|BLANK|INHERIT"
    r"|CHECKSUM|DATASUM|DATAMIN|DATAMAX|END"
)
MOSAIC = re.compile(r"BAYERPAT|COLORTYP|[XY]BAYROFF|BAYOFF[XY]|CFATYPE|CFAIMAGE")


class Keyword(NamedTuple):
    """A name, its value as FITS spells it (a string has its quotes), and its comment."""

    name: str
    value: str
    comment: str = ""

    @property
    def text(self) -> str:
        """The value without quotes."""
        quoted = self.value.startswith("'")
        return self.value[1:-1].replace("''", "'").strip() if quoted else self.value

    @property
    def number(self) -> float | None:
        """The value if it is a finite number, also one that was written in quotes."""
        try:
            number = float(self.text.replace("D", "E"))
        except ValueError:
            return None
        return number if abs(number) < 1e100 else None

    def cards(self) -> str:
        """Return the keyword as one card, or as several if its text is long."""
        name, value, comment = (re.sub(r"[^ -~]", "?", part).strip() for part in self)
        name = name.upper().replace("=", "_")
        if name in _COMMENTARY:
            lines = [name.ljust(8) + line for line in textwrap.wrap(comment or value, 72)]
            return "".join(line.ljust(_WIDTH) for line in lines)
        start = f"{name:8}= " if re.fullmatch(r"[\w-]{1,8}", name) else f"HIERARCH {name[:40]} = "
        if not re.fullmatch(r"'(?:[^']|'')*'|[TF]?|[-+.\dEDed]{1,28}|\([-+.\dEDed, ]*\)", value):
            value = quoted(value)
        lines = [start + (value if value.startswith("'") else value.rjust(20))]
        if len(lines[0]) > _WIDTH and value.startswith("'"):
            pieces = _STRING_PIECE.findall(value[1:-1])
            lines = [f"{start}'&'", *(f"CONTINUE  '{piece}&'" for piece in pieces)]
            lines[-1] = lines[-1][:-2] + "'"
        lines[-1] += f" / {comment}" if comment else ""
        return "".join(line[:_WIDTH].ljust(_WIDTH) for line in lines)


def quoted(text: str) -> str:
    """Return `text` as FITS spells a string."""
    return "'" + text.replace("'", "''") + "'"


def keywords(header: str | None) -> list[Keyword]:
    """Return the keywords of a header in order, with long strings joined."""
    found: list[Keyword] = []
    for card in _cards(header):
        name, rest = card[:8].strip(), card[10:]
        if name == "HIERARCH" and "=" in card:
            name, rest = (part.strip() for part in card[8:].split("=", 1))
        elif name in _COMMENTARY or (card[8:9] != "=" and name != "CONTINUE"):
            found.append(Keyword(name, "", card[8:].strip()))
            continue
        match = _VALUE.match(rest)
        assert match is not None  # Each part of the pattern may be empty.
        value, comment = match[1].strip(), match[2].strip()
        if name == "CONTINUE" and found and found[-1].value.endswith("&'"):
            name, start, remark = found.pop()
            value, comment = start[:-2] + value[1:], f"{remark} {comment}".strip()
        found.append(Keyword(name, value, comment))
    return found


def by_name(header: str | None) -> dict[str, Keyword]:
    """Return the first keyword of each name."""
    return {keyword.name: keyword for keyword in reversed(keywords(header))}


def without(header: str, names: re.Pattern[str]) -> str:
    """Return the header without the cards whose names match."""
    return "".join(card for card in _cards(header) if not names.fullmatch(card[:8].strip()))


def row_order(header: str | None) -> str | None:
    """Return "BOTTOM-UP" or "TOP-DOWN" if the header says which end its first row is."""
    stated = by_name(header).get("ROWORDER")
    order = stated.text.upper() if stated else None
    return order if order in ("BOTTOM-UP", "TOP-DOWN") else None


def _cards(header: str | None) -> Iterator[str]:
    text = header or ""
    return (text[start : start + _WIDTH] for start in range(0, len(text), _WIDTH))
