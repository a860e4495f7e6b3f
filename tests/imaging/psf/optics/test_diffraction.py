import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from tvrestore.errors import InputError
from tvrestore.imaging.psf.models import airy, is_spec, kernel_from_spec
from tvrestore.imaging.psf.optics.spec import Optics, optics_spec, parse_optics

WATER = "na=1.2,wavelength=520,immersion=1.33"


def widths(kernel):
    """Return the full widths at half maximum through the centre, in voxels."""
    found = []
    for axis in range(kernel.ndim):
        index = [side // 2 for side in kernel.shape]
        index[axis] = slice(index[axis], None)
        line = kernel[tuple(index)] / kernel.max()
        below = np.argmax(line < 0.5)
        found.append(2 * np.interp(0.5, line[[below, below - 1]], [below, below - 1]))
    return np.array(found)


def test_it_matches_psf_generator(data):
    theirs = tifffile.imread(data / "volumes/psf/psfgen_gibson_lanni.tif")
    fine = kernel_from_spec("widefield:na=1.4,wavelength=610,immersion=1.5,sample=1.33,xy=50,z=125")
    # Their centre lies between voxels, and they interpolate linearly between radii half a pixel
    # apart, which by itself errs by 1.6% of the peak. So do the same with our radii.
    z, y, x = (side // 2 for side in fine.shape)
    radii = 2 * np.hypot(*(np.mgrid[:16, :16] - 7.5))
    rays = fine[z - 7 : z + 8 : 2, y, x:]
    ours = np.array([np.interp(radii, np.arange(len(ray)), ray) for ray in rays])
    assert_allclose(ours / ours.max(), theirs / theirs.max(), atol=0.001)


@pytest.mark.parametrize(("na", "index"), [(0.4, 1.0), (0.75, 1.0), (1.2, 1.33), (1.4, 1.515)])
@pytest.mark.parametrize(
    ("mode", "lateral", "axial"),
    [("widefield:", 0.51, 0.88), ("confocal:pinhole=0.1,excitation=520,", 0.37, 0.64)],
)
def test_widths_are_those_of_the_textbooks(na, index, mode, lateral, axial):
    across, along = lateral * 520 / na, axial * 520 / (index - np.sqrt(index**2 - na**2))
    spec = f"{mode}na={na},wavelength=520,immersion={index},xy={across / 4},z={along / 4},planes=9"
    assert_allclose(widths(kernel_from_spec(spec)), 4, rtol=0.07)


def test_the_flat_kernel_is_the_airy_pattern():
    ours, pattern = kernel_from_spec(f"widefield:{WATER},xy=65"), airy(0.61 * 520 / 1.2 / 65)
    cores = [k[len(k) // 2, len(k) // 2 :][:12] / k.max() for k in (ours, pattern)]
    assert_allclose(*cores, atol=2e-3)


def test_a_widefield_lens_loses_no_light_out_of_focus_and_a_pinhole_does():
    wide, *confocal = (
        kernel_from_spec(f"{mode}{WATER},xy=80,z=250").sum(axis=(1, 2))
        for mode in ("widefield:", "confocal:pinhole=3,", "confocal:pinhole=1,")
    )
    kept, open_, closed = (sums[len(sums) // 2 + 4] / sums.max() for sums in (wide, *confocal))
    assert kept > 0.97
    assert closed < 0.1 < open_ < 0.7


def test_depth_in_a_mismatched_sample_lengthens_and_skews_the_kernel():
    oil = "widefield:na=1.3,wavelength=520,immersion=1.515,xy=100,z=150,planes=21"
    near, matched, deep, mirrored = (
        kernel_from_spec(f"{oil},{rest}")
        for rest in ("sample=1.33", "depth=1e4", "sample=1.33,depth=1e4", "sample=1.33,depth=-1e4")
    )
    assert_allclose(matched, near, atol=1e-3 * near.max())
    assert deep.max() < 0.7 * near.max()
    assert np.unravel_index(deep.argmax(), deep.shape) == tuple(n // 2 for n in deep.shape)
    assert np.abs(deep - deep[::-1]).max() > 0.1 * deep.max()
    assert_allclose(mirrored, deep[::-1], atol=1e-12)


def test_oblong_pixels_give_an_oblong_kernel():
    spec = optics_spec(Optics(1.2, 520, 1.33), (60, 30))
    rows, columns = widths(kernel_from_spec(spec))
    assert columns / rows == pytest.approx(2, rel=0.03)


def test_a_spec_holds_what_the_file_says():
    spec = optics_spec(Optics(0.75, 512, mode="confocal", pinhole=0.8), (500, 160, 160), planes=5)
    values = {"na": 0.75, "wavelength": 512, "immersion": 1, "pinhole": 0.8, "xy": 160, "z": 500}
    assert parse_optics(spec) == ("confocal", {**values, "planes": 9})
    assert len(kernel_from_spec(spec)) == 9


def test_what_the_file_does_not_say_is_named():
    draft = r"optics:depth=900,wavelength=\?,immersion=\?,z=\? .*mode=confocal"
    with pytest.raises(InputError, match=f"wavelength.*immersion.*step.*{draft}"):
        optics_spec(Optics(aperture=1.4), (None, 65, 65), given="depth=900")
    with pytest.raises(InputError, match="no kernel model for brightfield"):
        optics_spec(Optics(0.75, 512, 1, mode="brightfield"), (65, 65))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("widefield", "lacks the numerical aperture"),
        (f"widefeld:{WATER},xy=100", "names no kernel model"),
        (f"widefield:{WATER},xy=0.1", "pixel size .* nm"),
        (f"widefield:{WATER},xy=?", "must be a number"),
        (f"widefield:{WATER},xy=100,xy=90", "twice"),
        (f"widefield:{WATER},xy=100,pinhole=1", "'pinhole' is none of"),
        ("widefield:na=1.4,wavelength=520,immersion=1.33,xy=100", "below the immersion"),
        ("widefield:na=0.1,wavelength=520,immersion=1,xy=6.5", "too fine"),
    ],
)
def test_a_bad_spec_is_explained(spec, cause):
    assert is_spec(spec)
    with pytest.raises(InputError, match=cause):
        kernel_from_spec(spec)


def test_given_values_add_to_the_file_and_override_it():
    optics = Optics(1.4, mode="brightfield", pinhole=2)
    spec = optics_spec(optics, (90, 90), given="NA=0.8, wavelength=461, mode=confocal")
    assert spec == "confocal:na=0.8,wavelength=461,immersion=1,pinhole=2,xy=90"
