"""The open picture: its name and size, and which of its planes is shown."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Choice, ElidedLabel, button, column, label, row
from tvrestore.gui.deblur.jobs.opening import Opening
from tvrestore.gui.deblur.panels.options import SessionOptions
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic


class PicturePanel(QWidget):
    """The top of the sidebar."""

    def __init__(
        self,
        session: Session,
        opening: Opening,
        ask: Callable[[], None],
        failed: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._session, self._opening = session, opening
        self.open = button("Open…", "Open a picture or a project (Ctrl+O)", ask)
        self.open.setProperty("role", "link")
        self.name, self.summary = ElidedLabel(), ElidedLabel("muted")
        self.planes = Choice({}, "The plane, channel or variable to restore", opening.open_plane)
        self.planes.setAccessibleName("Plane")
        self.scene = SessionOptions(
            session, lambda o: o.group == "scene" and not o.finishing, failed
        )
        header = row(label("Picture", "heading"), None, self.open)
        self.setLayout(
            column(column(header, self.name, self.summary, self.planes, spacing=3), self.scene)
        )
        session.watch(Topic.SOURCE | Topic.FILE, self._refresh)

    def _refresh(self) -> None:
        source = self._session.source
        self.name.setText(source.name if source else "Nothing is open")
        self.summary.setText(source.summary if source else "")
        self.summary.setVisible(source is not None)
        planes = source.picture.planes if source and source.file else ()
        self.planes.setVisible(len(planes) > 1)
        self.planes.set_options({f"{n + 1}. {name}": n for n, name in enumerate(planes)})
        if not self._opening.job.busy:
            self.planes.show_value(source and source.picture.plane)
