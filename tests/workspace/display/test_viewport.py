import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.ndimage import distance_transform_edt

from tvrestore.arrays import shape_of, whole
from tvrestore.workspace.display.viewport import Viewport, between, limited
from tvrestore.workspace.session.mask import NO_MASK, Stroke

POINTS = st.tuples(st.floats(-500, 5000), st.floats(-500, 5000))
SHAPES = st.tuples(st.integers(1, 4000), st.integers(1, 4000))


@given(POINTS, st.floats(0.01, 64), POINTS)
def test_screen_and_picture_coordinates_are_inverse(centre, zoom, point):
    viewport = Viewport((801, 600), centre, zoom)
    assert math.dist(viewport.to_picture(viewport.to_screen(point)), point) < 1e-6


@given(SHAPES)
def test_a_fitted_picture_is_seen_whole(shape):
    assert Viewport((801, 600)).fitted(whole(shape)).visible(shape) == whole(shape)


@given(POINTS, POINTS, SHAPES)
def test_any_drag_gives_a_region_inside_the_picture_that_is_not_too_large(start, end, shape):
    region = limited(between(start, end, whole(shape)), 48, 100_000, whole(shape))
    assert all(
        0 <= span.start < span.stop <= side for span, side in zip(region, shape, strict=True)
    )
    assert math.prod(shape_of(region)) <= 100_000


def test_a_stroke_covers_what_lies_within_its_radius_and_an_eraser_takes_it_back():
    stroke = Stroke(((5.5, 10.5), (590.5, 10.5), (590.5, 25.5)), 7)
    line = np.zeros((30, 600), bool)
    line[10, 5:591] = line[10:26, 590] = True
    mask = NO_MASK.with_stroke(stroke)
    assert_array_equal(mask.raster(line.shape), distance_transform_edt(~line) <= 3.5)
    assert mask.with_stroke(Stroke(stroke.points, 7, erases=True)).raster(line.shape) is None
