from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvrestore import InputError, read_image
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.optics.spec import Optics
from tvrestore.io.volumes import Channel, Stack, read_stack, write_stack
from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice, Settings
from tvrestore.workspace.files.project import Project, is_stack_project, load_project, save_project
from tvrestore.workspace.volumes.kernels import channel_kernel, channel_kernels, leaves_unchanged
from tvrestore.workspace.volumes.opening import is_restored_whole, with_flat_optics

OPTICS = Settings(KernelChoice("optics"))


def blob(*sigmas, side=15):
    places = np.indices((side,) * 3).T - side // 2
    return np.exp(-0.5 * ((places / sigmas) ** 2).sum(axis=-1)).T.astype("f4")


def deviations(kernel):
    offsets = np.indices(kernel.shape).T - np.array(kernel.shape) // 2
    return np.sqrt((kernel.T[..., None] * offsets**2).sum(axis=(0, 1, 2)))


def cells(*optics, spacing=(300, 100, 100)):
    channels = tuple(Channel(f"dye {at}", None, each) for at, each in enumerate(optics))
    return Stack.of(np.ones((len(optics), 5, 8, 8), "u2"), spacing=spacing, channels=channels)


def test_each_channel_has_the_kernel_of_its_own_light_and_brightfield_has_none():
    lens = Optics(0.9, immersion=1.0)
    stack = cells(
        replace(lens, wavelength=450), replace(lens, wavelength=650), Optics(mode="brightfield")
    )
    blue, red, transmitted = channel_kernels(stack, OPTICS)
    assert "wavelength=450" in blue.description and "z=300" in blue.description
    # The light in the peak goes with 1 / wavelength^2.
    shares = [each.values.max() / each.values[len(each.values) // 2].sum() for each in (blue, red)]
    assert shares[0] / shares[1] == pytest.approx((650 / 450) ** 2, rel=0.2)
    assert leaves_unchanged(transmitted) and "brightfield" in transmitted.notices[0]


def test_a_spec_gives_the_kernel_that_the_same_optics_in_the_file_do():
    stack, spec = (
        cells(Optics(0.9, 500)),
        "widefield:na=0.9,wavelength=500,immersion=1,xy=100,z=300",
    )
    typed, read = (channel_kernel(stack, 0, KernelChoice(each)) for each in (spec, "optics"))
    assert len(typed.values) == 9
    assert_allclose(typed.values, read.values)


def test_what_the_optics_lack_is_named_with_its_channel_and_can_be_given():
    stack = cells(Optics(0.9, 500), Optics(0.9, excitation=561))
    with pytest.raises(InputError, match=r"Channel 1 \(dye 1\).*wavelength"):
        channel_kernels(stack, OPTICS)
    given = (ChannelChoice(), ChannelChoice(KernelChoice("optics:wavelength=600")))
    assert "=600" in channel_kernels(stack, replace(OPTICS, channels=given))[1].description


def test_a_kernel_file_gives_each_channel_its_own_at_the_stack_s_voxels(tmp_path):
    kernels = Stack.of([blob(2, 2, 2, side=21), blob(2, 3, 3, side=21)], spacing=(300, 50, 50))
    write_stack(tmp_path / "psf.tif", kernels)
    settings = Settings(KernelChoice(str(tmp_path / "psf.tif")))
    first, second = channel_kernels(cells(Optics(), Optics()), settings)
    assert_allclose(deviations(first.values), [2, 1, 1], rtol=0.1)
    assert_allclose(deviations(second.values), [2, 1.5, 1.5], rtol=0.1)
    with pytest.raises(InputError, match="2 channels and the stack has 3"):
        channel_kernels(cells(*[Optics()] * 3), settings)


def test_beads_in_the_stack_become_its_kernel():
    scene = np.zeros((21, 80, 80))
    for y, x in ((5, 8), (50, 12), (25, 55)):
        scene[:, y : y + 21, x : x + 21] += 2000 * blob(2, 1.5, 1.5, side=21)
    stack = Stack.of(np.random.default_rng(0).poisson(scene + 20).astype("u2"))
    kernel = channel_kernel(stack, 0, KernelChoice("auto:stars"))
    assert_allclose(deviations(kernel.values), [2, 1.5, 1.5], rtol=0.15)


def test_a_kernel_with_depth_is_turned_in_its_planes_and_flattened_for_a_flat_stack():
    choice = KernelChoice("blob", blob(2, 1, 2), KernelEdits(quarter_turns=1))
    turned = channel_kernel(cells(Optics()), 0, choice).values
    assert_allclose(deviations(turned), [2, 2, 1], rtol=0.01)
    flat = channel_kernel(Stack.of(np.ones((4, 8, 8)), ("time", "y", "x")), 0, choice)
    assert_allclose(flat.values, turned[7] / turned[7].sum(), atol=1e-6)
    assert "plane in focus" in flat.notices[0]


def test_only_all_planes_or_a_kernel_for_stacks_asks_for_the_whole(tmp_path):
    file, psf = tmp_path / "cells.ome.tif", KernelChoice(str(tmp_path / "psf.npy"))
    write_stack(file, cells(Optics(0.9, 450), Optics(0.9, 650)))
    np.save(psf.source, blob(2, 1, 1))
    flat = Settings(KernelChoice("gaussian:1"))
    assert all(
        is_restored_whole(file, s) for s in (OPTICS, Settings(psf), replace(flat, plane="all"))
    )
    for settings in (flat, replace(OPTICS, plane=7), Settings(replace(psf, plane=7))):
        assert not is_restored_whole(file, settings)
    spec = with_flat_optics(file, read_image(file, plane=7), OPTICS).blur.source
    assert "wavelength=650" in spec and "z=" not in spec


def test_a_project_keeps_each_channel_s_kernel_without_its_file(tmp_path):
    write_stack(tmp_path / "cells.tif", cells(Optics(), Optics()))
    write_stack(tmp_path / "psf.tif", Stack.of([blob(2, 1, 1), blob(1, 2, 2)]))
    stack, box = read_stack(tmp_path / "cells.tif"), (slice(1, 4), slice(0, 8), slice(2, 6))
    channels = (ChannelChoice(kappa=0.1), ChannelChoice(kappa=0.2))
    settings = Settings(KernelChoice(str(tmp_path / "psf.tif")), channels=channels)
    kernels = channel_kernels(stack, settings)
    save_project(tmp_path / "p", Project(stack, tmp_path / "cells.tif", settings, region=box))
    (tmp_path / "psf.tif").unlink()
    project = load_project(tmp_path / "p")
    assert is_stack_project(tmp_path / "p") and not is_stack_project(tmp_path / "cells.tif")
    assert (project.picture.sizes, project.region, project.notices) == (stack.sizes, box, ())
    assert [each.kappa for each in project.settings.channels] == [0.1, 0.2]
    for kept, made in zip(channel_kernels(project.picture, project.settings), kernels, strict=True):
        assert_allclose(kept.values, made.values, atol=1e-9)


def test_a_kernel_with_depth_is_centred_on_request():
    aside = np.roll(np.pad(blob(1, 1, 1), 3), (2, -3, 1), (0, 1, 2))
    choice = KernelChoice("blob", aside, KernelEdits(centre=True))
    centred = channel_kernel(cells(Optics()), 0, choice).values
    assert np.unravel_index(centred.argmax(), centred.shape) == tuple(n // 2 for n in centred.shape)
