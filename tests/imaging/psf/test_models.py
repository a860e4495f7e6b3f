import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from scipy.special import j1

from tvrestore.errors import InputError
from tvrestore.imaging.psf.models import MODELS, is_spec, kernel_from_spec, parse_spec
from tvrestore.limits import MAX_KERNEL_SIDE


def axes(kernel):
    """Return the deviations along and across the long axis, and its angle on screen."""
    rows, columns = np.indices(kernel.shape)
    right_and_up = np.stack([columns.ravel(), -rows.ravel()])
    values, vectors = np.linalg.eigh(np.cov(right_and_up, aweights=kernel.ravel(), bias=True))
    angle = np.degrees(np.arctan2(vectors[1, 1], vectors[0, 1]))
    return *np.sqrt(np.abs(values[::-1])), angle


def framed(kernel, side=301):
    return np.pad(kernel, [((side - n) // 2,) * 2 for n in kernel.shape])


def test_a_gaussian_equals_scipys():
    expected = gaussian_filter(framed(np.ones((1, 1))), 1.6)
    assert_allclose(framed(kernel_from_spec("gaussian:1.6")), expected, atol=1e-5)


@given(st.floats(0.3, 12))
def test_a_gaussian_has_its_sigma(sigma):
    assert axes(kernel_from_spec(f"gaussian:{sigma}"))[0] == pytest.approx(sigma, abs=0.04)


@given(st.floats(3, 8), st.floats(0.8, 2), st.floats(-360, 360))
def test_an_elliptical_gaussian_has_its_sigmas_and_angle(major, minor, angle):
    along, across, found = axes(kernel_from_spec(f"gaussian:{major},{minor},{angle}"))
    assert_allclose([along, across], [major, minor], rtol=0.01)
    assert (found - angle + 90) % 180 == pytest.approx(90, abs=0.1)


@given(st.floats(0.75, 9))
def test_a_disc_holds_the_area_that_it_covers_of_each_pixel(radius):
    fine = (np.arange(21 * 40) + 0.5) / 40 - 10.5
    covered = (np.hypot(fine[:, None], fine) < radius).reshape(21, 40, 21, 40).mean(axis=(1, 3))
    kernel = framed(kernel_from_spec(f"disc:{radius}"), 21)
    assert_allclose(kernel * np.pi * radius**2, covered, atol=0.015)


def test_level_motion_is_a_row_with_fractional_ends():
    assert_allclose(kernel_from_spec("motion:5,0"), np.full((1, 5), 0.2))
    assert_allclose(kernel_from_spec("motion:3.5,90").ravel() * 3.5, [0.25, 1, 1, 1, 0.25])


@given(st.floats(9, 120), st.floats(-360, 360))
def test_motion_has_its_length_and_runs_counter_clockwise(length, angle):
    along, across, found = axes(kernel_from_spec(f"motion:{length},{angle}"))
    assert along * np.sqrt(12) == pytest.approx(length, abs=0.35)
    assert across < 0.5
    assert (found - angle + 90) % 180 == pytest.approx(90, abs=10 / length)


@pytest.mark.parametrize("angle", [10, 30, 44.5])
def test_motion_is_equally_heavy_all_along(angle):
    columns = kernel_from_spec(f"motion:91,{angle}").sum(axis=0)[3:-3]
    assert_allclose(columns, 1 / (91 * np.cos(np.radians(angle))), rtol=0.01)


def test_moffat_is_at_half_height_at_half_its_fwhm():
    kernel = framed(kernel_from_spec("moffat:8,2.5"))
    assert kernel[150, 154] / kernel[150, 150] == pytest.approx(0.5)


def test_airy_is_dark_at_its_radius():
    row = framed(kernel_from_spec("airy:6"))[150, 150:]
    phase = 3.8317 * np.arange(1, 20) / 6
    assert_allclose(row[1:20] / row[0], (2 * j1(phase) / phase) ** 2, atol=1e-5)
    assert row[6] < 1e-9


def test_unsharp_is_matlabs():
    printed = [[-0.1667, -0.6667, -0.1667], [-0.6667, 4.3333, -0.6667], [-0.1667, -0.6667, -0.1667]]
    assert_allclose(kernel_from_spec("unsharp"), printed, atol=1e-4)


@pytest.mark.parametrize(
    "form", ["gaussian:{}", "gaussian:3,{},20", "disc:{}", "motion:{},37", "moffat:{},3", "airy:{}"]
)
def test_kernels_change_continuously(form):
    sizes = np.arange(0.3, 3.2, 0.01)
    kernels = np.array([framed(kernel_from_spec(form.format(size)), 41) for size in sizes])
    assert np.abs(np.diff(kernels, axis=0)).max() < 0.05
    assert_allclose(kernels.sum(axis=(1, 2)), 1)
    assert_allclose(kernels, kernels[:, ::-1, ::-1], atol=1e-9)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_ends_of_every_range_give_kernels_within_the_limit(model):
    for values in (
        [parameter.default for parameter in model.parameters],
        [max(parameter.above, 0) + 1e-4 for parameter in model.parameters],
        [min(parameter.at_most, 1e6) for parameter in model.parameters],
    ):
        spec = model.spec(*values)
        assert parse_spec(spec)[0] is model
        kernel = kernel_from_spec(spec)
        assert kernel.sum() == pytest.approx(1)
        assert max(kernel.shape) <= MAX_KERNEL_SIDE


@pytest.mark.parametrize(
    "spec",
    [
        *["gaussian:1e9", "gaussian:nan", "gaussian:-1", "gaussian:0", "gaussian", "gaussian:1,2"],
        *["disc:", "disc:wide", "motion:9", "motion:9,inf", "moffat:3,0", "unsharp:1", "gauss:2"],
    ],
)
def test_bad_specs_are_refused_by_name(spec):
    assert is_spec(spec)
    with pytest.raises(InputError, match=spec):
        kernel_from_spec(spec)


@pytest.mark.parametrize("name", ["disc.png", r"C:\psf\a.csv", "C:1", "gaussian/a.npy", "auto"])
def test_file_names_are_not_specs(name):
    assert not is_spec(name)


def test_case_spaces_and_spelling_are_forgiven():
    assert_allclose(kernel_from_spec(" Disk: 2.5 "), kernel_from_spec("disc:2.5"))


def test_importing_loads_no_scipy():
    code = "import sys, tvrestore.imaging.psf.models; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
