import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from tvrestore import deblur
from tvrestore.workspace.experiments.metrics import measure
from tvrestore.workspace.files.reports import write_contact_sheet, write_curves

STEP = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)


@pytest.fixture(scope="module")
def path():
    return deblur(STEP, [[1.0]], kappa=0.4)


@pytest.mark.parametrize("unit", [1, 5000])
def test_the_contact_sheet_shows_each_result_in_order_under_one_pair_of_levels(
    tmp_path, path, unit
):
    images = [unit * np.where(STEP, 1, index / 25) for index in range(25)]
    write_contact_sheet(tmp_path / "sheet.png", replace(path, images=images, suggested=0))
    sheet = np.asarray(Image.open(tmp_path / "sheet.png").convert("L"))
    cells = [cell for row in np.array_split(sheet, 5) for cell in np.array_split(row, 5, axis=1)]
    assert_allclose([cell[150, 60] for cell in cells], 255 * np.arange(25) / 25, atol=1)
    assert all(np.ptp(cell[-20:-10, 20:140]) > 100 for cell in cells)  # Lettering.


def test_the_contact_sheet_can_show_a_detail_as_the_view_does(tmp_path, path):
    detail = slice(0, 4), slice(0, 4)
    write_contact_sheet(tmp_path / "sheet.png", path, detail=detail, display=lambda x: 1 - x)
    sheet = np.asarray(Image.open(tmp_path / "sheet.png").convert("L"))
    assert_allclose(sheet[20:300, 20:300], 255 * (1 - 0.05 / 8), atol=2)


def test_the_curves_hold_every_digit(tmp_path, path):
    quality = measure(path.images, STEP)
    write_curves(tmp_path / "curves.csv", replace(path, scores=np.full(25, np.nan)), quality)
    rows = list(csv.DictReader((tmp_path / "curves.csv").read_text().splitlines()))

    def column(against, name):
        return [float(row[name]) for row in rows if row["against"] == against]

    assert column("kappa", "kappa") == list(path.kappas)
    assert column("kappa", "objective") == list(path.objectives)
    assert column("kappa", "nu") == list(quality.nu)
    assert column("kappa", "suggested").index(1) == path.suggested
    assert column("time", "objective") == list(path.trace[:, 1])
    assert {row["score"] for row in rows} == {""}
