"""The kernel of each part of the picture, drawn in its place; for stars, their width and shape."""

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from tvrestore.gui.pictures import marks
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.workspace.display.overlays import KernelCell

_LARGEST_SIDE = 84
_FULL_TINT = 0.5  # Stars this much wider than the narrowest get the deepest colour.


def paint_kernel_map(
    painter: QPainter, cells: list[KernelCell], frames: list[QRectF], *, of_stars: bool
) -> None:
    """Paint each cell in its frame on the screen."""
    narrowest = min(cell.shape.width for cell in cells)
    for cell, frame in zip(cells, frames, strict=True):
        tint = QColor(marks.AMBER)
        tint.setAlphaF(
            0.4 * min((cell.shape.width / narrowest - 1) / _FULL_TINT, 1) if of_stars else 0
        )
        painter.setPen(QPen(QColor(255, 255, 255, 70), 1))
        painter.setBrush(tint)
        painter.drawRect(frame)
        side = min(_LARGEST_SIDE, 0.55 * frame.width(), 0.55 * frame.height())
        rows, columns = cell.picture.shape[:2]
        place = QRectF(QPointF(), QSizeF(columns, rows) * side / max(rows, columns))
        place.moveCenter(frame.center() - QPointF(0, 10 * of_stars))
        if not of_stars:
            painter.drawImage(place, image_over(cell.picture, is_opaque=True))
            continue
        width, elongation, angle = cell.shape
        radius = 0.3 * side * min(width / narrowest, 2)
        painter.save()
        painter.translate(place.center())
        painter.rotate(-angle)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in marks.outlined(marks.INK):
            painter.setPen(pen)
            painter.drawEllipse(QPointF(), radius * elongation**0.5, radius / elongation**0.5)
        painter.restore()
        text = f"{width:.1f} px · {elongation:.2f}"
        left = frame.center().x() - painter.fontMetrics().horizontalAdvance(text) / 2 - 8
        marks.chip(painter, text, QPointF(left, place.bottom() + 2), frame.width())
