import os
from collections import Counter
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QLineEdit, QTextBrowser

from tvrestore.gui import app, preferences, theme
from tvrestore.gui.main_window import DEBLUR, TABLES, MainWindow


def test_ctrl_q_closes_the_window(qtbot, window):
    assert "tvrestore" in window.windowTitle()
    qtbot.keyClick(window, Qt.Key_Q, Qt.ControlModifier)
    assert not window.isVisible()


def test_both_tabs_fit_a_small_screen_and_a_table_opens_in_its_own(window, tmp_path):
    (tmp_path / "table.csv").write_text("1,2\n2,\n")
    window.open_file(tmp_path / "table.csv")
    assert window.tab_bar.currentIndex() == TABLES
    least = window.minimumSizeHint()
    assert least.width() <= 1280 - 16  # Less the frame, the title and a task bar.
    assert least.height() <= 720 - 72


@pytest.mark.parametrize("index", [DEBLUR, TABLES])
def test_no_shortcut_has_two_meanings(window, index):
    actions = [*window.actions(), *window.show_tab(index).findChildren(QAction)]
    keys = Counter(key.toString() for action in actions for key in action.shortcuts())
    assert keys["Ctrl+O"] == 1
    assert max(keys.values()) == 1


def test_every_control_has_a_tooltip_and_takes_the_keyboard(window):
    kinds = QAbstractButton, QComboBox, QLineEdit, QAbstractSlider
    controls = [
        control
        for kind in kinds
        for control in window.deblur.findChildren(kind)
        if not control.objectName().startswith("qt_")  # Qt's and pyqtgraph's own are left out.
        and not control.inherits("QScrollBar")
        and control.window() is window
    ]
    assert len(controls) > 50
    assert [c for c in controls if not c.toolTip() and c.property("role") != "fold"] == []
    assert [c for c in controls if not c.focusPolicy() & Qt.TabFocus] == []


def test_help_lists_the_shortcuts(qtbot, window):
    qtbot.keyClick(window, Qt.Key_F1)
    text = window.findChild(QTextBrowser).toPlainText()
    assert "Side by Side" in text
    assert "See the original" in text


def test_layout_and_theme_are_remembered(window):
    window.deblur.advanced.fold.header.click()
    window.deblur.splitter.setSizes([320, 700, 258])
    window.menus.themes.actions()[theme.THEMES.index("light")].trigger()
    assert window.grab().toImage().pixelColor(640, 60).name() == theme.LIGHT.canvas
    window.close()

    again = MainWindow()
    again.resize(1280, 720)
    again.show()
    assert again.deblur.advanced.options.fields["method"].isVisible()
    assert again.deblur.splitter.sizes()[0] == 320
    assert preferences.recall("theme", "") == "light"
    again.close()
    app.dispose(again)


def test_damaged_preferences_and_those_of_other_versions_are_passed_over(request):
    Path(os.environ["TVRESTORE_PREFERENCES"]).write_text(
        "[version1]\ngeometry=junk\nrecent=@Invalid()\ntab0\\columns=@ByteArray(xx)\n"
        "[version2]\ntab0\\Advanced=open\n"
    )
    window = request.getfixturevalue("window")
    assert not window.deblur.advanced.options.fields["method"].isVisible()
    assert preferences.recent_files() == []


def test_the_shipped_icon_is_the_source_in_assets():
    shipped = Path(app.__file__).parent / "icons" / "tvrestore.svg"
    assert shipped.read_bytes() == (Path(__file__).parents[2] / "assets/icon.svg").read_bytes()
