"""How to look for the blur in the picture itself: by its edges, or by its stars."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Choice, button, column, form, row
from tvrestore.gui.deblur.jobs.running import Running
from tvrestore.gui.fields import NumberField
from tvrestore.gui.tab import Tab
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.choices import STARS
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_KINDS = {
    "Whichever fits": "auto",
    "Camera shake": "auto:shake",
    "Out of focus": "auto:defocus",
    "Straight motion": "auto:motion",
}
_PLACES = {"Whole picture": False, "A region…": True}


class SearchPanel(QWidget):
    """Shown while the blur is to be found, and after, so that the search can be repeated."""

    def __init__(self, session: Session, running: Running, tab: Tab) -> None:
        super().__init__()
        self._session, self._running = session, running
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
        self.setLayout(column(self._form, row(self.click_stars, self.search)))
        session.watch(Topic.SOURCE | Topic.CHOICES | Topic.VIEW, self._refresh)

    def _change(self, **changes: Any) -> None:
        self._session.choose_blur(
            replace(self._session.choices.last_search or KernelChoice(), **changes)
        )

    def _choose_place(self, is_region: bool) -> None:
        session = self._session
        session.look(tool="search region" if is_region else "move")
        if not is_region and session.choices.search_region:
            session.choose_blur(session.choices.last_search or KernelChoice(), search_region=None)

    def _click(self) -> None:
        self._session.look(tool="stars" if self.click_stars.isChecked() else "move")

    def _find(self) -> None:
        self._session.choose_blur(self._session.choices.last_search or KernelChoice(), stars=())
        self._running.run()

    def _refresh(self) -> None:
        choices, tool = self._session.choices, self._session.view.tool
        search = choices.last_search
        self.setHidden(search is None)
        if search is None:
            return
        by_stars = search.source == STARS
        self._form.setRowVisible(self.kind, not by_stars)
        self._form.setRowVisible(self.place, not by_stars)
        self.kind.show_value(search.source)
        self.side.show_value(search.size)
        self.place.show_value(choices.search_region is not None or tool == "search region")
        self.search.setText("Find Stars" if by_stars else "Find the Blur")
        self.click_stars.setVisible(by_stars)
        self.click_stars.setChecked(tool == "stars")
        for control in (self.search, self.click_stars, self.place):
            control.setEnabled(self._session.source is not None)
