import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tvrestore.workspace.deblur.masks import read_mask

SPOT = np.zeros((24, 32), bool)
SPOT[5:11, 9:20] = True


@pytest.mark.parametrize(
    ("name", "unmasked", "masked"),
    [
        ("white.png", 0, 255),
        ("flags.png", 0, 1),
        ("lossy.jpg", 0, 255),
        ("red.png", (0, 0, 0), (200, 0, 0)),
        ("layer.png", (255, 255, 255, 0), (0, 0, 0, 255)),
    ],
)
def test_masks_as_people_draw_them(tmp_path, name, unmasked, masked):
    Image.fromarray(np.array([unmasked, masked], np.uint8)[SPOT.astype(int)]).save(tmp_path / name)
    assert_array_equal(read_mask(tmp_path / name), SPOT)
