"""What the window remembers between launches: theme, layout, recent files, the last folder."""

import os
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSettings

Value = TypeVar("Value")

VERSION = 1
_MOST_RECENT = 10


def _store() -> QSettings:
    """Each version has a group of its own, so that no release misreads another's."""
    if file := os.environ.get("TVRESTORE_PREFERENCES"):
        store = QSettings(file, QSettings.Format.IniFormat)
    else:
        store = QSettings(
            QSettings.Format.IniFormat, QSettings.Scope.UserScope, "tvrestore", "window"
        )
    store.beginGroup(f"version{VERSION}")
    return store


def recall(key: str, default: Value) -> Value:
    """Return what was remembered, or `default` if that is missing or of another type."""
    value = _store().value(key)
    return value if isinstance(value, type(default)) else default


def remember(key: str, value: object) -> None:
    _store().setValue(key, value)


def recent_files() -> list[Path]:
    """Return the files opened last, newest first."""
    names = _store().value("recent")
    names = names if isinstance(names, list) else [names]  # INI stores a list of one as its item.
    return [Path(name) for name in names if name and isinstance(name, str)]


def add_recent(file: Path) -> None:
    file = file.absolute()
    files = [file, *(other for other in recent_files() if other != file)]
    remember("recent", [str(each) for each in files[:_MOST_RECENT]])
    remember("folder", str(file.parent))
