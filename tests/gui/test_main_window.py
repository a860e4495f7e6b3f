from PySide6.QtCore import Qt


def test_ctrl_q_closes_the_window(qtbot, window):
    assert "tvrestore" in window.windowTitle()
    qtbot.keyClick(window, Qt.Key_Q, Qt.ControlModifier)
    assert not window.isVisible()
