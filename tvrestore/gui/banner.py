"""Errors and notices, shown above the work without getting in its way."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from tvrestore.gui.controls import GlyphButton, label, plain_tip, row

_MOST_LINES = 4
_MOST_CHARACTERS = 600


class Banner(QFrame):
    """A strip of plain text that can be selected, copied and dismissed."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = GlyphButton("close", "Dismiss this message (Esc)")
        dismiss.clicked.connect(self.dismiss)
        layout = row(self._text, dismiss)
        layout.setContentsMargins(12, 5, 6, 5)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._text.text()

    @property
    def is_error(self) -> bool:
        return bool(self.text() and self.property("error"))

    def say(self, text: str, *, error: bool) -> None:
        short = "\n".join(text.splitlines()[:_MOST_LINES])[:_MOST_CHARACTERS]
        self._text.setText(short if short == text else short + " …")
        self._text.setToolTip("" if short == text else plain_tip(text))
        self.setProperty("error", error)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()

    def dismiss(self) -> None:
        self._text.clear()
        self.hide()
