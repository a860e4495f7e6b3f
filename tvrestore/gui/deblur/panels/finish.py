"""How the result on show is finished, where it applies, and what its scene says about it."""

import html
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from tvrestore.gui.controls import button, column, label, plain_tip, row
from tvrestore.gui.deblur.commands.view import ViewCommands
from tvrestore.gui.deblur.panels.options import SessionOptions
from tvrestore.workspace.display.overlays import tints_of
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic


class FinishPanel(QWidget):
    """The top of the inspector. Its options act at once, with no new run."""

    def __init__(
        self, session: Session, commands: ViewCommands, failed: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._session = session
        self.options = SessionOptions(session, lambda o: o.group == "scene" and o.finishing, failed)
        self.brushes = {}
        for tool in ("only here", "not here"):
            command = commands.tools[tool]
            self.brushes[tool] = button(tool.title(), "", command.trigger)
            self.brushes[tool].setToolTip(command.toolTip())
            self.brushes[tool].setCheckable(True)
        self.notices = label(role="muted", wrap=True)
        self.notices.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.left_out = QCheckBox("Show what was left out")
        self.left_out.setToolTip(plain_tip("Tint the pixels that the fit did not use (X)"))
        self.left_out.clicked.connect(commands.left_out.trigger)
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        parts = self.options, row(*self.brushes.values()), self.notices, self.left_out, self.legend
        self.setLayout(column(label("Result", "heading"), *parts, spacing=6))
        self._said: object = self
        session.watch(Topic.SOURCE | Topic.VIEW, self._show_view)
        session.watch(Topic.SOURCE | Topic.SPRITES, self._show_result)

    def _show_view(self) -> None:
        view = self._session.view
        self.setEnabled(self._session.source is not None)
        for tool, brush in self.brushes.items():
            brush.setChecked(view.tool == tool)
        self.left_out.setChecked(view.shows_left_out)
        self.legend.setVisible(view.shows_left_out and bool(self.legend.text()))

    def _show_result(self) -> None:
        """What was said of the last finished picture stays while a draft is on show."""
        shown = self._session.on_show
        if shown is self._said or (shown and not shown.is_finished):
            return
        self._said = shown
        notices, left_out = (shown.restored.notices, shown.restored.left_out) if shown else ((), {})
        self.options.show_facts(shown.restored.facts if shown else {})
        self.notices.setText("\n".join(notices))
        self.notices.setVisible(bool(notices))
        entries = [
            f'<span style="color:rgb{tint}">■</span>&nbsp;{html.escape(reason)}'
            for reason, tint in tints_of(left_out).items()
            if left_out[reason].any()
        ]
        self.legend.setText("<br>".join(entries))
        self.left_out.setVisible(bool(entries))
        self._show_view()
