"""What stands in for the picture while none is open."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame

from tvrestore.gui import glyphs
from tvrestore.gui.controls import button, column, label, row
from tvrestore.gui.deblur.opening import Opening


class Welcome(QFrame):
    """Offers to open a picture, or the sample in one click."""

    def __init__(self, opening: Opening) -> None:
        super().__init__()
        self.setObjectName("stage")
        logo = label()
        logo.setPixmap(glyphs.application_icon().pixmap(QSize(84, 84), self.devicePixelRatioF()))
        title = label("Take the blur out of a picture", "title")
        hint = label("Drop one here, paste it, or open it.", "muted")
        formats = label("JPEG · PNG · TIFF · HEIC · RAW · FITS and more", "muted")
        for each in (logo, title, hint, formats):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.open = button(
            "Open a Picture…", "Open a picture or a project (Ctrl+O)", opening.ask, primary=True
        )
        self.sample = button(
            "Try the Sample",
            "Restore a blurred picture that comes with the program",
            opening.open_setup,
        )
        self.sample.setMinimumSize(self.open.sizeHint())
        content = column(
            logo,
            title,
            hint,
            row(None, self.open, self.sample, None, spacing=10),
            formats,
            spacing=12,
        )
        content.insertSpacing(3, 8)
        content.insertSpacing(5, 8)
        content.setContentsMargins(56, 40, 56, 36)
        card = QFrame()
        card.setObjectName("card")
        card.setLayout(content)
        self.setLayout(column(None, row(None, card, None), None))
