import math

import numpy as np
import pytest

from tvrestore import InputError
from tvrestore.workspace.deblur.settings import KernelChoice, Settings


@pytest.mark.parametrize(
    ("blur", "origin"),
    [
        (KernelChoice("disc:9"), "spec"),
        (KernelChoice("auto"), "search"),
        (KernelChoice("auto:stars"), "search"),
        (KernelChoice("psf.fits"), "file"),
        (KernelChoice(r"C:\psf.png"), "file"),
        (KernelChoice("auto", [[1.0]]), "values"),
    ],
)
def test_the_origin_of_a_blur(blur, origin):
    assert blur.origin == origin


def test_settings_compare_by_value_and_keep_their_own_kernel():
    values = np.ones((3, 3))
    first, second = (Settings(KernelChoice("pasted", values)) for _ in range(2))
    values[0, 0] = 2
    assert first == second and hash(first) == hash(second)
    assert first != Settings(KernelChoice("pasted", values))
    assert first != Settings(KernelChoice("pasted", np.ones((1, 9))))
    assert not first.blur.values.flags.writeable


@pytest.mark.parametrize(
    "given",
    [
        {"kappa": 0},
        {"kappa": math.nan},
        {"noise": math.inf},
        {"kappa": 1, "noise": 1},
        {"tolerance": -1},
        {"tolerance": 1},
        {"memory": 2},
        {"method": "fast"},
        {"boundary": "wrap"},
        {"depth": 12},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Settings(**given)
