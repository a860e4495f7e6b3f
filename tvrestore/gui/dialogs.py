"""Questions that need an answer before the work can go on. Dialogs start in the last folder."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from tvrestore.gui import preferences
from tvrestore.gui.controls import plain_tip

Kinds = Mapping[str, Iterable[str]]  # Such as {"Pictures": [".png", ".tif"]}.


def ask_open(parent: QWidget, title: str, kinds: Kinds) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, _folder(), _open_filters(kinds))
    return _chosen(name)


def ask_open_many(parent: QWidget, title: str, kinds: Kinds) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, _folder(), _open_filters(kinds))
    return [file for name in names if (file := _chosen(name))]


def ask_save(parent: QWidget, title: str, name: str, kinds: Kinds) -> Path | None:
    """Ask for a file to write. A name typed without a suffix takes that of the chosen kind."""
    filters = {_filter(kind, suffixes): list(suffixes) for kind, suffixes in kinds.items()}
    first = next((text for text in filters if Path(name).suffix in filters[text]), "")
    typed, picked = QFileDialog.getSaveFileName(
        parent, title, str(Path(_folder(), name)), ";;".join(filters), first
    )
    file = _chosen(typed)
    if file is None or file.suffix:
        return file
    file = file.with_suffix(filters.get(picked, [Path(name).suffix])[0])
    if file.exists() and ask(parent, f"{file.name} exists. Replace it?", ["Replace"]) is None:
        return None
    return file


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, _folder())
    return Path(name) if name else None


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str | None:
    """Return the answer that was chosen, or None for Cancel. The first is the default."""
    box = QMessageBox(parent)
    box.setWindowTitle("tvrestore")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    buttons = {box.addButton(text, QMessageBox.ButtonRole.AcceptRole): text for text in answers}
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(next(iter(buttons)))
    box.exec()
    box.deleteLater()
    return next((text for each, text in buttons.items() if each is box.clickedButton()), None)


def ask_which(parent: QWidget, question: str, options: Sequence[str]) -> int | None:
    """Return the index of the option that was chosen, or None for Cancel."""
    numbered = [f"{number}. {option}" for number, option in enumerate(options, 1)]
    text, is_chosen = QInputDialog.getItem(
        parent, "tvrestore", plain_tip(question), numbered, 0, False
    )
    return numbered.index(text) if is_chosen else None


def _folder() -> str:
    return preferences.recall("folder", "")


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    preferences.remember("folder", str(Path(name).parent))
    return Path(name)


def _filter(kind: str, suffixes: Iterable[str]) -> str:
    return f"{kind} ({' '.join('*' + suffix for suffix in suffixes)})"


def _open_filters(kinds: Kinds) -> str:
    return ";;".join([*(_filter(*item) for item in kinds.items()), "All files (*)"])
