"""Pixels that show no light from the sky: hot and dead ones, saturated ones and empty margins."""

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array, Region
from tvrestore.imaging.psf.stars.finding import known_median
from tvrestore.imaging.scenes.astronomy.sky import Sky

_STRIP, _RING = 256, 4  # Rows at a time; pixels from a suspect to those that give its background.
_HIGH, _CLEAR = 5.0, 3.0  # Deviations: above the background, and sharper than a star can be.
# A star's neighbours hold at least this part of what the kernel gives them. The allowance is for
# sharper stars than the kernel's; in a mosaic it is for their colours too.
_ALLOWANCE, _MOSAIC_ALLOWANCE = 0.4, 0.2
_WIDEST = 0.6  # The kernel may be wrong, so no star is assumed to fall off more gently than this.
_SPILL = 0.1  # Of a hit: neighbours that hold more are part of it.
_FULL = 0.98  # Of the highest value. Cameras scale their colours, so the plateau is not exact.
_PLATEAU = 1e-3
_BURNT_HEIGHT, _BURNT_OUTLINE = 100.0, 0.35  # Deviations; and the part of the highest value.
_BURNT_AREAS = 2.5, 40.0  # Times that of a star at half its height.
_BURNT_TOP = 1.25  # The middle of a core over its mean. A star that is not burnt has 1.6.
_BURNT_PEAK, _BURNT_GROUND = 0.6, 0.1  # Of the highest value: in a core, and two widths from it.
_BESIDE = np.array([[0, -1], [0, 1], [-1, 0], [1, 0]])
_AROUND = np.array([[i, j] for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])


def empty_margins(colours: Array) -> Array:
    """Return the empty pixels that reach the edge: NaN, or black if the sky is far from black."""
    blank, black = np.asarray(np.isnan(colours).any(axis=0)), np.asarray(~colours.any(axis=0))
    step = 1 + 2 * (max(black.shape) // 1024)
    lit = ~(blank | black)[::step, ::step]
    if lit.mean() > 0.25:
        low, usual = np.percentile(colours[0, ::step, ::step][lit], [1, 25], method="nearest")
        blank |= black & (low > usual / 4)
    margins = np.zeros_like(blank)
    for source, target in (blank, margins), (blank.T, margins.T):
        for way in 1, -1:
            if source[::way][0].any():
                target[::way] |= np.logical_and.accumulate(source[::way], axis=0)
    return margins


def saturation_level(colours: Array, observed: Array) -> float | None:
    """Return the value from which pixels are saturated, if the highest ones form a plateau."""
    low = float(colours.min(where=observed, initial=colours[0][observed][:1].max()))
    top = float(colours.max(where=observed, initial=low))
    if top == low:
        return None
    if colours.dtype.kind in "iu" and top >= _FULL * np.iinfo(colours.dtype).max:
        return _FULL * top
    # Noise never leaves so many of the highest pixels so close together, nor does a planet's top.
    counts = [
        np.count_nonzero((colours >= top - share * (top - low)) & observed)
        for share in (_PLATEAU, 20 * _PLATEAU)
    ]
    is_plateau = 5 <= counts[0] < 0.1 * observed.size and counts[0] > counts[1] / 2
    return top - (1 - _FULL) * (top - low) if is_plateau else None


def burnt_cores(plane: Array, observed: Array, sky: Sky, width: float) -> Array:
    """Return the cores of stars that saturated without leaving a plateau of one value.

    Stacking and flat fields make the plateau uneven, and an infrared array leaves a crater. Such a
    core is among the highest in the frame, round, wider than a star, and no higher in its middle.
    Unlike a knot of a bright nebula, it has darkness close around it.
    """
    top = float(plane.max(where=observed, initial=plane[observed][:1].max())) - sky.level
    cores, area = np.zeros(plane.shape, bool), np.pi * width**2 / 4
    if top < _BURNT_HEIGHT * sky.noise:
        return cores
    islands, _ = ndimage.label(observed & (plane > sky.level + _BURNT_OUTLINE * top))
    for label, box in enumerate(ndimage.find_objects(islands), 1):
        core = ndimage.binary_fill_holes(islands[box] == label)
        if _BURNT_AREAS[0] < core.sum() / area < _BURNT_AREAS[1] and core.sum() > 8:
            places, light = np.argwhere(core), plane[box] - sky.level
            short, long = np.linalg.eigvalsh(np.cov(places.T))
            middle = light[tuple(np.rint(places.mean(axis=0)).astype(int))]
            inside = light[core & observed[box]]
            is_flat = not middle > _BURNT_TOP * inside.mean() and inside.max() > _BURNT_PEAK * top
            ground = _ground(plane, box, round(2 * width)) - sky.level
            if long < 2 * short and is_flat and ground < _BURNT_GROUND * top:
                cores[box] |= core & observed[box]
    return cores


def _ground(plane: Array, box: Region, gap: int) -> float:
    """Return the median of the pixels that frame a box at this distance."""
    part = plane[tuple(slice(max(span.start - gap, 0), span.stop + gap) for span in box)]
    return float(known_median(np.concatenate([*part[[0, -1]], *part.T[[0, -1]]]), 0))


def hot_pixels(plane: Array, hidden: Array, skies: list[Sky], kernel: Array) -> Array:
    """Return the pixels that are too sharp to have come through the telescope.

    These are hot and dead pixels and the tracks of cosmic rays. `skies` holds that of the plane,
    or for a mosaic those of the four pixels of its pattern.
    """
    step, margin = 2 if len(skies) == 4 else 1, 2 * _RING
    levels, noises, growths = (
        np.reshape([getattr(sky, name) for sky in skies], (step, step))
        for name in ("level", "noise", "growth")
    )
    found, falls = np.zeros(plane.shape, bool), _falls(kernel)
    for top in range(0, len(plane) if min(plane.shape) > margin else 0, _STRIP):
        rows = slice(max(top - margin, 0), top + _STRIP + margin)
        light = np.where(hidden[rows], np.nan, plane[rows])
        for site in np.ndindex(step, step):
            lattice = light[site[0] :: step, site[1] :: step]
            lattice[:] = (lattice - levels[site]) / noises[site]
        light = np.pad(light.astype(np.float32), margin, "symmetric")
        hits = _hits(light, step, float(growths.mean()), falls)[margin:-margin, margin:-margin]
        found[top : top + _STRIP] = hits[top - rows.start :][:_STRIP]
    return found


def _falls(kernel: Array) -> Array:
    """Return the part of the kernel's peak that its neighbours hold, across and down."""
    padded = np.pad(kernel, 1)
    beside = padded[tuple((np.unravel_index(padded.argmax(), padded.shape) + _BESIDE).T)]
    return np.clip(beside.reshape(2, 2).mean(axis=1) / kernel.max(), 0, _WIDEST)


def _hits(light: Array, step: int, growth: float, falls: Array) -> Array:
    """Find the defects in a padded strip whose sky is 0 and whose noise is 1."""
    strides, flat = np.array([light.shape[1], 1]), light.ravel()

    def ring(pixels: Array) -> Array:
        return np.sort(flat[pixels[..., None] + _RING * _AROUND @ strides], axis=-1)

    def background(pixels: Array) -> Array:
        return ring(pixels)[..., 3:5].mean(axis=-1)

    def deviation(level: Array) -> Array:
        return np.sqrt(1 + growth * np.maximum(level, 0))

    cross = np.zeros((2 * step + 1,) * 2, np.float32)
    cross[step, ::step] = cross[::step, step] = 0.25
    cross[step, step] = 0
    beside = ndimage.correlate(light, cross)
    suspects = np.abs(light - beside) > 0.8 * _HIGH * deviation(beside)
    suspects[: 2 * _RING] = suspects[-2 * _RING :] = False
    suspects[:, : 2 * _RING] = suspects[:, -2 * _RING :] = False
    pixels = np.flatnonzero(suspects)

    allowance = _MOSAIC_ALLOWANCE if step == 2 else _ALLOWANCE
    ground, around = background(pixels), pixels[:, None] + _AROUND @ strides
    height = flat[pixels] - ground
    noise = np.maximum(deviation(ground), np.ptp(ring(pixels)[:, 2:6], axis=1) / 2)  # Or texture.
    neighbours = pixels[:, None] + _BESIDE @ strides
    # On a star's flank the ring overrates the background, so the lower of two is taken.
    grounds = background(neighbours)
    sides = flat[neighbours] - (grounds if step == 2 else np.minimum(grounds, ground[:, None]))
    sides = sides.reshape(-1, 2, 2)
    thin = allowance * falls * height[:, None] - sides.mean(axis=2) > 0.8 * _CLEAR * noise[:, None]
    same_colour = flat[pixels[:, None] + step * _AROUND @ strides]
    # A thin track is thin on both sides, and a blot of two by two on one side in each direction.
    sheer = allowance * falls**2 * height[:, None] - sides.min(axis=2) > _CLEAR * noise[:, None]
    is_crest = (same_colour > flat[pixels, None]).sum(axis=1) <= 3 - 2 * (step == 2)
    is_flank = same_colour.max(axis=1) - ground > 4 * height
    hot = (height > _HIGH * noise) & (thin.any(axis=1) | sheer.all(axis=1)) & is_crest & ~is_flank
    lowest, highest = np.sort(same_colour, axis=1)[:, [1, -2]].T
    dead = lowest - flat[pixels] > _HIGH * noise + highest - lowest

    found = np.zeros(light.shape, bool)
    found.flat[pixels[hot | dead]] = True
    spilt = flat[around[hot]] - background(around[hot])
    least = np.maximum(_HIGH * noise[hot], _SPILL * height[hot])[:, None]
    found.flat[around[hot][spilt > least]] = True
    return found
