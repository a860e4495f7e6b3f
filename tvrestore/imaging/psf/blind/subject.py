"""The subject of a picture that is sharp in some parts and soft in others."""

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.edges import Edges
from tvrestore.imaging.psf.blind.evidence import Evidence

CELLS = 12  # Along each side of the picture.
SOFT = 1.25  # The width of edges, in pixels, above which a cell is soft.
# A sharp cell's edges are narrower than this, and than this share of those in the softer cells.
SHARP, SHARP_SHARE = 0.9, 0.45
LEAST_SHARP = 4  # Of 3 x 3 cells. Fewer are a lamp or a chance, and no part of their own.
LEAST_SUBJECT, LEAST_SOFT = 6, 8  # Cells.
SURROUNDING = 0.5  # The share of the frame's rim that a sharp background takes, at least.
LEAST_SIDE = 48


def subject_of(scene: Evidence, edges: Edges) -> tuple[Evidence, bool]:
    """Return the part of the scene whose blur matters, and whether sharp parts were left out.

    A soft middle with sharp surroundings is a subject on which the focus missed. Otherwise the
    sharp part is the subject, and the soft part is a background that is meant to be soft.
    """
    widths = edges.cell_widths(CELLS)
    soft = widths > SOFT
    if soft.sum() < LEAST_SOFT:
        return scene, False
    sharp = widths < min(SHARP, SHARP_SHARE * np.nanpercentile(widths, 85))
    middle = np.zeros_like(sharp)
    middle[CELLS // 4 : -(CELLS // 4), CELLS // 4 : -(CELLS // 4)] = True
    rim = ~np.isnan(widths) & ~np.pad(np.ones((CELLS - 4,) * 2, bool), 2)
    is_missed = (soft & middle).sum() >= max(LEAST_SOFT, 3 * (sharp & middle).sum())
    if is_missed and (rim & ~soft).sum() >= SURROUNDING * rim.sum() and sharp.sum() >= LEAST_SOFT:
        return _kept(scene, ndimage.binary_dilation(middle) & ~(widths <= SOFT)), True
    block = np.ones((3, 3), int)
    core = sharp & (ndimage.convolve(sharp.astype(int), block, mode="constant") >= LEAST_SHARP)
    near = ndimage.binary_dilation(core, block)
    # A straight shake leaves the edges along it sharp, but never those across it as well.
    narrow = edges.sector_widths((near & sharp)[*edges.cells(CELLS)]) < SOFT
    is_subject = (near & sharp).sum() >= LEAST_SUBJECT and (narrow[:2] & narrow[2:]).any()
    if is_subject and soft.sum() >= np.isfinite(widths).sum() / 3:
        return _kept(scene, near & (sharp | np.isnan(widths))), False
    return scene, False


def _kept(scene: Evidence, cells: Array) -> Evidence:
    """Return the box around some cells, with the other cells in it left out."""
    down, right = (np.arange(side) * CELLS // side for side in scene.pixels.shape)
    kept = cells[np.ix_(down, right)]
    box = ndimage.find_objects(kept.astype(np.uint8))[0]
    return scene.cut(box).without(~kept[box]) if min(kept[box].shape) >= LEAST_SIDE else scene
