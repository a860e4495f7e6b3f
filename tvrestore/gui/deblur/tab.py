"""The Deblur tab."""

from PySide6.QtWidgets import QWidget

from tvrestore.gui.controls import column
from tvrestore.gui.tab import Tab


class DeblurTab(Tab):
    """Assembles the panels."""

    def __init__(self) -> None:
        super().__init__()
        self.arrange(column(), column(), QWidget(), column())
