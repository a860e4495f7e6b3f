"""The application's icon, and line drawings for buttons in the colours of the theme."""

from functools import cache
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from tvrestore.gui import theme

SIZE = 18

_FRAME = "M4 4h12a1.5 1.5 0 0 1 1.5 1.5v9A1.5 1.5 0 0 1 16 16H4a1.5 1.5 0 0 1-1.5-1.5v-9A1.5 1.5 0 0 1 4 4z"  # noqa: E501
_PATHS = {  # SVG path data on a grid of 20.
    "brush": "M16.5 3.5l-7 8M9.5 11.5c-3-1.5-3.5 4-6.5 4 4 2.5 8.5 0 6.5-4z",
    "close": "M6 6l8 8M14 6l-8 8",
    "closed": "M8 5.5l4.5 4.5L8 14.5",
    "divider": _FRAME + "M10 2v16",
    "eye": "M2 10c4-7 12-7 16 0-4 7-12 7-16 0zM10 7.8a2.2 2.2 0 1 0 .01 0z",
    "fit": "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4",
    "flip columns": "M10 3v14M7 6v8H2.5zM13 6v8h4.5z",
    "flip rows": "M3 10h14M6 7h8V2.5zM6 13h8v4.5z",
    "minus": "M5 10h10",
    "more": "M4.5 10h.5M9.8 10h.5M15 10h.5",
    "move": "M5 3l10 7-4.5 1.2L8.5 16z",
    "open": "M5.5 8l4.5 4.5L14.5 8",
    "pin": "M7 3h6M8 3v5l-2.5 4h9L12 8V3M10 12v5.5",
    "plus": "M5 10h10M10 5v10",
    "profile": "M2.5 14h4l2-8h3l2 8h4",
    "recentre": "M10 4v12M2 10h5M5 7.5L7.5 10 5 12.5M18 10h-5M15 7.5L12.5 10l2.5 2.5",
    "region": "M6 2v12h12M2 6h12v12",
    "residual": "M2.5 10h2l1.5-4 2.5 9 2.5-11 2.5 9 1.5-3h2.5",
    "result": _FRAME + "M3 14l4.5-4.5 3.5 3.5 2-2 4 4",
    "rotate": "M4 10a6 6 0 1 0 2-4.5M5.5 2.5v3.5H9",
    "save": "M10 3v9M6.5 9l3.5 3.5L13.5 9M4 16h12",
    "side by side": "M2.5 4.5h6v11h-6zM11.5 4.5h6v11h-6z",
}


def application_icon() -> QIcon:
    source = (Path(__file__).parent / "icons" / "tvrestore.svg").read_bytes()
    icon = QIcon()
    for side in (16, 32, 64, 128, 256):
        icon.addPixmap(_draw(source, side))
    return icon


def glyph(name: str) -> QIcon:
    """Return a drawing in the present theme, sharp at screen scales up to 3."""
    return _glyph(name, theme.colours())


@cache
def _glyph(name: str, colours: theme.Colours) -> QIcon:
    icon = QIcon()
    for mode, colour in ((QIcon.Mode.Normal, colours.text), (QIcon.Mode.Disabled, colours.faint)):
        source = (
            f'<svg viewBox="0 0 20 20"><path d="{_PATHS[name]}" fill="none" stroke="{colour}" '
            'stroke-width="1.4" stroke-linecap="round" stroke-linejoin="round"/></svg>'
        )
        for scale in (1, 2, 3):
            icon.addPixmap(_draw(source.encode(), SIZE * scale), mode)
    return icon


def _draw(source: bytes, side: int) -> QPixmap:
    pixmap = QPixmap(side, side)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(QByteArray(source)).render(painter)
    return pixmap
