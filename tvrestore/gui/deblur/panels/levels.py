"""The histogram, the black and white levels, and the curve of the display."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from tvrestore.gui import theme
from tvrestore.gui.controls import Choice, Fold, button, column, plain_tip, row
from tvrestore.gui.fields import NumberField
from tvrestore.workspace.display.levels import Histogram, Levels
from tvrestore.workspace.session.state import Session, Topic

_CURVES = {"Linear": "linear", "Gamma": "gamma", "Asinh": "asinh"}
_INSET = 5  # Room for the handles.


class HistogramView(QWidget):
    """The picture's values, with a handle for each level and the curve between them."""

    def __init__(self, changed: Callable[[Levels], None]) -> None:
        super().__init__()
        self.setFixedHeight(56)
        self.setToolTip(
            plain_tip("Drag the handles to set black and white. The data do not change.")
        )
        self._changed = changed
        self.histogram: Histogram | None = None
        self.levels = Levels()
        self._holds_low = True

    def x_of(self, value: float) -> float:
        assert self.histogram
        part = (value - self.histogram.low) / (self.histogram.high - self.histogram.low)
        return _INSET + min(max(part, 0), 1) * (self.width() - 2 * _INSET)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.histogram:
            middle = (self.x_of(self.levels.low) + self.x_of(self.levels.high)) / 2
            self._holds_low = event.position().x() < middle
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if histogram := self.histogram:
            span, levels = histogram.high - histogram.low, self.levels
            value = histogram.low + span * (event.position().x() - _INSET) / (
                self.width() - 2 * _INSET
            )
            if self._holds_low:
                self._changed(replace(levels, low=min(value, levels.high - span / 200)))
            else:
                self._changed(replace(levels, high=max(value, levels.low + span / 200)))

    def paintEvent(self, event: QPaintEvent) -> None:
        c, floor, histogram = theme.colours(), self.height() - 8, self.histogram
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(c.canvas))
            painter.drawRoundedRect(QRectF(0, 0, self.width(), floor), 5, 5)
            if histogram is None:
                return
            # The cube root keeps a few stars visible beside a million pixels of sky.
            heights = np.cbrt(histogram.counts / max(histogram.counts.max(), 1))
            xs = np.linspace(_INSET, self.width() - _INSET, len(heights))

            def line(parts: Any) -> list[QPointF]:
                return [
                    QPointF(x, floor - y * (floor - 4))
                    for x, y in zip(xs.tolist(), parts.tolist(), strict=True)
                ]

            painter.setBrush(QColor(c.faint))
            painter.drawPolygon(
                QPolygonF([QPointF(xs[0], floor), *line(heights), QPointF(xs[-1], floor)])
            )
            painter.setPen(QPen(QColor(c.accent), 1.3))
            shown = self.levels.apply(np.linspace(histogram.low, histogram.high, len(xs)))
            painter.drawPolyline(QPolygonF(line(shown / 255)))
            painter.setPen(QColor(c.muted))
            for value, fill in ((self.levels.low, "black"), (self.levels.high, "white")):
                tip = QPointF(self.x_of(value), floor - 1)
                painter.setBrush(QColor(fill))
                painter.drawPolygon(QPolygonF([tip, tip + QPointF(4.5, 8), tip + QPointF(-4.5, 8)]))


class LevelsPanel(QWidget):
    """One pair of levels serves the picture and all its results."""

    def __init__(self, session: Session, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self.histogram = HistogramView(lambda levels: session.look(levels=levels))
        self.low = NumberField("The value shown as black", lambda v: self._type("low", v), failed)
        self.high = NumberField("The value shown as white", lambda v: self._type("high", v), failed)
        self.curve = Choice(
            _CURVES,
            "Gamma and asinh lift faint things, such as stars, on the screen only",
            lambda curve: session.look(levels=replace(session.view.levels, curve=curve)),
        )
        self.automatic = button("Auto", "Set the levels from the picture's values", self._stretch)
        self.automatic.setCheckable(True)
        for field, name in ((self.low, "Black"), (self.high, "White"), (self.curve, "Curve")):
            field.setAccessibleName(name)
        controls = row(self.curve, self.automatic)
        controls.setStretchFactor(self.curve, 1)
        content = column(self.histogram, row(self.low, self.high), controls, spacing=5)
        self.fold = Fold("Display", content)
        self.setLayout(column(self.fold))
        session.watch(Topic.SOURCE, self._offer)
        session.watch(Topic.SOURCE | Topic.VIEW, self._refresh)

    def _offer(self) -> None:
        """Open for measured data, whose look depends on the levels."""
        if self._session.source and not self._session.source.picture.display_referred:
            self.fold.header.setChecked(True)

    def _type(self, name: str, value: float | None) -> None:
        source, levels = self._session.source, self._session.view.levels
        if source and value is not None:
            changes: dict[str, Any] = {name: source.from_stored(value)}
            self._session.look(levels=replace(levels, **changes))

    def _stretch(self) -> None:
        if source := self._session.source:
            is_on = self.automatic.isChecked()
            self._session.look(levels=source.histogram.automatic if is_on else source.first_levels)

    def _refresh(self) -> None:
        source, levels, view = self._session.source, self._session.view.levels, self.histogram
        for control in (self.low, self.high, self.curve, self.automatic):
            control.setEnabled(source is not None)
        self.automatic.setChecked(source is not None and levels == source.histogram.automatic)
        if source is None or (view.histogram, view.levels) == (source.histogram, levels):
            return
        view.histogram, view.levels = source.histogram, levels
        view.update()
        low, high = source.as_stored(levels.low), source.as_stored(levels.high)
        digits = 5 + max(0, round(math.log10(max(abs(low), abs(high)) / (high - low))))
        self.low.show_value(low, digits)
        self.high.show_value(high, digits)
        self.curve.show_value(levels.curve)
