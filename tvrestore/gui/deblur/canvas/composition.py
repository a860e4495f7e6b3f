"""What the canvas shows: before and after in each mode, and the marks on top of them."""

from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter

from tvrestore.arrays import Region, whole
from tvrestore.gui.deblur.canvas import painting
from tvrestore.gui.deblur.canvas.kernel_map import paint_kernel_map
from tvrestore.gui.deblur.canvas.tools import Sketch
from tvrestore.gui.pictures import marks
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.display.gallery import Gallery
from tvrestore.workspace.display.overlays import KernelCell, kernel_cells
from tvrestore.workspace.display.view import BRUSHES
from tvrestore.workspace.display.viewport import Point
from tvrestore.workspace.session.choices import STARS
from tvrestore.workspace.session.state import Session

_MARGIN = 10


class Composition:
    """Paints one pane at a time, in widget units with the origin at the pane's corner."""

    def __init__(self, session: Session, gallery: Gallery) -> None:
        self._session, self._gallery = session, gallery
        self._mask = painting.MaskLayer(painting.MASK_COLOUR)
        self._spared = painting.MaskLayer(painting.SPARED_COLOUR)
        self._cells: tuple[Kernel | None, list[KernelCell]] = None, []
        self.sketch = Sketch()
        self.ratio = 1.0  # Screen pixels per widget unit.
        self.region_tab = QRectF()

    @property
    def has_divider(self) -> bool:
        session, view = self._session, self._session.view
        has_two = bool(view.pinned or view.preview or session.on_screen)
        return view.mode == "divider" and has_two and not view.peeking

    def place(self, point: Point) -> QPointF:
        return QPointF(*self._session.viewport.to_screen(point)) / self.ratio

    def frame(self, region: Region) -> QRectF:
        rows, columns = region
        return QRectF(
            self.place((columns.start, rows.start)), self.place((columns.stop, rows.stop))
        )

    def paint(self, painter: QPainter, size: QSizeF, is_left: bool) -> None:
        view = self._session.view
        if view.peeking or (view.mode == "side by side" and is_left):
            split = size.width()
        elif self.has_divider:
            split = round(view.divider * size.width())
        else:
            split = 0
        self._paint_side(painter, QRectF(0, 0, split, size.height()), is_after=False)
        self._paint_side(
            painter, QRectF(split, 0, size.width() - split, size.height()), is_after=True
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_kernels(painter)
        self._paint_marks(painter)
        if self.has_divider:
            self._paint_divider(painter, split, size.height())
        self._paint_titles(painter, size, split)

    def paint_pointer(self, painter: QPainter, at: QPointF, has_cross: bool) -> None:
        """Show the brush's outline, and a cross where the keyboard has put the pointer."""
        session = self._session
        for pen in marks.outlined(marks.INK):
            painter.setPen(pen)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if session.view.tool in BRUSHES:
                radius = session.view.brush_width * session.viewport.zoom / self.ratio / 2
                painter.drawEllipse(at, radius, radius)
            if has_cross:
                for arm in (QPointF(9, 0), QPointF(0, 9)):
                    painter.drawLine(at - arm, at + arm)

    def _paint_titles(self, painter: QPainter, size: QSizeF, split: float) -> None:
        """Name each side, in its corner of the picture."""
        assert self._session.source
        view, pane = self._session.view, QRectF(QPointF(), size)
        area = self.frame(whole(self._session.source.shape)).intersected(pane)
        area = (area if area.width() > 200 else pane).adjusted(_MARGIN, _MARGIN, -_MARGIN, 0)
        before = "Before"
        if view.pinned and self._gallery.sprite("pinned") and not view.peeking:
            before = f"Pinned · {view.pinned.title}"
        marks.chip(
            painter, before, area.topLeft(), min(split - _MARGIN, area.right()) - area.left()
        )
        room = area.right() - max(split + _MARGIN, area.left())
        marks.chip(painter, self._after_title(), area.topRight(), room, from_right=True)

    def _after_title(self) -> str:
        view = self._session.view
        if self._session.shown:
            if view.mode == "residual":
                return "Residual"
            result, index, seen = self._session.shown, self._session.index, self._session.on_show
            # Until a run ends, the first finished form of a picture stands.
            stands = seen and seen.is_finished and seen.restored.kappa == result.kappa(index)
            is_done = (
                self._session.whole or result.is_finished(index) or (stands and not result.is_final)
            )
            return "After" if is_done else "After · finishing…"
        if view.preview:
            return view.preview.title
        return "Before the last change" if self._session.outdated else ""

    def _paint_side(self, painter: QPainter, area: QRectF, *, is_after: bool) -> None:
        if area.isEmpty():
            return
        session, gallery, viewport = self._session, self._gallery, self._session.viewport
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setClipRect(area.toRect(), Qt.ClipOperation.IntersectClip)
        painter.scale(1 / self.ratio, 1 / self.ratio)
        view, backdrop, is_dimmed = session.view, "source", False
        if not is_after:
            top = None if view.peeking else gallery.sprite("pinned")
        elif gallery.sprite("whole") and view.mode != "residual":
            top, backdrop = None, "whole"
        else:
            preview = gallery.sprite("preview")
            top = preview or gallery.shown()
            is_dimmed = not (preview or session.shown)
        overview = gallery.sprite(backdrop)
        if overview and not (top and top.region == overview.region):
            painting.paint_sprite(painter, viewport, overview)
            if viewport.zoom * overview.step > 1:
                painting.paint_sprite(painter, viewport, gallery.sprite(f"{backdrop} detail"))
            if backdrop == "source" and not view.peeking and view.tool != "brush":
                self._mask.paint(painter, viewport, session.choices.mask)
        painting.paint_sprite(painter, viewport, top)
        if top and is_dimmed:
            painter.fillRect(painting.screen_rect(viewport, top.region), marks.VEIL)
        if not view.peeking:
            self._paint_overlays(painter)
        painter.restore()

    def _paint_overlays(self, painter: QPainter) -> None:
        session, view, viewport = self._session, self._session.view, self._session.viewport
        assert session.source
        painting.paint_sprite(painter, viewport, self._gallery.sprite("left out"), is_overlay=True)
        if view.tool not in BRUSHES:
            return
        picture = painting.screen_rect(viewport, whole(session.source.shape))
        painter.setClipRect(
            picture.intersected(QRectF(0, 0, *viewport.size)), Qt.ClipOperation.IntersectClip
        )
        if view.tool == "brush":
            self._mask.paint(painter, viewport, session.choices.mask)
        else:
            self._spared.paint(painter, viewport, session.choices.spared)
        if stroke := self.sketch.stroke:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(painting.MASK_OPACITY)
            colour = painting.MASK_COLOUR if view.tool == "brush" else painting.SPARED_COLOUR
            painting.paint_stroke(painter, viewport, stroke, marks.INK if stroke.erases else colour)

    def _paint_kernels(self, painter: QPainter) -> None:
        kernel, source = self._session.kernel, self._session.source
        if kernel and source and self._session.view.shows_kernels:
            if self._cells[0] is not kernel:
                self._cells = kernel, kernel_cells(kernel, source.shape)
            cells = self._cells[1]
            frames = [self.frame(cell.region) for cell in cells]
            paint_kernel_map(painter, cells, frames, of_stars=self._session.scene == "astronomy")

    def _paint_marks(self, painter: QPainter) -> None:
        choices, view = self._session.choices, self._session.view
        search = choices.last_search
        if region := self.sketch.region or choices.region:
            self.region_tab = self._paint_frame(
                painter, region, marks.BLUE, "Region · drag to move"
            )
        looks_for_stars = search is not None and search.source == STARS
        region = self.sketch.search_region or choices.search_region
        if search and not looks_for_stars and region:
            self._paint_frame(painter, region, marks.AMBER, "Blur is measured here")
        streaks = [choices.streak] if search and choices.streak and view.tool == "streak" else []
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in marks.outlined(marks.AMBER):
            painter.setPen(pen)
            for row, column in choices.stars if looks_for_stars else streaks:
                painter.drawEllipse(self.place((column + 0.5, row + 0.5)), 11, 11)
            if view.line:
                start, end = map(self.place, view.line)
                painter.drawLine(start, end)
                painter.drawEllipse(start, 2.5, 2.5)

    def _paint_frame(self, painter: QPainter, region: Region, colour: QColor, title: str) -> QRectF:
        frame = self.frame(region)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in marks.outlined(colour):
            painter.setPen(pen)
            painter.drawRect(frame.adjusted(-1.5, -1.5, 1.5, 1.5))
        return marks.chip(painter, title, frame.bottomLeft() + QPointF(-2, 5), 300)

    def _paint_divider(self, painter: QPainter, x: float, height: float) -> None:
        assert self._session.source
        top = max(0.0, self.place((0, 0)).y())
        bottom = min(height, self.place((0, self._session.source.shape[0])).y())
        marks.divider(painter, QLineF(x, top, x, bottom))
