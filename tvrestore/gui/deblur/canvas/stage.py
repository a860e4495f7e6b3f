"""The middle of the tab: the picture, with its tools above and the choice of kappa below."""

from PySide6.QtWidgets import QStackedWidget

from tvrestore.gui.controls import GlyphButton, column, panel, row, rule
from tvrestore.gui.deblur.canvas.canvas import Canvas
from tvrestore.gui.deblur.canvas.strip import Strip
from tvrestore.gui.deblur.canvas.toolbar import Toolbar
from tvrestore.gui.deblur.commands.view import ViewCommands
from tvrestore.gui.kappa_slider import KappaSlider
from tvrestore.gui.plots import Plot
from tvrestore.gui.welcome import Welcome
from tvrestore.workspace.display.gallery import Gallery
from tvrestore.workspace.display.probes import profile
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_PROFILE_COLOURS = {"before": 4, "after": 0, "pinned": 2}


class Stage(QStackedWidget):
    """The welcome until a picture is open."""

    def __init__(
        self,
        session: Session,
        gallery: Gallery,
        canvas: Canvas,
        commands: ViewCommands,
        welcome: Welcome,
    ) -> None:
        super().__init__()
        self._session, self._canvas = session, canvas
        self.toolbar = Toolbar(session, commands)
        self.strip = Strip(session, gallery)
        self.slider = KappaSlider()
        self.slider.picked.connect(session.pick)
        self.recentre = GlyphButton(
            "recentre", "Run again with this kappa in the middle of the 25 (C)"
        )
        self.recentre.clicked.connect(session.recentre)
        self.slider.add_beside_caption(self.recentre)
        self.profile = Plot("Line profile", "pixels along the line")
        self.profile.placeholder.setText("Appears when a line is drawn")
        self._profile_panel = panel(column(rule(), panel(row(self.profile), (14, 6)), spacing=0))
        self._profile_panel.setFixedHeight(156)
        choosing = column(self.strip, self.slider, spacing=2)
        work = column(
            self.toolbar, canvas, self._profile_panel, rule(), panel(choosing, (12, 6)), spacing=0
        )
        work.setStretchFactor(canvas, 1)
        self.addWidget(welcome)
        self.addWidget(panel(work))
        canvas.pointed.connect(self.toolbar.show_pixel)
        self._tool = session.view.tool
        session.watch(Topic.SOURCE, self._show_page)
        session.watch(Topic.VIEW, self._follow_tool)
        session.watch(Topic.RESULT, self._show_kappas)
        session.watch(Topic.RESULT | Topic.INDEX, lambda: self.slider.show_index(session.index))
        session.watch(Topic.RESULT | Topic.SPRITES | Topic.VIEW, self._show_profile)

    def _show_page(self) -> None:
        if self._session.source:
            self.setCurrentIndex(1)
            self._canvas.setFocus()

    def _follow_tool(self) -> None:
        if self._tool != self._session.view.tool:  # The arrow keys now work the tool.
            self._tool = self._session.view.tool
            self._canvas.setFocus()

    def _show_kappas(self) -> None:
        result = self._session.on_screen
        if result and (path := result.path):
            self.slider.show_path(path, is_outdated=result is not self._session.shown)
            return
        if self.slider.track.hasFocus():  # Or Qt would pass the arrow keys on to some setting.
            self._canvas.setFocus()
        self.slider.clear()
        if result:
            self.slider.caption.setText(
                f"The least TV that fits a noise of {result.choices.settings.noise:g}"
            )

    def _show_profile(self) -> None:
        view = self._session.view
        self._profile_panel.setVisible(view.tool == "profile")
        if view.tool != "profile":
            return
        distances, curves = profile(self._session, *view.line) if view.line else ((), {})
        for name, colour in _PROFILE_COLOURS.items():
            values = curves.get(name)
            self.profile.set_curve(name, distances, () if values is None else values, colour=colour)
