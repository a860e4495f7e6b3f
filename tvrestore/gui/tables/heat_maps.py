"""The observed and the completed table as colours, side by side, with one zoom and pan."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import Array
from tvrestore.gui import theme
from tvrestore.gui.controls import plain_tip
from tvrestore.workspace.tables.fills import Fills
from tvrestore.workspace.tables.view import BlockPredictor, Span, TableView

_MARGIN, _TITLE, _FOOT = 14, 30, 28  # Pixels around, above and below the maps.
_MOST_SAMPLES = 384  # A side. More would cost a slider step its frame.
_FEWEST_CELLS = 4  # On the longer side, fully zoomed in.
_ZOOM_STEP = 1.3
_PAN_KEYS = {
    Qt.Key.Key_Left: (0.0, -0.2),
    Qt.Key.Key_Right: (0.0, 0.2),
    Qt.Key.Key_Up: (-0.2, 0.0),
    Qt.Key.Key_Down: (0.2, 0.0),
}
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1, Qt.Key.Key_0: -99}


class HeatMaps(QWidget):
    """Draws at most one cell for each pixel, whatever the size of the table."""

    picked = Signal(int, int)  # The row and column of a click.

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumHeight(130)
        self.setAccessibleName("Heat maps")
        self.setToolTip(plain_tip("Scroll to zoom, drag to move, click to find a cell below."))
        self.rows = self.columns = Span(0, 1, 1)
        self.readout = ""
        self._view: TableView | None = None
        self._predict: BlockPredictor | None = None
        self._drawn: tuple[list[QImage], QRectF] | None = None  # With the cells that they cover.
        self._pressed = self._dragged = QPointF()
        self._palette = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=True)

    def show_table(self, view: TableView) -> None:
        height, width = view.table.shape[0], view.table.shape[1] // view.table.channels
        self._view, self.readout = view, ""
        self.rows, self.columns = Span(0, height, height), Span(0, width, width)
        self.show_solution(None)

    def show_solution(self, predict: BlockPredictor | None, fills: Fills | None = None) -> None:
        self._predict = predict
        self._view = self._view and replace(self._view, fills=fills)
        self._redraw()

    def zoom(self, steps: float, anchor: tuple[float, float] = (0.5, 0.5)) -> None:
        """Zoom the side that shows more cells first, so that a long table keeps its columns."""
        longest = max(self.rows.length, self.columns.length)
        limit = max(self.rows.total, self.columns.total)
        length = min(max(longest / _ZOOM_STEP**steps, _FEWEST_CELLS), limit)
        if self._is_picture():
            self.rows = self.rows.resized(length * self.rows.total / limit, anchor[0])
            self.columns = self.columns.resized(length * self.columns.total / limit, anchor[1])
        else:
            self.rows = self.rows.resized(length, anchor[0])
            self.columns = self.columns.resized(length, anchor[1])
        self._redraw()

    def panes(self) -> list[QRectF]:
        width, height = (self.width() - 3 * _MARGIN) / 2, float(self.height() - _TITLE - _FOOT)
        if self._is_picture():
            scale = min(width / self.columns.total, height / self.rows.total)
            width, height = scale * self.columns.total, scale * self.rows.total
        lefts = ((self.width() - _MARGIN) / 2 - width, (self.width() + _MARGIN) / 2)
        return [QRectF(round(left), _TITLE, max(width, 1), max(height, 1)) for left in lefts]

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._view is None:
            return
        c = theme.colours()
        images, cells = self._drawn = self._drawn or self._render(self._view)
        with QPainter(self) as painter:
            for index, pane in enumerate(self.panes()):
                painter.setPen(QColor(c.accent if self.hasFocus() else c.text))
                title = QRectF(pane.left(), 0, self.width(), _TITLE)
                painter.drawText(
                    title, Qt.AlignmentFlag.AlignVCenter, ("Observed", "Completed")[index]
                )
                painter.fillRect(pane, QColor(c.field))
                if index < len(images):
                    painter.setClipRect(pane)
                    painter.drawImage(self._on_screen(cells, pane), images[index])
                    painter.setClipping(False)
                else:
                    painter.setPen(QColor(c.muted))
                    painter.drawText(pane, Qt.AlignmentFlag.AlignCenter, "Not completed yet")
            self._paint_foot(painter, self._view)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(event.angleDelta().y() / 120, self._shares(event.position()) or (0.5, 0.5))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ZOOM_KEYS:
            self.zoom(_ZOOM_KEYS[key])
        elif key in _PAN_KEYS:
            self._pan(*_PAN_KEYS[key])
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._dragged = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            step, pane = self._dragged - event.position(), self.panes()[0]
            self._dragged = event.position()
            self._pan(step.y() / pane.height(), step.x() / pane.width())
        cell = self._cell_at(event.position())
        self.readout = self._view.describe(*cell, self._predict) if cell and self._view else ""
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        cell = self._cell_at(event.position())
        if cell and (event.position() - self._pressed).manhattanLength() < 4:
            self.picked.emit(*cell)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout = ""
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._redraw()

    def _redraw(self) -> None:
        self._drawn = None
        self.update()

    def _pan(self, down: float, right: float) -> None:
        self.rows, self.columns = self.rows.moved(down), self.columns.moved(right)
        self._redraw()

    def _is_picture(self) -> bool:
        return self._view is not None and self._view.table.layout == "picture"

    def _shares(self, point: QPointF) -> tuple[float, float] | None:
        for pane in self.panes():
            if pane.contains(point):
                offset = point - pane.topLeft()
                return offset.y() / pane.height(), offset.x() / pane.width()
        return None

    def _cell_at(self, point: QPointF) -> tuple[int, int] | None:
        shares = self._shares(point)
        return shares and (self.rows.index_at(shares[0]), self.columns.index_at(shares[1]))

    def _on_screen(self, cells: QRectF, pane: QRectF) -> QRectF:
        across, down = pane.width() / self.columns.length, pane.height() / self.rows.length
        left = pane.left() + (cells.left() - self.columns.start) * across
        top = pane.top() + (cells.top() - self.rows.start) * down
        return QRectF(left, top, cells.width() * across, cells.height() * down)

    def _render(self, view: TableView) -> tuple[list[QImage], QRectF]:
        size = self.panes()[0].size() * self.devicePixelRatioF()
        rows, top, bottom = self.rows.sample(min(int(size.height()), _MOST_SAMPLES))
        columns, left, right = self.columns.sample(min(int(size.width()), _MOST_SAMPLES))
        bands = range(view.table.channels)
        columns = np.concatenate([columns + band * self.columns.total for band in bands])
        blocks = view.cells(rows, columns, self._predict)[: 2 if self._predict else 1]
        images = [self._image(view.shades(block, columns), len(bands)) for block in blocks]
        return images, QRectF(left, top, right - left, bottom - top)

    def _image(self, shades: Array, channels: int) -> QImage:
        is_gap = np.isnan(shades)
        levels = (255 * np.where(is_gap, 0, shades)).astype(np.uint8)
        if self._is_picture():
            bands = np.hsplit(levels, channels) * (3 // channels)
            pixels = np.stack([*bands, np.full_like(bands[0], 255)], axis=-1)
        else:
            pixels = self._palette.take(levels, axis=0)
        height, width = pixels.shape[:2]
        pixels[..., 3] *= ~is_gap[:, :width]
        return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGBA8888).copy()

    def _paint_foot(self, painter: QPainter, view: TableView) -> None:
        """Paint the colour scale at the right, and the cell under the pointer at the left."""
        foot = QRectF(_MARGIN, self.height() - _FOOT, self.width() - 2 * _MARGIN, _FOOT)
        right = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
        painter.setPen(QColor(theme.colours().muted))
        ends = (f"{view.low[0]:.3g}", f"{view.high[0]:.3g}")
        low, high = ("low", "high, for its column") if view.is_per_column else ends
        painter.drawText(foot, right, high)
        foot.setRight(foot.right() - painter.fontMetrics().horizontalAdvance(high) - 86)
        bar = self._image(np.linspace(0, 1, 64)[None], 1)
        painter.drawImage(QRectF(foot.right() + 6, foot.center().y() - 4, 74, 8), bar)
        painter.drawText(foot, right, low)
        room = int(foot.width()) - painter.fontMetrics().horizontalAdvance(low) - 12
        text = painter.fontMetrics().elidedText(self.readout, Qt.TextElideMode.ElideMiddle, room)
        painter.drawText(foot, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)
