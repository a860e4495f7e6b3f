"""The settings of the method, which a photographer never needs to open."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import Fold, column
from tvrestore.gui.deblur.panels.options import SessionOptions
from tvrestore.workspace.session.state import Session


class AdvancedPanel(QWidget):
    """Holds every option that no other panel does."""

    def __init__(self, session: Session, failed: Callable[[str], None]) -> None:
        super().__init__()
        self.options = SessionOptions(
            session, lambda each: each.group not in ("", "scene", "file", "export"), failed
        )
        self.fold = Fold("Advanced", column(self.options))
        self.setLayout(column(self.fold))
