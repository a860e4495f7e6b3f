"""What is drawn on top of a picture. It looks the same in both themes."""

from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from tvrestore.gui import theme

INK, _SHADE = QColor(255, 255, 255, 235), QColor(20, 20, 22, 175)
BLUE, AMBER = QColor(theme.DARK.accent), QColor(theme.DARK.mark)
VEIL = QColor(20, 20, 22, 70)  # Over a result that a change has outdated.


def outlined(colour: QColor) -> tuple[QPen, QPen]:
    """Return two pens, which one after the other show on any picture."""
    return QPen(QColor(0, 0, 0, 110), 3), QPen(colour, 1.4)


def chip(
    painter: QPainter, text: str, corner: QPointF, room: float, *, from_right: bool = False
) -> QRectF:
    """Paint a caption in at most `room`, and return where."""
    metrics, padding = painter.fontMetrics(), 8
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(room) - 2 * padding)
    if len(text) < 4:
        return QRectF()
    box = QRectF(
        corner, QSizeF(metrics.horizontalAdvance(text) + 2 * padding, metrics.height() + 8)
    )
    if from_right:
        box.moveRight(corner.x())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_SHADE)
    painter.drawRoundedRect(box, 5, 5)
    painter.setPen(INK)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    return box


def divider(painter: QPainter, line: QLineF, *, has_handle: bool = True) -> None:
    """Paint the line between before and after. Only an upright one can have a handle."""
    painter.setPen(QPen(INK, 2, c=Qt.PenCapStyle.FlatCap))
    painter.drawLine(line)
    if has_handle:
        painter.setPen(QPen(INK, 1.5))
        painter.setBrush(QColor(theme.DARK.panel))
        painter.drawEllipse(line.center(), 13, 13)
        for side in (-1, 1):
            arrow = [QPointF(3.5 * side, -4), QPointF(7.5 * side, 0), QPointF(3.5 * side, 4)]
            painter.drawPolyline(QPolygonF([line.center() + point for point in arrow]))
