"""Errors and notices, shown above the work without getting in its way."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from tvrestore.gui.controls import GlyphButton, button, column, label, plain_tip, row

Offers = Mapping[str, Callable[[], object]]  # The next steps, by the words on their buttons.

_MOST_LINES = 4
_MOST_CHARACTERS = 600


class Banner(QFrame):
    """A strip of plain text that can be selected, copied and dismissed, and what to do next."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = GlyphButton("close", "Dismiss this message (Esc)")
        dismiss.clicked.connect(self.dismiss)
        self.offers: dict[str, QPushButton] = {}
        self._offers = row(None)
        layout = row(column(self._text, self._offers, spacing=5), dismiss)
        layout.setContentsMargins(12, 5, 6, 5)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._text.text()

    @property
    def is_error(self) -> bool:
        return bool(self.text() and self.property("error"))

    def say(self, text: str, *, error: bool, offers: Offers | None = None) -> None:
        self._offer(offers or {})
        short = "\n".join(text.splitlines()[:_MOST_LINES])[:_MOST_CHARACTERS]
        self._text.setText(short if short == text else short + " …")
        self._text.setToolTip("" if short == text else plain_tip(text))
        self.setProperty("error", error)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()

    def dismiss(self) -> None:
        self._text.clear()
        self._offer({})
        self.hide()

    def _offer(self, offers: Offers) -> None:
        for old in self.offers.values():
            old.hide()
            old.deleteLater()
        self.offers = {
            text: button(text, text, partial(self._accept, step)) for text, step in offers.items()
        }
        for each in self.offers.values():
            self._offers.insertWidget(self._offers.count() - 1, each)

    def _accept(self, step: Callable[[], object]) -> None:
        self.dismiss()
        step()
