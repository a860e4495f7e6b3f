"""The small widgets that panels are made of. Text from files is always shown as plain text."""

import html
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from tvrestore.gui import glyphs


def plain_tip(text: str) -> str:
    """Return a tooltip that wraps, and shows any markup in `text` as it is."""
    return f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a plain-text label. `role` is "", "muted", "heading" or "title"."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    if wrap:
        widget.setMinimumWidth(1)  # A long word must not widen the panel.
    return widget


def button(
    text: str, tip: str, clicked: Callable[[], object], *, primary: bool = False
) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(plain_tip(tip))
    widget.setProperty("primary", primary)
    widget.clicked.connect(lambda: clicked())
    return widget


def action(
    owner: QWidget, text: str, triggered: Callable[[], object], keys: str = "", tip: str = ""
) -> QAction:
    """Return a command whose `keys` work while `owner` is visible. "; " separates alternatives."""
    command = QAction(text, owner)
    command.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
    shortcut = command.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    command.setToolTip(plain_tip((tip or command.iconText()) + (f" ({shortcut})" if keys else "")))
    command.triggered.connect(lambda: triggered())
    owner.addAction(command)
    return command


def row(*parts: QWidget | QLayout | None, spacing: int = 6) -> QHBoxLayout:
    """Lay `parts` out from left to right. None is a stretch."""
    layout = QHBoxLayout()
    _fill(layout, parts, spacing)
    return layout


def column(*parts: QWidget | QLayout | None, spacing: int = 8) -> QVBoxLayout:
    """Lay `parts` out from top to bottom. None is a stretch."""
    layout = QVBoxLayout()
    _fill(layout, parts, spacing)
    return layout


def _fill(
    layout: QHBoxLayout | QVBoxLayout, parts: tuple[QWidget | QLayout | None, ...], spacing: int
) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def form(fields: Mapping[str, QWidget]) -> QFormLayout:
    """Lay out fields, each beside its name, which shares its tooltip."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, widget in fields.items():
        caption = label(name, "muted")
        caption.setMinimumHeight(widget.fontMetrics().height() + 11)  # Level with the field's text.
        caption.setToolTip(widget.toolTip())
        widget.setAccessibleName(name)
        layout.addRow(caption, widget)
    return layout


def panel(layout: QLayout, margins: tuple[int, int] = (0, 0)) -> QFrame:
    """Put `layout` on a surface, with horizontal and vertical margins."""
    frame = QFrame()
    frame.setObjectName("panel")
    layout.setContentsMargins(*margins, *margins)
    frame.setLayout(layout)
    return frame


def rule() -> QFrame:
    """Return a hairline between sections."""
    frame = QFrame()
    frame.setObjectName("rule")
    frame.setFixedHeight(1)
    return frame


class ElidedLabel(QLabel):
    """One line of plain text that is shortened to fit, and whole in its tooltip."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))
        self.setToolTip(plain_tip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Choice(QComboBox):
    """A drop-down list of values. `chosen` hears the user, and never `show_value`."""

    def __init__(
        self, options: Mapping[str, Any], tip: str, chosen: Callable[[Any], object] | None = None
    ) -> None:
        super().__init__()
        self.setToolTip(plain_tip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(5)
        self.setMaxVisibleItems(16)
        self._options: dict[str, Any] = {}
        self.set_options(options)
        if chosen:
            self.activated.connect(lambda: chosen(self.value()))

    def set_options(self, options: Mapping[str, Any]) -> None:
        if options != self._options:
            self._options = dict(options)
            self.clear()
            self.addItems(list(options))

    def value(self) -> Any:
        return self._options.get(self.currentText())

    def show_value(self, value: Any) -> None:
        values = list(self._options.values())
        self.setCurrentIndex(values.index(value) if value in values else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling a panel must not change the settings that pass the pointer.


class GlyphButton(QToolButton):
    """A button that shows a drawing from `glyphs`, and performs an action if given one."""

    def __init__(self, name: str, tip: str | QAction) -> None:
        super().__init__()
        self._name = name
        self.setIconSize(QSize(glyphs.SIZE, glyphs.SIZE))
        if isinstance(tip, QAction):
            tip.setIconVisibleInMenu(False)
            self.setDefaultAction(tip)
        else:
            self.setToolTip(plain_tip(tip))
            self.setAccessibleName(tip)
        self._redraw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._redraw()
        super().changeEvent(event)

    def _redraw(self) -> None:
        (self.defaultAction() or self).setIcon(glyphs.glyph(self._name))


class Fold(QWidget):
    """A section that opens and closes. The main window remembers which, by its title."""

    def __init__(self, title: str, content: QLayout, *, is_open: bool = False) -> None:
        super().__init__()
        self.setObjectName(title)
        self.header = QPushButton(title)
        self.header.setCheckable(True)
        self.header.setProperty("role", "fold")
        self.header.setChecked(is_open)
        self.header.toggled.connect(self._redraw)
        self._body = panel(content)
        self.setLayout(column(self.header, self._body, spacing=6))
        self._redraw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._redraw()
        super().changeEvent(event)

    def _redraw(self) -> None:
        self.header.setIcon(glyphs.glyph("open" if self.header.isChecked() else "closed"))
        self._body.setVisible(self.header.isChecked())
