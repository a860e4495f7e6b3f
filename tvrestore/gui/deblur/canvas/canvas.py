"""The picture on the screen: its panes, zoom and pan, and the pointer and keys on it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from tvrestore.arrays import Region, whole
from tvrestore.gui import theme
from tvrestore.gui.deblur.canvas import tools
from tvrestore.gui.deblur.canvas.composition import Composition
from tvrestore.workspace.display.gallery import Gallery
from tvrestore.workspace.display.viewport import Point, Viewport
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_GAP = 4  # Between two panes.
_GRIP = 8  # How near the pointer must be to the divider or a frame.
_REGION_FILL = 0.84  # Leaves the region's surroundings in sight.
_ARROWS = {
    Qt.Key.Key_Left: QPointF(-1, 0),
    Qt.Key.Key_Right: QPointF(1, 0),
    Qt.Key.Key_Up: QPointF(0, -1),
    Qt.Key.Key_Down: QPointF(0, 1),
}


class Canvas(QWidget):
    """Both panes show the session's one viewport, so their zoom and pan are always linked."""

    pointed = Signal(object)  # The point of the picture under the pointer, or None.

    def __init__(self, session: Session, gallery: Gallery, run: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._run = session, run
        self.scene = Composition(session, gallery)
        self._fit: tuple[Region, float] | None = None  # Kept in view until the user moves.
        self._drag: tools.Drag | None = None
        self._pane = QRectF()  # The one in which the drag began.
        self._pointer: QPointF | None = None
        self._by_keyboard = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Picture")
        self.setMinimumSize(320, 160)
        session.watch(Topic.SOURCE, self._start_afresh)
        session.watch(Topic.VIEW, self._lay_out)
        session.watch(~(Topic.PROOF | Topic.QUALITY | Topic.FILE), self.update)

    def fit(self) -> None:
        if source := self._session.source:
            self._fit = whole(source.shape), 0.96
            self._lay_out()

    def fit_region(self) -> None:
        if region := self._session.choices.region:
            self._fit = region, _REGION_FILL
            self._lay_out()

    def reveal_region(self) -> None:
        """Close in on the region, unless the user has chosen a view."""
        if self._fit:
            self.fit_region()

    def zoom_to(self, zoom: float, at: QPointF | None = None) -> None:
        if source := self._session.source:
            viewport = self._session.viewport
            middle = viewport.size[0] / 2, viewport.size[1] / 2
            anchor = middle if at is None else self._on_screen(at, self._pane_at(at))
            self._move_view(viewport.zoomed(zoom, anchor, source.shape))

    def position_of(self, point: Point) -> QPointF:
        """Return where a point of the picture is in this widget, in the last pane."""
        return self.scene.place(point) + self._panes()[-1].topLeft()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.scene.ratio != self.devicePixelRatioF():  # The window is on another screen.
            self._lay_out()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colours().canvas)
            if self._session.source is None:
                return
            for pane in self._panes():
                painter.save()
                painter.setClipRect(pane.toRect())
                painter.translate(pane.topLeft())
                self.scene.paint(painter, pane.size(), pane.left() == 0)
                if self._pointer is not None and self._session.view.tool != "move":
                    at = self._pointer - self._pane_at(self._pointer).topLeft()
                    self.scene.paint_pointer(painter, at, self._by_keyboard)
                painter.restore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent):
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self.zoom_to(self._session.viewport.zoom * (1 + event.value()), event.position())
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        self.zoom_to(self._session.viewport.zoom * 2 ** (notches / 4), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._by_keyboard = False
        self._press(event.position(), pans=event.button() != Qt.MouseButton.LeftButton)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._by_keyboard = False
        self._point_at(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._release()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self._session.view.tool != "move":
            self.mousePressEvent(event)
        elif self._session.choices.region:
            tools.centre_region(self._session, self._in_picture(at, self._pane_at(at)))
        elif self._fit:
            self.zoom_to(max(1.0, 2 * round(self._session.viewport.zoom)), at)
        else:
            self.fit()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.pointed.emit(None)
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        session, modifiers = self._session, event.modifiers()
        arrow, has_tool = _ARROWS.get(Qt.Key(event.key())), session.view.tool != "move"
        pointer = self._panes()[0].center() if self._pointer is None else self._pointer
        if session.source is None:
            event.ignore()
        elif arrow and modifiers & Qt.KeyboardModifier.ShiftModifier:
            by = arrow * -60 * self.scene.ratio
            self._move_view(session.viewport.panned((by.x(), by.y()), session.source.shape))
        elif arrow and has_tool:
            self._by_keyboard = True
            at = pointer + arrow * (1 if modifiers & Qt.KeyboardModifier.ControlModifier else 10)
            self._point_at(
                QPointF(min(max(at.x(), 0), self.width()), min(max(at.y(), 0), self.height()))
            )
        elif arrow and modifiers & Qt.KeyboardModifier.ControlModifier:
            session.look(divider=min(max(session.view.divider + 0.05 * arrow.x(), 0), 1))
        elif arrow:
            session.pick(session.index + round(arrow.x() - arrow.y()))
        elif has_tool and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._by_keyboard = True
            if self._drag is None:
                self._press(pointer)
                if session.view.tool not in ("stars", "streak"):
                    return
            self._release()
        else:
            event.ignore()

    def _panes(self) -> list[QRectF]:
        if self._session.view.mode != "side by side":
            return [QRectF(self.rect())]
        width = (self.width() - _GAP) // 2
        return [QRectF(left, 0, width, self.height()) for left in (0, width + _GAP)]

    def _pane_at(self, at: QPointF) -> QRectF:
        return self._panes()[-1 if at.x() > self.width() / 2 else 0]

    def _on_screen(self, at: QPointF, pane: QRectF) -> Point:
        return (at.x() - pane.left()) * self.scene.ratio, at.y() * self.scene.ratio

    def _in_picture(self, at: QPointF, pane: QRectF) -> Point:
        return self._session.viewport.to_picture(self._on_screen(at, pane))

    def _start_afresh(self) -> None:
        self._drag, self.scene.sketch = None, tools.Sketch()
        self.fit()

    def _lay_out(self) -> None:
        ratio = self.scene.ratio = self.devicePixelRatioF()
        pane = self._panes()[0]
        viewport = replace(
            self._session.viewport, size=(pane.width() * ratio, pane.height() * ratio)
        )
        if self._fit:
            viewport = viewport.fitted(*self._fit)
        if viewport != self._session.viewport:
            self._session.move_view(viewport)

    def _move_view(self, viewport: Viewport) -> None:
        self._fit = None
        self._session.move_view(viewport)

    def _is_on_divider(self, at: QPointF) -> bool:
        if self._session.view.tool != "move" and abs(at.y() - self.height() / 2) > 2 * _GRIP:
            return False
        place = self._session.view.divider * self.width()
        return self.scene.has_divider and abs(at.x() - place) <= 1.5 * _GRIP

    def _is_on_frame(self, at: QPointF) -> bool:
        region = self._session.choices.region
        if region is None or self._session.view.tool not in ("move", "region"):
            return False
        frame, at = self.scene.frame(region), at - self._pane_at(at).topLeft()
        outer = frame.adjusted(-_GRIP, -_GRIP, _GRIP, _GRIP)
        is_small = min(frame.width(), frame.height()) < 20 * _GRIP
        is_inside = frame.adjusted(_GRIP, _GRIP, -_GRIP, -_GRIP).contains(at) and not is_small
        return self.scene.region_tab.contains(at) or (outer.contains(at) and not is_inside)

    def _press(self, at: QPointF, *, pans: bool = False) -> None:
        session, sketch = self._session, self.scene.sketch
        if session.source is None or self._drag:
            return
        self._pointer, self._pane = at, self._pane_at(at)
        start = self._in_picture(at, self._pane)
        if not (pans or self._by_keyboard) and self._is_on_divider(at):
            self._drag = self._drag_divider()
        elif not pans and self._is_on_frame(at):
            self._drag = tools.move_region(session, sketch, start)
        elif pans or session.view.tool == "move":
            self._drag = self._pan(start)
        else:
            self._drag = tools.begin(session.view.tool, session, sketch, start, self._run)
        next(self._drag)
        self.update()

    def _point_at(self, at: QPointF) -> None:
        self._pointer = at
        point = self._in_picture(at, self._pane if self._drag else self._pane_at(at))
        if self._drag:
            self._drag.send(point)
        elif self._is_on_divider(at):
            self.setCursor(Qt.CursorShape.SplitHCursor)
        elif self._is_on_frame(at):
            self.setCursor(Qt.CursorShape.SizeAllCursor)
        else:
            moves = self._session.view.tool == "move"
            self.setCursor(Qt.CursorShape.ArrowCursor if moves else Qt.CursorShape.CrossCursor)
        self.pointed.emit(point)
        if self._drag or self._session.view.tool != "move":
            self.update()

    def _release(self) -> None:
        drag, self._drag = self._drag, None
        if drag:
            with suppress(StopIteration):
                drag.send(None)
            self.scene.sketch = tools.Sketch()
            self.update()

    def _drag_divider(self) -> tools.Drag:
        while point := (yield):
            self._session.look(divider=min(max(self.scene.place(point).x() / self.width(), 0), 1))

    def _pan(self, start: Point) -> tools.Drag:
        assert self._session.source
        shape = self._session.source.shape
        while point := (yield):
            viewport = self._session.viewport
            x, y = (viewport.zoom * (p - s) for p, s in zip(point, start, strict=True))
            self._move_view(viewport.panned((x, y), shape))
