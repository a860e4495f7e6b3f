"""What stands in the middle of a tab while nothing is open."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame, QPushButton

from tvrestore.gui import glyphs
from tvrestore.gui.controls import column, label, row, rule


class Welcome(QFrame):
    """Offers to open a file, or a sample in one click."""

    def __init__(
        self, title: str, hint: str, formats: str, opener: QPushButton, *samples: QPushButton
    ) -> None:
        super().__init__()
        self.setObjectName("stage")
        self.open, self.sample = opener, samples[0]
        for sample in samples:
            sample.setMinimumSize(opener.sizeHint())
        logo = label()
        logo.setPixmap(glyphs.application_icon().pixmap(QSize(84, 84), self.devicePixelRatioF()))
        above = logo, label(title, "title"), label(hint, "muted")
        below = label(formats, "muted")
        for each in (*above, below):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        beside, apart = (samples, ()) if len(samples) == 1 else ((), samples)
        choices = row(None, opener, *beside, None, spacing=10)
        choices.setContentsMargins(0, 8, 0, 8)
        content = column(*above, choices, below, spacing=12)
        if apart:
            content.addSpacing(10)
            content.addWidget(rule())
            content.addLayout(row(None, label("Or try a sample", "muted"), None))
            content.addLayout(row(None, *apart, None, spacing=10))
        content.setContentsMargins(56, 40, 56, 36)
        card = QFrame()
        card.setObjectName("card")
        card.setLayout(content)
        self.setLayout(column(None, row(None, card, None), None))
