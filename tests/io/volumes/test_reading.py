import pickle

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from tvrestore import InputError, read_image
from tvrestore.io.volumes import Stack, is_stack, read_stack, whole_series, write_stack

COUNTS = np.random.default_rng(0).integers(0, 60000, (2, 4, 5, 9, 11)).astype("u2")  # TCZYX


def counts(stack):
    return np.rint(stack.pixels * 65535)


@pytest.mark.parametrize("order", ["TCZYX", "TZCYX", "ZCTYX"])
@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"byteorder": ">"}])
def test_any_region_of_an_ome_file_is_that_of_its_array(tmp_path, order, options):
    stored = COUNTS.transpose(["TCZYX".index(axis) for axis in order])
    file = tmp_path / "a.ome.tif"
    tifffile.imwrite(file, stored, photometric="minisblack", metadata={"axes": order}, **options)
    stack = pickle.loads(pickle.dumps(read_stack(file)))
    assert stack.axes == ("time", "channel", "z", "y", "x")
    assert_array_equal(counts(stack), COUNTS)
    region = (slice(1, 5, 2), slice(2, 7), slice(None, -3))
    assert_array_equal(stack.samples(1, 3, region), COUNTS[1, 3][region])


def test_a_hyperstack_gives_its_voxels_names_and_colours(tmp_path):
    tables = [np.outer(colour, np.arange(256)).astype("u1") for colour in ((0, 1, 1), (1, 0, 1))]
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 0.3, "LUTs": tables}
    metadata["Labels"] = ["DAPI", "GFP"] * 5
    stored = COUNTS[0, :2].swapaxes(0, 1)
    tifffile.imwrite(tmp_path / "a.tif", stored, imagej=True, resolution=(10, 8), metadata=metadata)
    stack = read_stack(tmp_path / "a.tif")
    assert stack.spacing == (300, 125, 100)
    assert [(each.name, each.colour) for each in stack.channels] == [
        ("DAPI", (0, 255, 255)),
        ("GFP", (255, 0, 255)),
    ]
    assert_array_equal(counts(stack), COUNTS[0, :2])
    assert_array_equal(stack.read(0, 1)[2], read_image(tmp_path / "a.tif", plane=5).pixels)


@pytest.mark.parametrize("channels", [2, 4])
def test_samples_are_channels_and_none_is_alpha(tmp_path, channels):
    stored = np.moveaxis(COUNTS[0, :channels], 0, -1)
    np.save(tmp_path / "a.npy", stored)
    colours = "rgb" if channels == 4 else "minisblack"
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric=colours, planarconfig="contig")
    for name in ("a.npy", "a.tif"):
        stack = read_stack(tmp_path / name)
        assert stack.axes == ("channel", "z", "y", "x")
        assert_array_equal(counts(stack), COUNTS[0, :channels])


def test_bare_planes_are_depth_in_every_format(tmp_path):
    volume = COUNTS[0, 0]
    np.save(tmp_path / "a.npy", volume)
    savemat(tmp_path / "a.mat", {"setting": 3.0, "cells": np.moveaxis(volume, 0, 2)})
    tifffile.imwrite(tmp_path / "pages.tif", volume, metadata=None)
    for plane in volume:
        tifffile.imwrite(tmp_path / "appended.tif", plane, append=True)
    for file in tmp_path.iterdir():
        stack = read_stack(file)
        assert (stack.axes, stack.notices, is_stack(file)) == (("z", "y", "x"), (), True)
        assert_array_equal(counts(stack), volume)


def test_a_volume_that_a_script_saved_as_channels_is_depth(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", COUNTS.reshape(40, 9, 11), imagej=True)
    stack = read_stack(tmp_path / "a.tif")
    assert stack.sizes == (1, 1, 40, 9, 11) and "taken as depth" in stack.notices[0]


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.npy"])
def test_damage_gives_values_or_one_plain_error(tmp_path, name):
    file, random = tmp_path / name, np.random.default_rng(0)
    write_stack(file, Stack.of(COUNTS[0, :2, :2], spacing=(300, 100, 100)))
    whole, refused = np.frombuffer(file.read_bytes(), "u1"), 0
    for _ in range(60):
        damaged = whole.copy()
        damaged[random.integers(0, 900 if "tif" in name else 128, 3)] = random.integers(0, 256, 3)
        file.write_bytes(damaged.tobytes())
        try:
            assert read_stack(file).read(region=(slice(2), slice(9), slice(11))).ndim == 3
        except InputError as error:
            refused += str(error).startswith(f"{file}: ")
    assert refused


def test_each_series_can_be_chosen_and_the_others_are_named(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(COUNTS[0, 0], metadata={"axes": "ZYX", "Name": "left"})
        tiff.write(COUNTS[1, 1, :2], metadata={"axes": "TYX", "Name": "right"})
    assert "2 stacks" in read_stack(tmp_path / "a.ome.tif").notices[0]
    second = read_stack(tmp_path / "a.ome.tif", whole_series("all:right"))
    assert (second.axes, second.notices) == (("time", "y", "x"), ())
    assert_array_equal(counts(second), COUNTS[1, 1, :2])
    with pytest.raises(InputError, match="no stack"):
        read_stack(tmp_path / "a.ome.tif", 2)


def test_a_colour_picture_is_no_stack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((8, 8, 3), "u1"), photometric="rgb")
    assert not is_stack(tmp_path / "a.tif")
    assert not is_stack(tmp_path / "missing.tif")


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {"compression": "zlib"}])
def test_a_file_that_is_cut_short_is_refused(tmp_path, options):
    file = tmp_path / "a.tif"
    tifffile.imwrite(file, COUNTS[0, 0], **options)
    file.write_bytes(file.read_bytes()[:700])
    with pytest.raises(InputError, match=r"a\.tif: "):
        counts(read_stack(file))


def test_a_file_that_changes_while_it_is_open_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", COUNTS[0, 0])
    stack = read_stack(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", COUNTS[0])
    with pytest.raises(InputError, match="has changed"):
        stack.read()


def test_an_array_may_have_its_axes_in_any_order():
    stack = Stack.of(COUNTS[0].transpose(2, 3, 1, 0), ("y", "x", "z", "channel"))
    assert_array_equal(counts(stack), COUNTS[0])
    with pytest.raises(InputError, match="a name for each axis"):
        Stack.of(COUNTS, ("y", "x"))


def test_the_files_of_three_makers_agree_with_their_libraries(data):
    nd2, czifile, liffile = map(pytest.importorskip, ("nd2", "czifile", "liffile"))
    folder = data / "volumes" / "vendor"
    for name in ("zstack.nd2", "multichannel.nd2"):
        assert_array_equal(counts(read_stack(folder / name)), nd2.imread(folder / name))
    optics = read_stack(folder / "multichannel.nd2").optics
    assert [each.wavelength for each in optics] == [None, 450, 512, 595]
    assert read_stack(folder / "zstack.nd2").optics[0].mode == "confocal"  # A spinning disc.

    spindle = read_stack(folder / "spindle.czi")
    assert_array_equal(counts(spindle), czifile.imread(str(folder / "spindle.czi")).squeeze())
    assert_allclose(spindle.spacing, (320, 90.6, 90.6), atol=0.05)
    assert [(each.aperture, each.wavelength) for each in spindle.optics] == [(1.2, 568), (1.2, 517)]

    sideways = read_stack(folder / "xz.lif", "xzy")
    expected = liffile.imread(folder / "xz.lif", 1)[:, 1].swapaxes(0, 1)  # From Y, C, Z and X.
    assert_array_equal(sideways.samples(0, 1), expected)
    assert (sideways.optics[0].mode, round(sideways.optics[0].pinhole, 2)) == ("confocal", 0.8)
