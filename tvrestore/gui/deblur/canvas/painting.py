"""Sprites and the mask on a painter whose unit is one pixel of the screen."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QPolygonF

from tvrestore.arrays import Region
from tvrestore.gui import theme
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.workspace.display.sprites import Sprite
from tvrestore.workspace.display.viewport import Viewport
from tvrestore.workspace.session.mask import Mask, Stroke

MASK_COLOUR = QColor("#ff4d5e")
SPARED_COLOUR = QColor("#1d3f8f")
MASK_OPACITY = 0.6
_CRISP_ZOOM = 2  # From here on a pixel is shown as a square.


def screen_rect(viewport: Viewport, region: Region) -> QRectF:
    rows, columns = region
    corners = (columns.start, rows.start), (columns.stop, rows.stop)
    return QRectF(*(QPointF(*viewport.to_screen(corner)) for corner in corners))


def paint_sprite(
    painter: QPainter, viewport: Viewport, sprite: Sprite | None, *, is_overlay: bool = False
) -> None:
    if sprite is None:
        return
    layer, step = sprite.layer_for(viewport.zoom)
    place = screen_rect(viewport, sprite.region)
    seen = place.intersected(QRectF(0, 0, *viewport.size))
    painter.save()
    painter.setClipRect(seen.toRect(), Qt.ClipOperation.IntersectClip)
    if not (sprite.is_opaque or is_overlay):
        painter.fillRect(seen, _chequers())
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, viewport.zoom < _CRISP_ZOOM)
    image = image_over(layer, is_opaque=sprite.is_opaque)
    _paint_visible(painter, image, place.topLeft(), viewport.zoom * step, viewport)
    painter.restore()


def _paint_visible(
    painter: QPainter, image: QImage, corner: QPointF, scale: float, viewport: Viewport
) -> None:
    """Paint only the part on the screen: Qt's fixed-point arithmetic overflows on the rest."""
    width, height = (math.ceil(side / scale) + 4 for side in viewport.size)
    left, top = (math.floor(-at / scale) - 1 for at in (corner.x(), corner.y()))
    part = QRectF(left, top, width, height).intersected(QRectF(image.rect()))
    if not part.isEmpty():
        painter.drawImage(QRectF(corner + part.topLeft() * scale, part.size() * scale), image, part)


def _chequers() -> QBrush:
    tile = QImage(16, 16, QImage.Format.Format_RGB32)
    tile.fill(theme.colours().faint)
    with QPainter(tile) as painter:
        for at in (0, 8):
            painter.fillRect(at, at, 8, 8, theme.colours().line)
    return QBrush(tile)


def paint_stroke(painter: QPainter, viewport: Viewport, stroke: Stroke, colour: QColor) -> None:
    width = max(stroke.diameter * viewport.zoom, 2)
    painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin))
    points = [QPointF(*viewport.to_screen(point)) for point in stroke.points]
    if len(points) == 1:
        painter.drawPoint(points[0])
    else:
        painter.drawPolyline(QPolygonF(points))


class MaskLayer:
    """The mask as a picture of the pane, drawn again only when the mask or the view changes."""

    def __init__(self, colour: QColor) -> None:
        self._colour = colour
        self._key: object = None
        self._image = QImage()

    def paint(self, painter: QPainter, viewport: Viewport, mask: Mask) -> None:
        if mask.is_blank:
            return
        if self._key != (viewport, mask):
            self._key, self._image = (viewport, mask), _draw_mask(viewport, mask, self._colour)
        painter.setOpacity(MASK_OPACITY)
        painter.drawImage(0, 0, self._image)
        painter.setOpacity(1)


def _draw_mask(viewport: Viewport, mask: Mask, colour: QColor) -> QImage:
    width, height = map(math.ceil, viewport.size)
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(colour if mask.starts_full else QColor(0, 0, 0, 0))
    with QPainter(image) as painter:
        if mask.base is not None:
            region, step = viewport.visible(mask.base.shape), max(1, int(1 / viewport.zoom))
            seen = np.ascontiguousarray(mask.base[region][::step, ::step]).view(np.uint8)
            rows, columns = seen.shape
            base = QImage(seen.data, columns, rows, columns, QImage.Format.Format_Indexed8)
            base.setColorTable([0, colour.rgba()])
            painter.drawImage(screen_rect(viewport, region), base)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        modes = QPainter.CompositionMode
        for stroke in mask.strokes:
            mode = (
                modes.CompositionMode_Clear if stroke.erases else modes.CompositionMode_SourceOver
            )
            painter.setCompositionMode(mode)
            paint_stroke(painter, viewport, stroke, colour)
    return image
