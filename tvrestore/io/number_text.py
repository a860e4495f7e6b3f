"""Numbers as people and spreadsheets write them: 1,234.5 and 1.234,5 and (12 %) and 1e-3."""

import re
import unicodedata
from dataclasses import dataclass

MARKS = ".,"  # The two decimal marks.
_CURRENCIES = "$€£¥₹₽₩"
_GROUPS = " '’"


@dataclass(frozen=True)
class NumberStyle:
    """How a number is written, apart from its value."""

    mark: str = "."
    decimals: int = 0
    group: str = ""  # What stands between thousands.
    exponent: str = ""  # Its letter.
    prefix: str = ""
    suffix: str = ""

    def write(self, value: float) -> str:
        """Return `value` in this style."""
        digits = format(abs(value), f",.{self.decimals}{'e' if self.exponent else 'f'}")
        letters = {ord(","): self.group, ord("."): self.mark, ord("e"): self.exponent}
        sign = "-" if value < 0 and digits.strip("0.") else ""
        return sign + self.prefix + digits.translate(letters) + self.suffix


def _pattern(mark: str) -> re.Pattern[str]:
    other = MARKS.replace(mark, "")
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return re.compile(
        rf"[-+]?(?P<prefix>[{_CURRENCIES}] ?)?(?:(?<![-+])[-+])?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other}{_GROUPS}])(?:[0-9]{{3}}(?P=group))*"
        rf"[0-9]{{3}}{lakhs})(?:[{mark}](?P<fraction>[0-9]{'*' if mark == '.' else '+'}))?"
        rf"(?:(?P<exponent>[eE]|[dD](?=[-+]))[-+]?[0-9]+)?(?P<suffix> ?[%{_CURRENCIES}])?"
    )


_PATTERNS = {mark: _pattern(mark) for mark in MARKS}
_SIGNS = str.maketrans("−–", "--")
_TO_PLAIN = {
    mark: str.maketrans(
        f"{mark}(dD", ".-ee", f'{MARKS.replace(mark, "")}{_CURRENCIES}{_GROUPS}%)"\t\r\n\x0b\x0c'
    )
    for mark in MARKS
}


def readings(text: str) -> dict[str, NumberStyle]:
    """Return the style of `text` under each decimal mark that makes it a number."""
    text = _normalised(text).strip()
    if text[:1] == "(" and text[-1:] == ")":  # An accountant's negative number.
        text = "-" + text[1:-1]
    elif text[-1:] == "-":
        text = "-" + text[:-1]
    if text.count("-") + text.count("+") > 1 + any(letter in text for letter in "eEdD"):
        return {}
    matches = {mark: pattern.fullmatch(text) for mark, pattern in _PATTERNS.items()}
    return {
        mark: NumberStyle(
            mark,
            len(match["fraction"] or ""),
            *(match[part] or "" for part in ("group", "exponent", "prefix", "suffix")),
        )
        for mark, match in matches.items()
        if match
    }


def plain(text: str, mark: str) -> str:
    """Rewrite a number, or several separated by zero bytes, so that `float` takes each."""
    text = _normalised(text).translate(_TO_PLAIN[mark])
    if "-\0" in text or text.endswith("-"):  # As SAP and other ledgers write a negative number.
        return re.sub(r"([^\0]+)-(?=\0|$)", r"-\1", text)
    return text


def _normalised(text: str) -> str:
    """Undo full-width digits, no-break spaces and typographic minus signs."""
    if text.isascii():
        return text
    # Superscripts and fractions would run into the digits before them: 10² is not 102.
    guarded = re.sub("[²³¹⁰-₉①-⓿]", "^", text)
    return unicodedata.normalize("NFKC", guarded).translate(_SIGNS)
