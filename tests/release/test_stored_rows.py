"""Release c1b39d6 knew neither FITS's ROWORDER nor colour in three plain planes."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvrestore import restore
from tvrestore.cli import main

fits = pytest.importorskip("astropy.io.fits")

KERNEL = [[0.3, 0.1, 0], [0, 0.6, 0], [0, 0, 0]]


def test_a_recipe_applies_its_kernel_and_mask_to_the_first_plane_as_it_is_stored(tmp_path):
    planes = np.random.default_rng(0).uniform(10, 20, (3, 16, 20))
    fits.writeto(tmp_path / "in.fits", planes, fits.Header({"ROWORDER": "BOTTOM-UP"}))
    recipe = json.loads((Path(__file__).parent / "c1b39d6" / "default.tvrecipe").read_text())
    recipe["settings"]["kappa"] = 0.1
    recipe["settings"]["blur"] |= {"source": "lopsided.csv", "values": KERNEL}
    recipe["mask"] = {"rows": 16, "columns": 20, "runs": [45, 5, 270]}
    (tmp_path / "old.tvrecipe").write_text(json.dumps(recipe))
    mask = np.zeros((16, 20), bool)
    mask[2, 5:10] = True

    files = tmp_path / "old.tvrecipe", tmp_path / "in.fits"
    assert main(["batch", *map(str, files), "-o", str(tmp_path / "out")]) == 0
    expected = restore(planes[0], KERNEL, 0.1, mask=mask)
    assert_allclose(fits.getdata(tmp_path / "out" / "in.fits"), expected, rtol=1e-3)
