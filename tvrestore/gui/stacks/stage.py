"""The middle of the tab: the views, with their switches above and the sliders below."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QToolButton, QWidget

from tvrestore.gui.controls import Choice, GlyphButton, action, column, label, panel, row, rule
from tvrestore.gui.fields import Slider
from tvrestore.gui.kappa_slider import KappaSlider
from tvrestore.gui.stacks.views import Views
from tvrestore.gui.tab import MenuEntries
from tvrestore.gui.welcome import Welcome
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic

_SWITCHES = {
    "overlay": (
        "All &Channels",
        "A",
        "Show all channels in their colours, or the chosen one alone",
    ),
    "sides": ("&Side Views", "S", "Show the stack from two sides too, at true proportions"),
    "projection": ("&Maximum", "M", "Show the brightest voxel along each line of sight"),
}
_ZOOM_STEP = 2**0.5


class AxisSlider(QWidget):
    """Chooses a plane or a time point. It is hidden where there is only one."""

    def __init__(self, name: str, tip: str, moved: Callable[[int], object]) -> None:
        super().__init__()
        self.slider, self.place, caption = Slider(), label(role="muted"), label(name, "muted")
        self.slider.setToolTip(tip)
        self.slider.setAccessibleName(name)
        self.slider.valueChanged.connect(moved)
        caption.setFixedWidth(self.fontMetrics().horizontalAdvance("Time") + 4)
        self.place.setFixedWidth(self.fontMetrics().horizontalAdvance("000 of 000 · 000.00 µm"))
        self.setLayout(row(caption, self.slider, self.place, spacing=10))

    def show_place(self, index: int, count: int, step: float | None, unit: str) -> None:
        self.setVisible(count > 1)
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(count - 1)
            self.slider.setValue(index)
        measure = f" · {index * step:.4g} {unit}" if step else ""
        self.place.setText(f"{index + 1} of {count}{measure}")


class Stage(QStackedWidget):
    """The welcome until a stack is open."""

    def __init__(
        self, owner: QWidget, session: StackSession, views: Views, welcome: Welcome
    ) -> None:
        super().__init__()
        self._session, self._views = session, views
        new = partial(action, owner)
        self.switches = {
            name: new(text, partial(self._toggle, name), keys, tip)
            for name, (text, keys, tip) in _SWITCHES.items()
        }
        self._zooms = {
            "minus": new("Zoom &Out", partial(views.zoom_by, 1 / _ZOOM_STEP), "Ctrl+-; -"),
            "plus": new("Zoom &In", partial(views.zoom_by, _ZOOM_STEP), "Ctrl++; Ctrl+=; +"),
            "region": new("Fit the &Box", views.fit_box, "Ctrl+2"),
            "fit": new("&Fit", views.fit, "Ctrl+0", "Show the whole stack"),
        }
        self.channel = Choice(
            {},
            "The channel whose kernel, kappa and levels you set",
            lambda c: session.look(channel=c),
        )
        self.channel.setAccessibleName("Channel")
        self.channel.setMinimumContentsLength(14)
        peek = GlyphButton("eye", "Hold to see the original (or hold O)")
        peek.pressed.connect(lambda: session.look(peeking=True))
        peek.released.connect(lambda: session.look(peeking=False))
        self.buttons = {name: _switch(command) for name, command in self.switches.items()}
        zooms = (GlyphButton(name, command) for name, command in self._zooms.items())
        bar = row(self.channel, *self.buttons.values(), peek, None, *zooms, spacing=3)
        self.plane = AxisSlider("Z", "The plane (Up, Down)", lambda z: session.move_cursor({0: z}))
        self.time = AxisSlider("Time", "The time point (, and .)", lambda t: session.look(time=t))
        self.slider = KappaSlider()
        self.slider.picked.connect(session.pick)
        below = panel(column(self.plane, self.time, self.slider, spacing=2), (12, 6))
        work = column(panel(bar, (8, 4)), rule(), views, rule(), below, spacing=0)
        work.setStretchFactor(views, 1)
        self.addWidget(welcome)
        self.addWidget(panel(work))
        session.watch(Topic.SOURCE, self._show_page)
        session.watch(Topic.VIEW | Topic.CHOICES, self._show_view)
        session.watch(Topic.RESULT | Topic.INDEX, self._show_kappas)

    def entries(self) -> MenuEntries:
        return [*self.switches.values(), None, *self._zooms.values()]

    def _toggle(self, name: str) -> None:
        self._session.look(**{name: not getattr(self._session.view, name)})

    def _show_page(self) -> None:
        if source := self._session.source:
            channels = source.stack.channels
            self.channel.set_options(
                {f"{n + 1}. {each.name}": n for n, each in enumerate(channels)}
            )
            self.channel.setVisible(len(channels) > 1)
            for name, button in self.buttons.items():
                is_useful = (len(channels) if name == "overlay" else source.space[0]) > 1
                self.switches[name].setEnabled(is_useful)
                button.setVisible(is_useful)
            self.setCurrentIndex(1)
            self._views.setFocus()

    def _show_view(self) -> None:
        view, source = self._session.view, self._session.source
        for name, command in self.switches.items():
            command.setChecked(getattr(view, name))
        if source:
            stack, step = source.stack, self._session.spacing.z
            self.channel.show_value(view.channel)
            self.plane.show_place(view.cursor[0], stack.sizes.z, step and step / 1000, "µm")
            self.plane.setEnabled(not view.projection)
            self.time.show_place(view.time, stack.sizes.time, stack.interval, "s")

    def _show_kappas(self) -> None:
        session, channel = self._session, self._session.view.channel
        if result := session.on_screen(channel):
            self.slider.show_path(result.path, is_outdated=result is not session.result(channel))
            self.slider.show_index(session.index(channel))
            return
        if self.slider.track.hasFocus():  # Or Qt would pass the arrow keys on to some setting.
            self._views.setFocus()
        self.slider.clear()


def _switch(command: QAction) -> QToolButton:
    command.setCheckable(True)
    button = QToolButton()
    button.setDefaultAction(command)
    return button
