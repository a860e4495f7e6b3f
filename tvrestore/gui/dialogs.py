"""Questions that need an answer before the work can go on. Dialogs start in the last folder."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from tvrestore.gui import preferences
from tvrestore.gui.controls import plain_tip
from tvrestore.workspace.files.exports import is_among

Kinds = Mapping[str, Iterable[str]]  # Such as {"Pictures": [".png", ".tif"]}.

_ANOTHER_NAME = "Choose Another Name"


def ask_open(parent: QWidget, title: str, kinds: Kinds) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, _folder(), _open_filters(kinds))
    return _chosen(name)


def ask_open_many(parent: QWidget, title: str, kinds: Kinds) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, _folder(), _open_filters(kinds))
    return [file for name in names if (file := _chosen(name))]


def ask_save(
    parent: QWidget, title: str, name: str, kinds: Kinds, original: Path | None = None
) -> Path | None:
    """Ask for a file to write. A name typed without a suffix takes that of the chosen kind.

    Replacing a file needs consent. Replacing the `original`, which is open, needs a plainer one.
    """
    filters = {_filter(kind, suffixes): list(suffixes) for kind, suffixes in kinds.items()}
    first = next((text for text in filters if name.endswith(tuple(filters[text]))), "")
    start, unasked = str(Path(_folder(), name)), QFileDialog.Option.DontConfirmOverwrite
    while True:
        typed, picked = QFileDialog.getSaveFileName(
            parent, title, start, ";;".join(filters), first, unasked
        )
        if (file := _chosen(typed)) is None:
            return None
        if not file.suffix:
            file = file.with_suffix(filters.get(picked, [Path(name).suffix])[0])
        if not os.path.exists(file):  # noqa: PTH110 (Path.exists raises for a very long name.)
            return file
        question, answers = f"{file.name} exists. Replace it?", ["Replace", _ANOTHER_NAME]
        if original and is_among(file, [original]):
            question = f"{file.name} is the original that you opened. Replacing it loses it."
            answers = [_ANOTHER_NAME, "Replace the Original"]
        if (answer := ask(parent, question, answers)) != _ANOTHER_NAME:
            return file if answer else None


def ask_where(parent: QWidget, project: Path, lost: Path, kinds: Kinds) -> Path | None:
    """Ask for the new place of a project's picture."""
    if ask(parent, f"The picture of {project.name} is no longer at\n{lost}", ["Find It…"]):
        return ask_open(parent, f"Where is {lost.name}?", kinds)
    return None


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
