"""The window. Nothing else imports Qt."""

import PySide6.QtCore  # noqa: F401  pyqtgraph uses whichever Qt binding was imported first.
