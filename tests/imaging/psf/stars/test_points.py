import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import center_of_mass
from scipy.signal import fftconvolve

from benchmarks.quality import shake_kernel
from tvrestore import InputError, read_image
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.models import disc, gaussian
from tvrestore.imaging.psf.stars.points import kernel_from_points

ROWS, COLUMNS = np.indices((240, 300))
STARS = [(40.3, 50.6), (45.5, 200.2), (120.8, 120.4), (190.1, 60.9), (200.6, 240.5), (110, 260)]


def star(row, column, height, sigmas=(1.4, 2.0)):
    distances = ((ROWS - row) / sigmas[0]) ** 2 + ((COLUMNS - column) / sigmas[1]) ** 2
    return height * np.exp(-0.5 * distances)


@pytest.fixture
def sky():
    ground = np.random.default_rng(0).normal(500 + 0.05 * COLUMNS, 3)
    return ground + sum(star(*place, 900 + 200 * index) for index, place in enumerate(STARS))


def sigmas(kernel):
    offsets = np.arange(len(kernel)) - len(kernel) // 2
    return np.sqrt([kernel.sum(axis=1) @ offsets**2, kernel.sum(axis=0) @ offsets**2])


def test_a_click_near_a_star_gives_it_centred_and_without_background(sky):
    kernel = kernel_from_points(sky, [(124, 117)]).kernel
    assert_allclose(center_of_mass(kernel), len(kernel) // 2, atol=0.05)
    assert_allclose(sigmas(kernel), [1.4, 2.0], rtol=0.05)
    assert kernel.min() >= 0


def test_the_search_leaves_out_what_is_no_clean_point(sky):
    sky += star(150, 180, 3000, (6, 4)) + star(70, 120, 1e5) + star(1, 150, 2000)
    sky += star(160, 30, 1500) + star(165, 30, 1500)
    sky[20, 20] = sky[220, 150] = 3900
    sky[80, 80] = np.nan
    found = kernel_from_points(np.minimum(sky, 4095), size=21)
    assert "From 6 points" in found.description
    assert found.kernel.shape == (21, 21)
    assert_allclose(sigmas(found.kernel), [1.4, 2.0], rtol=0.04)


def test_a_neighbour_of_one_star_is_not_in_the_kernel(sky, likeness):
    sky += star(127, 125, 500)
    assert likeness(kernel_from_points(sky, STARS).kernel, gaussian(2, 1.4)) > 0.999


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("points", [None, [(100, 100)]])
@pytest.mark.parametrize("kernel", [disc(9.5), shake_kernel(0, 17)], ids=["disc", "streak"])
def test_a_point_need_not_have_a_peak(kernel, points, noise, likeness):
    lights = np.zeros((240, 300))
    lights[[100, 170], [100, 220]] = 2e4
    picture = np.random.default_rng(0).normal(fftconvolve(lights, kernel, "same") + 10, noise)
    assert likeness(kernel_from_points(picture, points).kernel, kernel) > 0.95


def test_a_clipped_star_is_remarked_on(sky):
    assert "clipped" in kernel_from_points(np.minimum(sky, 1200), STARS[-1:]).description


@pytest.mark.parametrize(
    ("point", "cause"),
    [((160, 160), "no point of light"), ((500, 3), "outside"), ((np.nan, 3), "outside")],
)
def test_a_click_on_nothing_is_refused(sky, point, cause):
    with pytest.raises(InputError, match=cause):
        kernel_from_points(sky, [point])


@pytest.mark.parametrize(
    "picture",
    [np.zeros((50, 50)), np.full((50, 50), np.nan), np.random.default_rng(0).normal(size=(99, 99))],
)
def test_a_picture_without_stars_is_refused(picture):
    with pytest.raises(InputError, match=r"No stars|No pixel is observed"):
        kernel_from_points(picture)


def test_real_stars_give_the_telescopes_kernel(data, likeness):
    pytest.importorskip("astropy")
    field, fine = (
        read_image(data / "astro_micro/spitzer" / name).pixels
        for name in ("spitzer_example_image.fits", "irac_ch2_flight.fits")
    )
    assert likeness(kernel_from_points(field).kernel, KernelEdits(bin=4).apply(fine)) > 0.95
