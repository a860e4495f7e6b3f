import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import center_of_mass

from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.models import gaussian, motion
from tvrestore.imaging.psf.normalise import inspect_kernel


def test_flips_and_turns_are_as_seen_on_screen():
    streak = motion(15, 20)
    assert_allclose(KernelEdits(quarter_turns=1).apply(streak), motion(15, 110), atol=1e-12)
    lopsided = np.arange(1.0, 7).reshape(2, 3) / 21
    assert_allclose(KernelEdits(flip_rows=True).apply(lopsided) * 21, [[4, 5, 6], [1, 2, 3]])
    assert_allclose(KernelEdits(flip_columns=True).apply(lopsided) * 21, [[3, 2, 1], [6, 5, 4]])


@given(st.integers(2, 6), st.integers(0, 1))
def test_binning_keeps_the_centre_and_divides_the_width(factor, cut):
    fine = gaussian(2.0 * factor)
    binned = KernelEdits(bin=factor).apply(fine[: len(fine) - cut])
    assert_allclose(center_of_mass(binned), np.array(binned.shape) // 2, atol=1e-3)
    offsets = np.arange(binned.shape[1]) - binned.shape[1] // 2
    pixel = 1 / 12 + (1 / 6 if factor % 2 == 0 else -1 / 12) / factor**2  # The variance of a bin.
    assert binned.sum(axis=0) @ offsets**2 == pytest.approx(4 + pixel, abs=0.01)


def test_the_spitzer_kernel_binned_by_four_stays_in_place(data):
    fits = pytest.importorskip("astropy.io.fits")
    fine = fits.getdata(data / "astro_micro/spitzer/irac_ch2_flight.fits")
    binned = KernelEdits(bin=4).apply(fine)
    assert binned.shape == (21, 21)
    offset = np.subtract(center_of_mass(fine), 40) / 4
    assert_allclose(np.subtract(center_of_mass(binned), 10), offset, atol=0.01)


@pytest.mark.parametrize(("noise", "error"), [(0, 1e-9), (2, 0.05)])
def test_the_background_is_removed(noise, error):
    true = np.pad(gaussian(2), 7)
    counts = 3e4 * true + np.random.default_rng(0).normal(100, noise, true.shape)
    found = KernelEdits(remove_background=True).apply(counts)
    assert np.abs(np.pad(found, [((31 - n) // 2,) * 2 for n in found.shape]) - true).sum() < error


def test_a_kernel_without_a_background_loses_nothing():
    assert_allclose(KernelEdits(remove_background=True).apply(np.ones((7, 7))), 1 / 49)


@pytest.mark.parametrize("edit", [{"bin": 0}, {"bin": 2.5}, {"bin": 10**9}, {"quarter_turns": "1"}])
def test_impossible_edits_are_refused(edit):
    with pytest.raises(InputError, match="whole number"):
        KernelEdits(**edit)


@pytest.mark.parametrize("frame", [(15, 15), (16, 18)])
def test_centring_brings_a_cropped_bead_back_to_the_middle(frame):
    bead = np.outer([1, 4, 1], [1, 4, 1]) / 36
    kernel, (row, column) = np.zeros(frame), np.array(frame) // 2 + (3, -4)
    kernel[row - 1 : row + 2, column - 1 : column + 2] = bead
    assert "3.0 pixels down and 4.0 left" in inspect_kernel(kernel)[1][0]
    np.testing.assert_allclose(KernelEdits(centre=True).apply(kernel), bead)
