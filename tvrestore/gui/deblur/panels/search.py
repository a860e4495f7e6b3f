"""How to look for the blur in the picture itself: by its edges, a streak of light, or its stars."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QToolButton, QWidget

from tvrestore.gui.controls import Choice, button, column, form, label, panel, plain_tip, row
from tvrestore.gui.deblur.jobs.running import Running
from tvrestore.gui.fields import NumberField
from tvrestore.gui.pictures.kernel_view import kernel_image
from tvrestore.gui.tab import Tab
from tvrestore.workspace.session.choices import STARS, Finding
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_KINDS = {
    "Whichever fits": "auto",
    "Camera shake": "auto:shake",
    "Out of focus": "auto:defocus",
    "Straight motion": "auto:motion",
}
_PLACES = {"Whole picture": "move", "A region…": "search region", "A streak of light…": "streak"}
_MOST_CANDIDATES = 4
_CANDIDATE_SIDE = 34


class SearchPanel(QWidget):
    """Shown while the blur is to be found, and after, so that the search can be repeated."""

    def __init__(self, session: Session, running: Running, tab: Tab) -> None:
        super().__init__()
        self._session, self._running = session, running
        self.candidates = [self._candidate(place) for place in range(_MOST_CANDIDATES)]
        self._others = panel(row(label("Or try", "muted"), None, *self.candidates, spacing=2))
        self._finding: Finding | None = None
        self.kind = Choice(_KINDS, "The kind of blur to look for", lambda s: self._change(source=s))
        self.side = NumberField(
            "The side of the kernel in pixels: a little more than the widest streak or star",
            lambda side: self._change(size=None if side is None else round(side)),
            tab.show_error,
            blank="Automatic",
        )
        self.place = Choice(
            _PLACES, "Where to measure the blur, if it is not the same all over", self._choose_place
        )
        self.search = button("Find the Blur", "Measure the blur and remove it (Ctrl+B)", self._find)
        self.click_stars = button(
            "Click Stars", "Click one or more stars or beads that are not overexposed", self._click
        )
        self.click_stars.setCheckable(True)
        self._form = form({"Kind": self.kind, "Size": self.side, "Where": self.place})
        self.setLayout(column(self._others, self._form, row(self.click_stars, self.search)))
        session.watch(Topic.SOURCE | Topic.CHOICES | Topic.VIEW, self._refresh)

    def _candidate(self, place: int) -> QToolButton:
        widget = QToolButton()
        widget.setCheckable(True)
        widget.setToolTip("Another blur that the search found")
        widget.setIconSize(QSize(_CANDIDATE_SIDE, _CANDIDATE_SIDE))
        widget.clicked.connect(partial(self._try, place))
        return widget

    def _try(self, place: int, *_: object) -> None:
        self._running.try_candidate(place)
        self._refresh()

    def _change(self, **changes: Any) -> None:
        self._session.search_anew(replace(self._session.search, **changes), streak=None)

    def _choose_place(self, tool: str) -> None:
        choices = self._session.choices
        self._session.look(tool=tool)
        if tool == "move" and (choices.search_region or choices.streak):
            self._session.search_anew(search_region=None, streak=None)

    def _click(self) -> None:
        self._session.look(tool="stars" if self.click_stars.isChecked() else "move")

    def _find(self) -> None:
        self._session.search_anew(stars=())
        self._running.run()

    def _refresh(self) -> None:
        choices, tool = self._session.choices, self._session.view.tool
        search = choices.last_search
        self.setHidden(search is None)
        if search is None:
            return
        by_stars = search.source == STARS
        self._show_candidates(choices.finding)
        self._form.setRowVisible(self.kind, not by_stars)
        self._form.setRowVisible(self.place, not by_stars)
        self.kind.show_value(search.source)
        self.side.show_value(search.size)
        place = "streak" if choices.streak else "search region" if choices.search_region else "move"
        self.place.show_value(tool if tool in ("search region", "streak") else place)
        self.search.setText("Find Stars" if by_stars else "Find the Blur")
        self.click_stars.setVisible(by_stars)
        self.click_stars.setChecked(tool == "stars")
        for control in (self.search, self.click_stars, self.place):
            control.setEnabled(self._session.source is not None)

    def _show_candidates(self, finding: Finding | None) -> None:
        kernels = finding.kernels if finding else ()
        self._others.setVisible(len(kernels) > 1)
        for place, widget in enumerate(self.candidates):
            widget.setVisible(place < len(kernels))
            widget.setChecked(finding is not None and place == finding.chosen)
            if place < len(kernels) and finding is not self._finding:
                image = kernel_image(kernels[place].values, 2 * _CANDIDATE_SIDE)
                widget.setIcon(QPixmap.fromImage(image))
                widget.setToolTip(plain_tip(kernels[place].description))
                widget.setAccessibleName(kernels[place].description)
        self._finding = finding
