import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from tvrestore.errors import InputError
from tvrestore.imaging.psf.beads import kernel_from_beads, measured_kernel
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.imaging.psf.optics.sampling import peak_widths, sampling_notices
from tvrestore.imaging.psf.optics.specimen import made_stack

SIGMAS = np.array([2.2, 1.6, 2.0])
PLACES = [(11.3, 15.6, 14.2), (13.5, 20.1, 55.5), (12.8, 52.4, 30.7)]
WATER = "widefield:na=1.2,wavelength=520,immersion=1.33"


def spot(shape, centre, sigmas=SIGMAS):
    offsets = (np.moveaxis(np.indices(shape), 0, -1) - centre) / sigmas
    return np.exp(-0.5 * (offsets**2).sum(axis=-1))


def recording(places=PLACES, seed=0):
    light = sum(600 * spot((25, 72, 72), place) for place in places)
    return 100 + np.random.default_rng(seed).poisson(light + 20)


def assert_is_spot(kernel, sigmas=SIGMAS, error=0.06):
    """The photon noise on the peak of three beads has a deviation of 2.4%."""
    true = spot(kernel.shape, np.array(kernel.shape) // 2, sigmas)
    assert_allclose(kernel, true / true.sum(), atol=error / true.sum())


@pytest.mark.parametrize("seed", range(3))
def test_beads_are_found_centred_and_freed_of_their_background(seed):
    kernel, (notice,) = measured_kernel(recording(seed=seed))
    assert "3 beads" in notice and "120" in notice
    assert kernel.min() >= 0
    assert_is_spot(kernel)


def test_a_clump_a_cut_bead_and_a_hot_pixel_are_left_out():
    stack = recording([*PLACES, (12, 55, 56), (12, 55, 60), (0, 36, 10)])
    stack[5, 38, 38] = 60000
    kernel, (notice,) = kernel_from_beads(stack)
    assert "3 beads" in notice
    assert_is_spot(kernel)


def test_beads_in_a_plane():
    assert_is_spot(kernel_from_beads(recording()[12])[0], SIGMAS[1:])


def test_the_kernel_is_resampled_to_the_picture():
    kernel, notices = kernel_from_beads(recording(), (200, 50, 50), (100, 65, None))
    assert "resampled" in notices[-1]
    assert_is_spot(kernel, SIGMAS * [2, 50 / 65, 1])


@pytest.mark.parametrize("crop", [np.s_[:], np.s_[:, 30:-30, 30:-30], np.s_[1:-1, 45:-45, 45:-45]])
def test_a_computed_kernel_passes_unchanged(crop):
    kernel = kernel_from_spec(f"{WATER},xy=100,z=250,planes=21")[crop]
    same, notices = measured_kernel(7 * kernel)
    assert not notices
    assert_allclose(same, kernel / kernel.sum())


@pytest.mark.parametrize("move", [np.fft.ifftshift, lambda k: np.pad(k, [(9, 0), (0, 14), (1, 0)])])
def test_a_computed_kernel_is_centred(move):
    kernel, (notice,) = measured_kernel(move(spot((21, 21, 21), 10)))
    assert "centred" in notice
    assert_is_spot(kernel, error=1e-4)


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        (lambda: recording([(0, 0, 0)]), "whole, separate bead"),
        (lambda: np.random.default_rng(0).poisson(50, (9, 40, 40)), "No bead"),
        (lambda: np.ones((9, 40, 40)), "No bead"),
        (lambda: np.minimum(recording(), 400), "saturated"),
        (lambda: made_stack((12, 48, 48)).counts[0], "bead"),
        (lambda: np.full((9, 9, 9), np.nan), "NaN"),
    ],
)
def test_what_holds_no_bead_is_refused(stack, cause):
    with pytest.raises(InputError, match=cause):
        kernel_from_beads(stack())


def test_a_real_bead_is_about_as_wide_as_its_optics_say(data):
    kernel = measured_kernel(tifffile.imread(data / "volumes/psf/measured_na0.85.tif"))[0]
    ideal = kernel_from_spec("widefield:na=0.85,wavelength=520,immersion=1,xy=130,z=300")
    assert_allclose(peak_widths(kernel), 1.2 * peak_widths(ideal), rtol=0.25)


@pytest.mark.parametrize(
    ("voxel", "words"),
    [("xy=130,z=400", []), ("xy=130,z=3000", ["planes"]), ("xy=650", ["pixels"])],
)
def test_coarse_sampling_is_noticed(voxel, words):
    notices = sampling_notices(kernel_from_spec(f"{WATER},{voxel}"))
    assert [notice.split()[1] for notice in notices] == words
