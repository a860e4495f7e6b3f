"""The stack on the screen: from above, and from two sides at true proportions."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import Region, whole
from tvrestore.gui import theme
from tvrestore.gui.pictures import marks
from tvrestore.gui.pictures.qimages import image_over
from tvrestore.gui.stacks.drawing import Drawing
from tvrestore.gui.stacks.panes import Panes
from tvrestore.workspace.display.sections import PLANES
from tvrestore.workspace.display.sprites import Sprite
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic

_GRIP = 8  # How near the pointer must be to the divider or the box's frame.
_TICK = 9  # The marks at a view's edges, where the other two cut it.
_CRISP_ZOOM = 6  # From here on a voxel is shown as a block.
_NAMES = {0: "xy", 1: "xz", 2: "zy"}


class Views(QWidget):
    """A click moves the crossing of the views. A drag moves the divider, the box or the stack."""

    def __init__(self, session: StackSession, drawing: Drawing) -> None:
        super().__init__()
        self._session, self._drawing = session, drawing
        self._fit: Region | None = None  # Kept in view until the user moves.
        self._centre: tuple[float, ...] = (0.0, 0.0, 0.0)
        self._zoom = 1.0
        self._drag: Callable[[QPointF], None] | None = None
        self._pressed_at: QPointF | None = None  # Forgotten once the press has become a drag.
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Stack")
        self.setMinimumSize(320, 160)
        session.watch(Topic.SOURCE, self.fit)
        session.watch(~Topic.FILE, self.update)

    @property
    def panes(self) -> Panes:
        session = self._session
        assert session.source
        space = session.source.space
        panes = Panes(self.size(), space, session.proportions, session.view.sides and space[0] > 1)
        centre, zoom = panes.fitting(self._fit) if self._fit else (self._centre, self._zoom)
        return panes.at((session.view.cursor[0] + 0.5, *centre[1:]), zoom)

    def fit(self) -> None:
        self._fit = whole(self._session.source.space) if self._session.source else None
        self.update()

    def fit_box(self) -> None:
        self._fit = self._session.choices.box
        self.update()

    def reveal_box(self) -> None:
        """Close in on the box, unless the user has chosen a view."""
        if self._fit:
            self.fit_box()

    def bring_box(self) -> None:
        """Move the box to where the views cross."""
        self._look(self.panes)
        self._session.centre_box(tuple(at + 0.5 for at in self._session.view.cursor))
        self._session.history.end_gesture()

    def zoom_by(self, factor: float, at: QPointF | None = None) -> None:
        if self._session.source:
            panes = self.panes
            self._look(panes.zoomed(factor, at or panes.rects[0].center()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().canvas)
            if self._session.source:
                panes = self.panes
                for axis in panes.rects:
                    painter.save()
                    painter.setClipRect(panes.rects[axis])
                    self._paint_pictures(painter, panes, axis)
                    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                    self._paint_marks(painter, panes, axis)
                    painter.restore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(2 ** (event.angleDelta().y() / 480), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at, panes = event.position(), self.panes
        if (axis := panes.axis_at(at)) is None:
            return
        self._pressed_at = at
        if self._is_on_divider(panes, axis, at):
            self._drag = partial(self._move_divider, panes, axis)
        elif self._is_on_frame(panes, axis, at):
            self._look(panes)  # The view must stand still under the pointer.
            self._drag = partial(self._move_box, panes, axis, at, self._session.choices.box)
        else:
            self._drag = lambda to: self._look(panes.panned(axis, to - at))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at, panes = event.position(), self.panes
        if self._pressed_at and (at - self._pressed_at).manhattanLength() > _GRIP / 2:
            self._pressed_at = None
        if self._drag and not self._pressed_at:
            self._drag(at)
        elif (axis := panes.axis_at(at)) is None:
            self.unsetCursor()
        elif self._is_on_divider(panes, axis, at):
            self.setCursor(
                Qt.CursorShape.SplitVCursor if axis == 2 else Qt.CursorShape.SplitHCursor
            )
        else:
            is_on_frame = self._is_on_frame(panes, axis, at)
            self.setCursor(
                Qt.CursorShape.SizeAllCursor if is_on_frame else Qt.CursorShape.CrossCursor
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at and (axis := self.panes.axis_at(self._pressed_at)) is not None:
            self._session.move_cursor(self.panes.voxel(axis, self._pressed_at))
        self._drag = self._pressed_at = None
        self._session.history.end_gesture()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.panes.axis_at(event.position()) is not None:
            self.bring_box()

    def _look(self, panes: Panes) -> None:
        self._fit, self._centre, self._zoom = None, panes.centre, panes.zoom
        self.update()

    def _divider(self, panes: Panes, axis: int) -> QLineF | None:
        """It runs along z in the side views, so that both sides show every depth."""
        sections, view, rect = self._drawing.sections, self._session.view, panes.rects[axis]
        if not sections or not sections.shot.box or view.peeking:
            return None
        if axis == 2:
            y = round(rect.top() + view.divider * rect.height())
            return QLineF(rect.left(), y, rect.right(), y)
        x = round(rect.left() + view.divider * rect.width())
        return QLineF(x, rect.top(), x, rect.bottom())

    def _is_on_divider(self, panes: Panes, axis: int, at: QPointF) -> bool:
        line = self._divider(panes, axis)
        return (
            line is not None
            and abs(at.y() - line.y1() if axis == 2 else at.x() - line.x1()) <= _GRIP
        )

    def _is_on_frame(self, panes: Panes, axis: int, at: QPointF) -> bool:
        box = self._session.choices.box
        frame = panes.frame(axis, tuple(box[each] for each in PLANES[axis]))
        is_near = frame.adjusted(-_GRIP, -_GRIP, _GRIP, _GRIP).contains(at)
        is_inside = frame.adjusted(_GRIP, _GRIP, -_GRIP, -_GRIP).contains(at)
        return box != whole(panes.space) and is_near and not is_inside

    def _move_divider(self, panes: Panes, axis: int, to: QPointF) -> None:
        rect = panes.rects[axis]
        within = to - rect.topLeft()
        part = within.y() / rect.height() if axis == 2 else within.x() / rect.width()
        self._session.look(divider=min(max(part, 0), 1))

    def _move_box(self, panes: Panes, axis: int, start: QPointF, box: Region, to: QPointF) -> None:
        old, new = panes.voxel(axis, start), panes.voxel(axis, to)
        middles = ((span.start + span.stop) / 2 for span in box)
        self._session.centre_box(
            tuple(m + new.get(a, 0) - old.get(a, 0) for a, m in enumerate(middles))
        )

    def _paint_pictures(self, painter: QPainter, panes: Panes, axis: int) -> None:
        session, sections = self._session, self._drawing.sections
        painter.fillRect(panes.rects[axis], Qt.GlobalColor.black)
        if sections is None:
            return
        for sprite in sections.before.get(axis, ()):
            self._paint_sprite(painter, panes, axis, sprite)
        if (line := self._divider(panes, axis)) and (after := sections.after.get(axis)):
            painter.save()
            side = QRectF(line.p1(), panes.rects[axis].bottomRight())
            painter.setClipRect(side, Qt.ClipOperation.IntersectClip)
            self._paint_sprite(painter, panes, axis, after)
            if session.on_screen(channel := session.view.channel) is not session.result(channel):
                painter.fillRect(panes.frame(axis, after.region), marks.VEIL)
            painter.restore()

    def _paint_sprite(self, painter: QPainter, panes: Panes, axis: int, sprite: Sprite) -> None:
        """Paint only the part in the pane: Qt's fixed-point arithmetic overflows on the rest."""
        place, (rows, columns) = panes.frame(axis, sprite.region), sprite.layers[0].shape[:2]
        zoom = max(place.width() / columns, place.height() / rows)
        layer, _ = sprite.layer_for(zoom * self.devicePixelRatioF())
        scale = np.array([layer.shape[1] / place.width(), layer.shape[0] / place.height()] * 2)
        seen = place.intersected(panes.rects[axis])
        part = QRectF(*(seen.translated(-place.topLeft()).getRect() * scale).tolist())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, panes.zoom < _CRISP_ZOOM)
        if not seen.isEmpty():
            painter.drawImage(seen, image_over(layer, is_opaque=True), part)

    def _paint_marks(self, painter: QPainter, panes: Panes, axis: int) -> None:
        view, box, rect = self._session.view, self._session.choices.box, panes.rects[axis]
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if box != whole(panes.space):
            for pen in marks.outlined(marks.BLUE):
                painter.setPen(pen)
                frame = panes.frame(axis, tuple(box[each] for each in PLANES[axis]))
                painter.drawRect(frame.adjusted(0.5, 0.5, -0.5, -0.5))
        if len(panes.rects) > 1 and not view.projection:
            cut = tuple(slice(view.cursor[each], view.cursor[each] + 1) for each in PLANES[axis])
            at = panes.frame(axis, cut).center()
            painter.setPen(QPen(marks.AMBER, 2))
            for x in (rect.left(), rect.right() - _TICK):
                painter.drawLine(QLineF(x, at.y(), x + _TICK, at.y()))
            for y in (rect.top(), rect.bottom() - _TICK):
                painter.drawLine(QLineF(at.x(), y, at.x(), y + _TICK))
        if line := self._divider(panes, axis):
            marks.divider(painter, line, has_handle=axis == 0)
        inner = rect.adjusted(10, 10, -10, -10)
        if axis == 0:
            split = line.x1() if line else rect.right()
            marks.chip(painter, "Before", inner.topLeft(), split - 10 - inner.left())
            room = inner.right() - split - 10
            title = self._after_title()
            if painter.fontMetrics().horizontalAdvance(title) > room - 16:
                title = title.replace(" · white", "")
            marks.chip(painter, title, inner.topRight(), room, from_right=True)
        if len(panes.rects) > 1:
            painter.setPen(marks.INK)
            corner = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom
            painter.drawText(rect.adjusted(5, 0, 0, -3), corner, _NAMES[axis])

    def _after_title(self) -> str:
        session, sections = self._session, self._drawing.sections
        if sections is None or 0 not in sections.after:
            return "Outside the box"
        if not session.result(session.view.channel):
            return "Before the last change" if session.on_screen(session.view.channel) else "After"
        return f"After · white × {sections.gain:.1f}" if sections.gain >= 1.05 else "After"
