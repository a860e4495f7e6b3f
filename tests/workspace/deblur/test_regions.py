import numpy as np
import pytest

from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.regions import default_region


def test_a_small_picture_is_taken_whole():
    assert default_region(Picture(np.zeros((1024, 1024), np.float32))) is None


@pytest.mark.parametrize(("row", "column"), [(0, 0), (500, 700), (1003, 1307)])
def test_the_default_region_holds_the_detail(row, column):
    pixels = np.zeros((1303, 1607), np.float32)
    detail = slice(row, row + 300), slice(column, column + 300)
    pixels[detail] = np.random.default_rng(0).random((300, 300))
    pixels[::50, ::50] = np.nan
    region = default_region(Picture(pixels))
    assert pixels[region].shape == (640, 640)
    assert np.nansum(pixels[region]) > 0.9 * np.nansum(pixels)


def test_on_a_featureless_picture_it_is_in_the_middle():
    rows, columns = default_region(Picture(np.zeros((1280, 1920), np.float32)))
    assert (rows.start, columns.start) == pytest.approx((320, 640), abs=16)


def test_a_thin_picture_gives_a_thin_region():
    picture = Picture(np.zeros((3, 400_000), np.float32))
    assert picture.pixels[default_region(picture)].shape == (3, 640)
