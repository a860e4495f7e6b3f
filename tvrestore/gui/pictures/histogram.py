"""A histogram, on which black and white are set."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from tvrestore.gui import theme
from tvrestore.gui.controls import plain_tip
from tvrestore.workspace.display.levels import Histogram, Levels

CURVES = {"Linear": "linear", "Gamma": "gamma", "Asinh": "asinh"}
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
