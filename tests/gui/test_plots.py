from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from tvrestore.gui.pictures.run_curves import draw_score
from tvrestore.gui.plots import Plot

KAPPAS = 6e-4 * 2 ** (np.arange(-12, 13) / 4)


@pytest.fixture
def plot(qtbot):
    plot = Plot("Score", "κ", log_x=True, log_y=True)
    qtbot.addWidget(plot)
    plot.resize(260, 200)
    plot.show()
    return plot


def test_a_log_axis_has_a_few_round_numbers(plot):
    axis = plot.view.getPlotItem().getAxis("bottom")
    ((_, ticks),) = axis.tickValues(*np.log10(KAPPAS[[0, -1]]), 220)
    assert axis.tickStrings(ticks, 1, 1) == ["1e-4", "3e-4", "0.001", "0.003"]


def test_a_click_gives_x_in_the_units_of_the_data(qtbot, plot):
    plot.set_curve("score", KAPPAS, KAPPAS)
    plot.grab()
    box = plot.view.getPlotItem().getViewBox()
    middle = plot.view.mapFromScene(box.sceneBoundingRect().center())
    with qtbot.waitSignal(plot.clicked) as heard:
        qtbot.mouseClick(plot.view.viewport(), Qt.LeftButton, pos=middle)
    assert heard.args[0] == pytest.approx(KAPPAS[12], rel=0.05)


def test_values_that_cannot_be_drawn_leave_the_plot_empty(plot):
    plot.set_curve("bound", [1, 2, 3], [0, np.nan, np.inf])
    plot.grab()
    assert plot.curve("bound") == (None, None)
    assert plot.placeholder.isVisible()


@pytest.mark.parametrize(("lowest", "words"), [(5, "may ring"), (18, "sets the mark")])
def test_the_legend_says_why_the_mark_is_not_at_the_lowest_score(plot, lowest, words):
    scores, ready = 1.0 + (np.arange(25) - lowest) ** 2, np.ones(25, bool)
    path = SimpleNamespace(
        kappas=KAPPAS, scores=scores, ready=ready, suggested=12, floor=KAPPAS[12]
    )
    draw_score(plot, path)
    assert any(words in each.text() for each in plot.findChildren(QLabel))
