import threading
import time

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QMenu

from tvrestore.errors import Advice, InputError
from tvrestore.gui.tables.messages import for_the_window
from tvrestore.workspace.tables import jobs

Role = Qt.ItemDataRole


@pytest.fixture
def tab(window):
    return window.show_tab(1)


@pytest.fixture
def settle(qtbot, tab):
    return lambda: qtbot.waitUntil(lambda: not tab.status.busy, timeout=180_000)


@pytest.fixture
def file(tmp_path):
    """Labelled ratings of rank 1 with some noise. The first cell is a gap."""
    rng = np.random.default_rng(0)
    values = 5 + np.outer(rng.normal(size=14), rng.normal(size=8)) + rng.normal(0, 0.1, (14, 8))
    values[rng.uniform(size=values.shape) < 0.2] = values[0, 0] = np.nan
    values[0, 1] = 5.25
    lines = [f"<b>r{i}," + ",".join(f"{x:.3f}" for x in row) for i, row in enumerate(values)]
    (tmp_path / "in.csv").write_text(
        "\n".join(["k,a,b,c,d,e,f,g,h", *lines, ""]).replace("nan", "")
    )
    return tmp_path / "in.csv"


@pytest.fixture
def held(monkeypatch):
    """Holds the next run at its first report until it is cancelled."""
    complete, waiting = jobs.complete, threading.Event()

    def slowly(table, settings, report):
        def hold(outcome):
            waiting.set()
            while not report(outcome):
                time.sleep(0.005)
            return True

        return complete(table, settings, report if waiting.is_set() else hold)

    monkeypatch.setattr(jobs, "complete", slowly)


def shown(tab, row, column, role=Role.DisplayRole):
    return tab.stage.grid.cells.index(row, column).data(role)


def choose(qtbot, choice, steps):
    for _ in range(steps):
        qtbot.keyClick(choice, Qt.Key.Key_Down)


def test_open_slide_and_export(window, tab, qtbot, settle, answers, file, tmp_path):
    answers.append(file)
    tab.source.open_button.click()
    settle()
    path, track = tab.session.outcome.path, tab.stage.slider.track
    assert "in.csv" in window.windowTitle()
    assert track.maximum() == 24
    assert track.value() == path.errors.argmin()
    assert f"rank {path.ranks[path.best]}" in tab.stage.slider.caption.text()
    assert f"{path.average_error:.3g}" in tab.trust.text()
    assert_allclose(tab.inspector.errors.curve("completion")[1], path.errors)
    assert_allclose(tab.inspector.spectrum.curve("values")[1], tab.session.fit.singular_values)
    assert (shown(tab, 0, 1), shown(tab, 0, 1, Role.BackgroundRole)) == ("5.25", None)
    assert shown(tab, 0, 0, Role.BackgroundRole) is not None
    assert "&lt;b&gt;r0" in shown(tab, 0, 0, Role.ToolTipRole)

    before = tab.stage.maps.grab().toImage()
    qtbot.keyClick(track, Qt.Key.Key_End)
    last = path.fits[24]
    assert tab.stage.maps.grab().toImage() != before
    assert last.rank == 0
    assert float(shown(tab, 0, 0)) == pytest.approx(
        last.offsets.rows[0] + last.offsets.columns[0], abs=0.01
    )

    answers.append(tmp_path / "out.csv")
    tab.export_button.click()
    settle()
    cells = (tmp_path / "out.csv").read_text().splitlines()[1].split(",")
    assert cells[:3] == ["<b>r0", f"{last.predict(0, 0):.3f}", "5.250"]

    (tmp_path / "pairs.csv").write_text("<b>r0,a\n")
    answers.extend([tmp_path / "f.npz", tmp_path / "pairs.csv", tmp_path / "p.csv"])
    for command in tab.other_exports[:2]:
        command.trigger()
        settle()
    assert list(np.load(tmp_path / "f.npz")["column_labels"]) == list("abcdefgh")
    assert float((tmp_path / "p.csv").read_text().split(",")[2]) == pytest.approx(
        last.predict(0, 0)
    )


def test_a_header_shows_its_kind_and_a_click_changes_it(tab, qtbot, settle, answers, tmp_path):
    rng = np.random.default_rng(0)
    lines = [f"{'ab'[n % 2]},{rng.poisson(3)},{n % 2 * 9 + rng.normal():.2f}" for n in range(30)]
    (tmp_path / "in.csv").write_text("\n".join(["group,visits,size", "a,,0.1", ",2,9.1", *lines]))
    tab.open_file(tmp_path / "in.csv")
    settle()
    grid, header = tab.stage.grid, tab.stage.grid.horizontalHeader()

    def titles():
        return [grid.cells.headerData(n, Qt.Orientation.Horizontal) for n in range(3)]

    assert titles() == ["group\ncategory ▾", "visits\ncount ▾", "size\nmeasurement ▾"]
    assert (shown(tab, 0, 1).isdecimal(), shown(tab, 1, 0)) == (True, "")
    assert "90% interval" in shown(tab, 0, 1, Role.ToolTipRole)
    assert "visits: 1 filled, typical\xa0error" in tab.column_trust.text()
    assert 'tick "Fill categories too"' in tab.banner.text()
    tab.settings.categories.click()
    settle()
    assert shown(tab, 1, 0) == "b"
    answers.append(tmp_path / "list.csv")
    tab.other_exports[2].trigger()
    settle()
    assert (tmp_path / "list.csv").read_text().splitlines()[2] == "2,group,b,,,"

    place = QPoint(header.sectionViewportPosition(1) + 20, 5)
    qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=place)
    menu = grid.findChild(QMenu)
    next(entry for entry in menu.actions() if entry.text() == "Code").trigger()
    menu.close()
    settle()
    assert (titles()[1], shown(tab, 0, 1)) == ("visits\ncode ▾", "")
    tab.undo()
    settle()
    assert titles()[1] == "visits\ncount ▾"


def test_a_generated_problem_shows_the_stages_for_a_delta(tab, qtbot, settle):
    panel = tab.generator
    for box, value in ((panel.rows, 20), (panel.columns, 12), (panel.rank, 1), (panel.density, 60)):
        box.setValue(value)
    choose(qtbot, tab.settings.goal, 2)
    panel.button.click()
    settle()
    fit, truth = tab.session.fit, tab.session.opened.truth
    radii = tab.inspector.stages.curve("radius")[1]
    assert tab.inspector.stages.isVisible()
    assert radii[0] < radii[-1] <= truth.svd.values.sum()
    assert fit.misfit <= 1.25 * float(tab.settings.value.text())
    assert "true matrix" in tab.trust.text()


def test_a_setting_runs_again_and_can_be_undone(tab, qtbot, settle, file):
    tab.open_file(file)
    settle()
    choose(qtbot, tab.settings.goal, 1)
    tab.settings.value.clear()
    qtbot.keyClicks(tab.settings.value, "0,5")
    qtbot.keyClick(tab.settings.value, Qt.Key.Key_Return)
    settle()
    assert [fit.kappa for fit in tab.session.outcome.fits] == [0.5]
    tab.undo()
    tab.undo()
    settle()
    assert (tab.settings.goal.value(), len(tab.session.outcome.fits)) == (None, 25)


def test_cancel_keeps_the_fits_so_far(window, tab, qtbot, settle, file, held):
    window.open_file(file)
    qtbot.waitUntil(lambda: tab.session.outcome is not None, timeout=180_000)
    assert tab.inspector.objectives.curve("reached")[0] is not None
    assert not tab.export_button.isEnabled()
    window.menus.cancel.trigger()
    settle()
    assert "Cancelled" in tab.status.text
    assert 0 < len(tab.session.outcome.fits) < 25
    assert tab.export_button.isEnabled()


def test_nothing_of_an_old_run_is_shown_for_a_new_table(tab, qtbot, settle, file, held):
    tab.open_file(file)
    qtbot.waitUntil(lambda: tab.session.outcome is not None, timeout=180_000)
    QApplication.clipboard().setText("1\t2\n2\t\n3\t6\n")
    tab.paste()
    assert tab.session.fit is None
    settle()
    assert tab.session.fit.shape == (3, 2)
    tab.copy()
    assert QApplication.clipboard().text() == f"1\t2\n2\t{shown(tab, 1, 1)}\n3\t6\n"


def test_the_window_closes_in_mid_run(window, tab, qtbot, held):
    tab.stage.sample_button.click()
    qtbot.waitUntil(lambda: tab.session.outcome is not None, timeout=180_000)
    assert tab.status.busy
    assert window.close()


def test_a_bad_file_leaves_the_open_table_as_it_was(tab, settle, file, tmp_path):
    tab.open_file(file)
    settle()
    fit = tab.session.fit
    tab.open_file(tmp_path / "absent.csv")
    settle()
    assert tab.banner.is_error
    assert "absent.csv" in tab.banner.text()
    assert tab.session.fit is fit
    assert tab.export_button.isEnabled()


def test_an_ambiguous_file_is_settled_in_the_panel(tab, qtbot, settle, tmp_path):
    (tmp_path / "in.csv").write_text("a;b\n1,234;5\n987;\n")
    tab.open_file(tmp_path / "in.csv")
    settle()
    assert "Set Reading → Decimal to point or comma" in tab.banner.text()
    assert tab.source.decimal.isVisible()
    for expected in ("1234", "1.234"):
        choose(qtbot, tab.source.decimal, 1)
        settle()
        assert shown(tab, 0, 0) == expected
    assert not tab.banner.is_error


def test_notices_are_shown(tab, settle, tmp_path):
    (tmp_path / "in.csv").write_text("user,item,rating\na,x,1\na,x,3\nb,y,0\nc,y,2\n")
    tab.open_file(tmp_path / "in.csv")
    settle()
    assert "averaged" in tab.banner.text()
    assert "guesses" in tab.banner.text()
    assert (shown(tab, 0, 0), shown(tab, 1, 1)) == ("2", "0")


def test_only_the_cells_on_screen_are_worked_out(tab, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(tab, "run", lambda: None)
    lines = "".join(f"{i},{i % 20_000},{i % 5}\n" for i in range(100_000))
    (tmp_path / "in.csv").write_text("row,col,value\n" + lines)
    tab.open_file(tmp_path / "in.csv")
    qtbot.waitUntil(lambda: tab.session.table is not None, timeout=180_000)
    asked = []

    def predict(rows, columns):
        asked.append(len(rows) * len(columns))
        return rows[:, None] + 0.0 * columns

    maps, grid = tab.stage.maps, tab.stage.grid
    for view in (maps, grid):
        view.show_solution(predict)
    for _ in range(30):
        qtbot.keyClick(maps, Qt.Key.Key_Plus)
    qtbot.mouseClick(maps, Qt.MouseButton.LeftButton, pos=maps.panes()[1].center().toPoint())
    assert (grid.currentIndex().row(), grid.currentIndex().column()) == pytest.approx(
        (50_000, 10_000), abs=1
    )
    assert shown(tab, 50_000, 3) == "50000.00"
    qtbot.keyClick(maps, Qt.Key.Key_0)
    tab.grab()
    assert maps.rows.length == 100_000
    assert 0 < sum(asked) < 500_000


def test_a_plane_of_a_stack_is_completed_with_a_notice(tab, settle, tmp_path):
    planes = np.ones((2, 9, 7), np.float32) * np.arange(1, 8, dtype=np.float32)
    planes[0, 4, 2] = np.nan
    tifffile.imwrite(tmp_path / "planes.tif", planes, imagej=True, metadata={"axes": "ZYX"})
    tab.open_file(tmp_path / "planes.tif")
    settle()
    assert "The file has 2 planes" in tab.banner.text()
    assert "--plane" not in tab.banner.text()
    assert float(shown(tab, 4, 2)) == pytest.approx(3, abs=0.1)


def test_the_tab_fits_a_small_screen_and_explains_each_control(window, tab):
    size = window.minimumSizeHint()
    assert size.width() <= 1280
    assert size.height() <= 660
    for panel in (tab.source, tab.generator, tab.settings):
        for kind in (QAbstractButton, QComboBox, QAbstractSpinBox):
            for control in panel.findChildren(kind):
                assert control.toolTip() or control.property("role") == "fold"
                assert control.focusPolicy().value & Qt.FocusPolicy.TabFocus.value


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Advice("If it is data,", "header", 0), "If it is data, set Reading → Header line to 0."),
        (Advice("If so,", "gap", -999), "If so, set Reading → Gaps to -999."),
        (str(InputError(Advice("It is odd.", "encoding"))), "It is odd. Set Reading → Encoding."),
        ("A label such as --gap stays.", "A label such as --gap stays."),
    ],
)
def test_messages_name_fields_instead_of_flags(message, expected):
    assert for_the_window(message) == expected
