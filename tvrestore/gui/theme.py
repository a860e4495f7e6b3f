"""The light and dark looks. Widgets that paint themselves ask `colours()` each time."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("system", "light", "dark")
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Colours:
    """Surfaces are neutral greys, which do not tint the picture beside them."""

    canvas: str
    panel: str
    field: str
    hover: str
    line: str
    text: str
    muted: str
    faint: str
    accent: str
    accent_hover: str
    accent_soft: str
    on_accent: str
    mark: str
    error: str
    error_soft: str
    series: tuple[str, ...]


DARK = Colours(
    canvas="#161617",
    panel="#232325",
    field="#303033",
    hover="#3c3c40",
    line="#3a3a3e",
    text="#ececee",
    muted="#a2a2a9",
    faint="#68686e",
    accent="#6cabff",
    accent_hover="#8bbdff",
    accent_soft="#263750",
    on_accent="#0c1a2e",
    mark="#f5b84b",
    error="#ff8f85",
    error_soft="#462827",
    series=("#6cabff", "#5fd0a5", "#f5b84b", "#d99bf0", "#a2a2a9"),
)
LIGHT = Colours(
    canvas="#e3e3e5",
    panel="#f7f7f8",
    field="#ffffff",
    hover="#e9e9ec",
    line="#d5d5da",
    text="#1d1d20",
    muted="#63636b",
    faint="#a5a5ac",
    accent="#1f66d6",
    accent_hover="#1856b8",
    accent_soft="#dde9fb",
    on_accent="#ffffff",
    mark="#c27803",
    error="#b3261e",
    error_soft="#fbe4e1",
    series=("#1f66d6", "#13865c", "#c27803", "#9340b5", "#63636b"),
)

_current = DARK


def colours() -> Colours:
    """Return the colours in use. When they change, each widget gets a `StyleChange` event."""
    return _current


def apply(name: str) -> None:
    """Give the application one of `THEMES`."""
    global _current
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_light = app.styleHints().colorScheme() == Qt.ColorScheme.Light
    wanted = LIGHT if name == "light" or (name == "system" and system_is_light) else DARK
    if not app.styleSheet():
        app.setStyle("Fusion")
    elif wanted is _current:
        return
    _current = wanted
    app.setPalette(_palette(wanted))
    sheet = Template((_HERE / "theme.qss").read_text(encoding="utf-8"))
    app.setStyleSheet(sheet.substitute(asdict(wanted), icons=(_HERE / "icons").as_posix()))


def _palette(c: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(c.field), QColor(c.panel))
    for roles, colour in (
        ((role.Base, role.Button, role.ToolTipBase), c.field),
        ((role.Window, role.AlternateBase), c.panel),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), c.text),
        ((role.Highlight, role.Link, role.Accent), c.accent),
        ((role.HighlightedText,), c.on_accent),
        ((role.PlaceholderText,), c.muted),
        ((role.Mid, role.Dark, role.Light), c.line),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.faint))
    return palette
