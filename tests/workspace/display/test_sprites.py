import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ImageCms
from skimage.measure import block_reduce

from tvrestore.io.images import Picture, read_image
from tvrestore.io.images.metadata import Metadata
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.display.sprites import shrink
from tvrestore.workspace.session.open_picture import survey

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=12)


def drawn(picture):
    source = survey(picture, None)
    return source.draw_overview(source.first_levels).layers[0]


@given(arrays(np.float64, SHAPES, elements=st.floats(-9, 9)), st.integers(1, 5))
def test_shrink_takes_the_means_of_blocks(pixels, step):
    assert_allclose(
        shrink(pixels, step), block_reduce(pixels, step, np.nanmean, np.nan), atol=1e-12
    )


@given(arrays(np.float32, SHAPES), st.booleans())
def test_any_values_can_be_drawn_and_only_those_not_finite_are_transparent(pixels, is_photo):
    rgba = drawn(Picture(pixels, display_referred=is_photo))
    assert_array_equal(rgba[..., 3] == 255, np.isfinite(pixels))


@pytest.mark.parametrize(("curve", "quarter"), [("linear", 64), ("gamma", 136), ("asinh", 171)])
def test_curves_keep_their_ends_and_saturate_beyond_them(curve, quarter):
    shown = Levels(1e9, 1e9 + 4, curve).apply(1e9 + np.array([-5, 0, 1, 4, 9]))
    assert shown.tolist() == [0, 0, quarter, 255, 255]


def test_an_8_bit_photo_is_shown_as_it_is():
    pixels = np.arange(768).reshape(16, 16, 3).astype(np.uint8)
    assert_array_equal(drawn(Picture(pixels))[..., :3], pixels)


def test_a_colour_profile_is_honoured_on_the_screen():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")
    red = np.array([[[255, 0, 0]]], np.uint8)
    assert_allclose(drawn(Picture(red, metadata=Metadata(swapped)))[0, 0], [0, 255, 0, 255], atol=2)
    assert drawn(Picture(red, metadata=Metadata(b"damaged")))[0, 0].tolist() == [255, 0, 0, 255]


@pytest.mark.parametrize(
    ("name", "curve"),
    [("hst_saturn/saturn.tif", "linear"), ("spitzer/spitzer_example_image.fits", "asinh")],
)
def test_astronomy_is_neither_black_nor_burnt_out(data, name, curve):
    picture = read_image(data / "astro_micro" / name)
    assert survey(picture, None).first_levels.curve == curve
    shown = drawn(picture)[..., 0]
    assert (shown > 50).mean() > 0.05
    assert (shown == 255).mean() < 0.002
