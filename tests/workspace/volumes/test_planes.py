"""Stacks under a flat kernel, where the answer is that of each plane on its own."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore import Cancelled, InputError, restore
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.io.volumes import Stack
from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice, Settings
from tvrestore.workspace.volumes.boxes import default_box, explore_box
from tvrestore.workspace.volumes.kernels import NO_KERNEL, channel_kernel
from tvrestore.workspace.volumes.restoring import restore_stack

SQUARES = np.random.default_rng(0).uniform(0.2, 0.8, (2, 3, 2, 3, 3)).astype("f4")
VALUES = np.kron(SQUARES, np.ones((6, 6), "f4"))
PLAIN = Settings(KernelChoice("gaussian:0.8"), scene="plain", kappa=0.01)


def test_every_plane_is_restored_with_the_kernel_and_kappa_of_its_channel(tmp_path):
    channels = (
        ChannelChoice(),
        ChannelChoice(KernelChoice("disc:1"), 0.05),
        ChannelChoice(NO_KERNEL),
    )
    result = restore_stack(
        Stack.of(VALUES), tmp_path / "a.ome.tif", replace(PLAIN, channels=channels)
    )
    written = tifffile.imread(tmp_path / "a.ome.tif")
    assert result.kappas == (0.01, 0.05, None)
    for time, z in np.ndindex(2, 2):
        for channel, (spec, kappa) in enumerate([("gaussian:0.8", 0.01), ("disc:1", 0.05)]):
            alone = restore(VALUES[time, channel, z], kernel_from_spec(spec), kappa)
            assert_allclose(written[time, channel, z], alone, atol=1e-5)
    assert_array_equal(written[:, 2], VALUES[:, 2])
    assert [file.name for file in tmp_path.iterdir()] == ["a.ome.tif"]


def test_a_mask_holds_in_every_plane_and_a_plane_of_nan_stays(tmp_path):
    values, mask = VALUES[0, :, 0].copy(), np.zeros((18, 18), bool)
    mask[8, 8], values[:, 8, 8], values[1] = True, 50, np.nan
    restore_stack(Stack.of(values), tmp_path / "a.npy", PLAIN, mask=mask)
    written = np.load(tmp_path / "a.npy")
    assert np.isnan(written[1]).all() and written[::2].max() < 1.5
    with pytest.raises(InputError, match="mask is 18x17"):
        restore_stack(Stack.of(values), tmp_path / "a.npy", PLAIN, mask=mask[1:])


def test_a_cancelled_stack_writes_nothing(tmp_path):
    with pytest.raises(Cancelled):
        restore_stack(Stack.of(VALUES), tmp_path / "a.tif", PLAIN, callback=lambda _: True)
    assert not list(tmp_path.iterdir())


def test_the_25_results_of_a_box_have_all_its_planes():
    stack, box = Stack.of(VALUES), (slice(0, 2), slice(3, 15), slice(6, 18))
    path = explore_box(stack, 1, 2, channel_kernel(stack, 2, PLAIN.blur), PLAIN, box)
    assert path.ready.all() and path.progress == 1
    alone = [restore(plane, kernel_from_spec("gaussian:0.8"), 0.01) for plane in VALUES[1, 2]]
    assert_allclose(path.images[12], np.array(alone)[box], atol=0.02)


def test_the_default_box_holds_the_specimen():
    values = np.zeros((12, 700, 500), "u1")
    values[4:8, 600:640:4, 30:70] = 200
    box = default_box(Stack.of(values))
    assert values[box].sum() == values.sum() and values[box].size < values.size / 7
