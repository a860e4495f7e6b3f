"""The commands of the View menu and of the bar above the picture."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import action
from tvrestore.gui.deblur.canvas.canvas import Canvas
from tvrestore.gui.tab import MenuEntries
from tvrestore.workspace.display.view import Mode, Tool
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_MODES: dict[Mode, tuple[str, str, str]] = {
    "divider": ("&Divider", "D", "Before and after, with a divider to drag"),
    "side by side": ("&Side by Side", "S", "Before and after, side by side"),
    "result": ("Result &Alone", "A", "The result alone"),
    "residual": (
        "R&esidual",
        "E",
        "What the result leaves unexplained. Only noise should be left.",
    ),
}
_TOOLS: dict[Tool, tuple[str, str, str]] = {
    "move": ("&Move", "V", "Drag to pan, scroll to zoom"),
    "region": ("&Region", "R", "Choose the part on which the 25 results are explored"),
    "brush": ("Mask &Brush", "B", "Paint over dust, scratches or hot pixels to have them filled"),
    "profile": ("&Line Profile", "L", "Plot the values along a line"),
    "only here": ("Restore Only &Here", "H", "Paint what is to be restored, such as a soft face"),
    "not here": ("Do &Not Restore Here", "N", "Paint what is to stay as it is"),
}
_ZOOM_STEP = 2**0.5


class ViewCommands:
    """Actions that show the session's view, and change it."""

    def __init__(self, owner: QWidget, session: Session, canvas: Canvas) -> None:
        self._session = session

        def switch(text: str, keys: str, tip: str, triggered: Callable[[], None]) -> QAction:
            command = action(owner, text, triggered, keys, tip)
            command.setCheckable(True)
            return command

        def zoom(factor: float) -> None:
            canvas.zoom_to(session.viewport.zoom * factor)

        self.modes = {
            m: switch(*words, partial(session.look, mode=m)) for m, words in _MODES.items()
        }
        self.tools = {t: switch(*words, partial(self._take, t)) for t, words in _TOOLS.items()}
        self.pin = switch(
            "&Pin This Result",
            "P",
            "Keep this result, to compare it with the next",
            session.toggle_pin,
        )
        self.left_out = switch(
            "Show What &Was Left Out",
            "X",
            "Tint the pixels that the fit did not use",
            lambda: session.look(shows_left_out=not session.view.shows_left_out),
        )
        self.kernels = switch(
            "Show the &Kernels in Place",
            "K",
            "Show the blur of each part of the picture",
            lambda: session.look(shows_kernels=not session.view.shows_kernels),
        )
        self.zoom_in = action(owner, "Zoom &In", partial(zoom, _ZOOM_STEP), "Ctrl++; Ctrl+=; +")
        self.zoom_out = action(owner, "Zoom &Out", partial(zoom, 1 / _ZOOM_STEP), "Ctrl+-; -")
        self.fit = action(owner, "&Fit", canvas.fit, "Ctrl+0", "Show the whole picture")
        self.actual = action(owner, "Actual Si&ze", partial(canvas.zoom_to, 1), "Ctrl+1")
        self.fit_region = action(owner, "Fit Re&gion", canvas.fit_region, "Ctrl+2")
        session.watch(Topic.SOURCE | Topic.CHOICES | Topic.RESULT | Topic.VIEW, self._refresh)

    def entries(self) -> MenuEntries:
        zooms = self.zoom_in, self.zoom_out, self.fit, self.actual, self.fit_region
        return [
            *self.modes.values(),
            self.pin,
            self.left_out,
            self.kernels,
            None,
            *self.tools.values(),
            None,
            *zooms,
        ]

    def _take(self, tool: Tool) -> None:
        self._session.look(
            tool="move" if tool == self._session.view.tool else tool, line=None, erasing=False
        )

    def _refresh(self) -> None:
        session, view = self._session, self._session.view
        zooms = self.zoom_in, self.zoom_out, self.fit, self.actual
        for command in (
            *self.modes.values(),
            *self.tools.values(),
            self.left_out,
            self.kernels,
            *zooms,
        ):
            command.setEnabled(session.source is not None)
        for mode, command in self.modes.items():
            command.setChecked(mode == view.mode)
        for tool, command in self.tools.items():
            command.setChecked(tool == view.tool)
        self.left_out.setChecked(view.shows_left_out)
        self.kernels.setChecked(view.shows_kernels)
        self.pin.setChecked(view.pinned is not None)
        self.pin.setEnabled(bool(view.pinned or session.shown))
        self.fit_region.setEnabled(session.choices.region is not None)
