"""The open stack: its name and size, and which of its file's stacks it is."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Choice, ElidedLabel, button, column, label, row
from tvrestore.gui.stacks.files import Files
from tvrestore.io.volumes import whole_series
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic


class SourcePanel(QWidget):
    """The top of the sidebar."""

    def __init__(self, session: StackSession, files: Files, ask: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._files = session, files
        opener = button("Open…", "Open a stack or a project (Ctrl+O)", ask)
        opener.setProperty("role", "link")
        self.name, self.summary = ElidedLabel(), label(role="muted", wrap=True)
        self.series = Choice({}, "Which of the file's stacks or positions to restore", self._choose)
        self.series.setAccessibleName("Series")
        header = row(label("Stack", "heading"), None, opener)
        self.setLayout(column(header, self.name, self.summary, self.series, spacing=3))
        session.watch(Topic.SOURCE, self._refresh)

    def _choose(self, series: int) -> None:
        source = self._session.source
        if source and source.file:
            self._files.open_file(source.file, series)
        self._refresh()  # Until the other is open, the list names the one that is.

    def _refresh(self) -> None:
        source = self._session.source
        self.name.setText(source.name if source else "Nothing is open")
        self.summary.setText(source.summary if source else "")
        self.summary.setVisible(source is not None)
        names = source.stack.series if source else ()
        self.series.setVisible(len(names) > 1)
        self.series.set_options({f"{n + 1}. {name}": n for n, name in enumerate(names)})
        chosen = whole_series(self._session.choices.settings.plane) or "0"
        self.series.show_value(
            names.index(chosen) if chosen in names else int(chosen) if chosen.isdigit() else 0
        )
