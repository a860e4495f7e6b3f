import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import color, data, transform

from tvrestore import InputError
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.experiments.sample import SETUPS, simulate, simulate_setup


@given(st.integers(1, 6), st.integers(1, 6), st.sampled_from(["free", "zero"]), st.booleans())
def test_a_simulation_is_a_true_convolution(rows, columns, boundary, colour):
    random = np.random.default_rng(rows * 7 + columns)
    kernel = random.uniform(0.1, 1, (rows, columns))
    original = random.random((11, 13, 3) if colour else (11, 13))
    capture = simulate(
        Picture(original), KernelChoice("random", kernel), 0, boundary=boundary
    ).picture
    weights = (kernel[..., None] if colour else kernel) / kernel.sum()
    mode = "constant" if boundary == "zero" else "reflect"
    assert_allclose(capture.pixels, ndimage.convolve(original, weights, mode=mode), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "side", "kernel_side", "sigma"),
    [("A", 256, 7, 0.05), ("B", 512, 7, 0.05), ("C", 256, 3, 0.15), ("D", 512, 3, 0.40)],
)
def test_the_setups_follow_table_3_and_equation_36(name, side, kernel_side, sigma):
    setup = simulate_setup(SETUPS[name])
    kernel = resolve_kernel(setup.settings.blur).values
    noise = setup.picture.pixels - ndimage.convolve(setup.original, kernel, mode="constant")
    assert (noise.shape, kernel.shape) == ((side, side), (kernel_side, kernel_side))
    assert noise.std() == pytest.approx(sigma * setup.original.max(), rel=0.01)
    assert setup.settings.boundary == "zero"


def test_the_originals_are_those_of_scikit_image():
    assert_allclose(simulate_setup().original, data.camera() / 255, atol=1e-6)
    portrait = transform.downscale_local_mean(color.rgb2gray(data.astronaut()), 2)
    assert np.abs(simulate_setup(SETUPS["A"]).original - portrait).mean() < 0.015  # Other weights.


def test_the_noise_follows_the_seed():
    first, again, other = (simulate_setup(seed=seed).picture.pixels for seed in (0, 0, 1))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_sample_needs_no_slow_import():
    script = (
        "import sys; import tvrestore.workspace.batch;"
        "from tvrestore.workspace.files import project, reports;"
        "from tvrestore.workspace.experiments import sample;"
        "sample.simulate_setup(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "numba", "skimage", "tifffile", "distributed", "PySide6"} & set(loaded)


@pytest.mark.parametrize(
    ("value", "blur", "noise", "cause"),
    [(1.0, "auto", 0, "known blur"), (1.0, "disc:2", -1, "noise"), (np.nan, "disc:2", 0, "NaN")],
)
def test_an_impossible_simulation_is_refused(value, blur, noise, cause):
    with pytest.raises(InputError, match=cause):
        simulate(Picture(np.full((8, 8), value)), KernelChoice(blur), noise)
