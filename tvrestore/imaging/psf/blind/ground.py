"""A scene as marks on a smooth ground: lights in the dark, or ink on paper.

A blur spreads marks over the ground and never takes them beyond it. So the sharp scene is the one
that leaves most of the ground bare (Pan, Hu, Su and Yang, CVPR 2014). That tells a kernel where
edges alone do not: the blur of a thin stroke has crisp edges of its own, which pass for sharp.
"""

import numpy as np
from scipy import ndimage

from tvrestore.imaging.psf.blind.evidence import Evidence

THUMBNAIL = 48  # The shorter side of the copy on which the ground is found,
AROUND = 9  # and the side of the squares in it.
BARE = 8  # The percentile of a square that is its ground.
BOLDEST = 99.8  # The percentile of the marks that becomes 1.


def on_ground(scene: Evidence) -> Evidence:
    """Return how far each pixel stands out from the ground, on the side where the marks are."""
    from PIL import Image

    small = scene.scaled(THUMBNAIL / min(scene.pixels.shape)).pixels
    sign = 1 if np.mean((small - ndimage.median_filter(small, AROUND)) ** 3) >= 0 else -1
    ground = ndimage.gaussian_filter(ndimage.percentile_filter(sign * small, BARE, AROUND), 2.25)
    large = Image.fromarray(ground).resize(scene.pixels.shape[::-1], Image.Resampling.BILINEAR)
    marks = sign * scene.pixels - np.asarray(large)
    marks /= max(float(np.percentile(marks[::2, ::2], BOLDEST)), 1e-3)
    return Evidence(marks, scene.trusted, has_ground=True)
