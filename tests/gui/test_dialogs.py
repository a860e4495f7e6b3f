import numpy as np
import pytest
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QToolButton

from tvrestore.gui import dialogs, theme


def test_replacing_the_original_is_told_from_replacing_another_file(tmp_path, monkeypatch):
    original, other = tmp_path / "photo.png", tmp_path / "other.png"
    original.touch()
    other.touch()
    typed, questions = [tmp_path / "photo", other], []

    def take_the_default(parent, question, answers):
        questions.append(question)
        return answers[0]

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(typed.pop(0)), ""))
    monkeypatch.setattr(dialogs, "ask", take_the_default)
    assert dialogs.ask_save(None, "Export", "new.png", {"PNG": [".png"]}, original) == other
    assert ["original" in question for question in questions] == [True, False]


@pytest.mark.parametrize("name", ["backButton", "forwardButton", "toParentButton"])
def test_the_arrows_of_the_file_dialog_show_on_dark_grey(qtbot, tmp_path, name):
    theme.apply("dark")
    dialog = QFileDialog(None, "Open", str(tmp_path))
    dialog.setOption(QFileDialog.DontUseNativeDialog)
    qtbot.addWidget(dialog)
    dialog.show()
    image = dialog.findChild(QToolButton, name).icon().pixmap(16).toImage()
    image = image.convertToFormat(QImage.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)
    assert pixels[pixels[:, 3] > 200, :3].min() > 120
