"""The path of a shaking camera, as small lights draw it in a picture."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.squares import BENT, centred, deviations, reach

THICKEST = 11  # Pixels. A thicker shape is a lamp or a window, and counts as background.
SHORTEST, LONGEST = 6, 110  # Pixels from end to end.
LEAST_CONTRAST = 0.15  # Of the picture's range, above the background.
OUTLINE = 0.3  # A streak ends where it falls to this share of the brightest light nearby.
LIGHTS = 40  # So many of the most isolated shapes are compared.
ALIKE = 0.75  # The least cosine between two streaks of one path.
LAMP, LAMP_CONTRAST = 0.6, 0.2  # A light is this bright, and this far above its background.
GLARE = 7  # The side of the square around each pixel of a light that is left out with it.
MOST_LIGHTS = 0.15  # If lights cover more of a picture than this, they are its subject.
WINDING = 0.5  # An intricacy.
ISLANDS = np.ones((3, 3))


@dataclass(frozen=True, eq=False)
class Streak:
    """The `kernel` that some lights share, and the `place` of the best of them.

    Its `intricacy` is 0 for a round dot, and near 1 for a path that nothing but shake would draw.
    `lights` counts those that drew it.
    """

    kernel: Array
    intricacy: float
    place: tuple[int, int]
    lights: int

    @property
    def is_winding(self) -> bool:
        """Whether it is thin and far from straight, as few things in a scene are."""
        return self.intricacy > WINDING and deviations(self.kernel)[0] > BENT


def without_lights(scene: Evidence) -> Evidence:
    """Return the scene with its small lights left out: their crisp streaks pass for sharp."""
    lights = (thin_light(scene.pixels) > LAMP_CONTRAST) & (scene.pixels > LAMP)
    lost = ndimage.maximum_filter(lights | (~scene.trusted & (scene.pixels > LAMP)), GLARE)
    return scene.without(lost) if 0 < lost.mean() < MOST_LIGHTS else scene


def recurring_streak(pixels: Array) -> Streak | None:
    """Return the thin bright shape that recurs most in a grey picture, if any does."""
    shapes = _shapes(thin_light(pixels))
    if len(shapes) < 2:
        return None
    likeness, shifts = _compared([shape for shape, _ in shapes])
    # Any two dots are alike, so a match counts for more the less it looks like a dot.
    votes = np.maximum(likeness - ALIKE, 0).sum(axis=1) - (1 - ALIKE)
    best = int(np.argmax(np.sqrt(np.abs(votes)) * [_intricacy(shape) ** 2 for shape, _ in shapes]))
    return _merged(shapes, best, likeness[best], shifts[best]) if votes[best] > 1e-3 else None


def streak_at(pixels: Array, point: tuple[float, float], within: float) -> Streak | None:
    """Return the streak that passes `within` some pixels of a point, merged with its likes."""
    light = thin_light(pixels)
    rows, columns = np.ogrid[: light.shape[0], : light.shape[1]]
    away = np.hypot(rows - point[0], columns - point[1]) / within
    near = light * np.maximum(1 - away**2, 0)
    peak = np.unravel_index(near.argmax(), near.shape)
    if near[peak] < LEAST_CONTRAST / 3:
        return None
    for share in (OUTLINE, 1.5 * OUTLINE, 2 * OUTLINE):  # A higher outline parts it from others.
        labels, _ = ndimage.label(light > share * light[peak], ISLANDS)
        box = ndimage.find_objects((labels == labels[peak]).astype(np.uint8))[0]
        if max(light[box].shape) <= LONGEST:
            shapes = [_cut_out(light, labels, labels[peak], box), *_shapes(light)]
            likeness, shifts = _compared([shape for shape, _ in shapes], count=1)
            return _merged(shapes, 0, likeness[0], shifts[0])
    return None


def thin_light(pixels: Array) -> Array:
    """Return what is brighter than its surroundings and thin: a top-hat."""
    smooth = ndimage.gaussian_filter(np.minimum(pixels, 1.3), 0.6, radius=1)
    return smooth - ndimage.grey_opening(smooth, THICKEST)


def _shapes(light: Array) -> list[tuple[Array, tuple[int, int]]]:
    """Return the bright shapes that stand most clear of other light, each with its place."""
    nearby = ndimage.maximum_filter(light, 2 * THICKEST + 1)
    labels, count = ndimage.label((light > OUTLINE * nearby) & (nearby > LEAST_CONTRAST), ISLANDS)
    sums = np.bincount(labels.ravel(), light.ravel() ** 2, count + 1)
    boxes = ndimage.find_objects(labels)
    ranked = []
    for label in np.argsort(-sums[1:])[: 10 * LIGHTS] + 1:
        box = boxes[label - 1]
        length = max(light[box].shape)
        if SHORTEST <= length <= LONGEST:
            around = light[_widened(box, 3 + length // 3)]
            alone = sums[label] / np.sum(around**2)
            ranked.append((alone**3 * light[box].max(), label, box))
    ranked.sort(key=lambda entry: -entry[0])
    return [_cut_out(light, labels, label, box) for _, label, box in ranked[:LIGHTS]]


def _widened(box: tuple[slice, ...], margin: int) -> tuple[slice, ...]:
    return tuple(slice(max(part.start - margin, 0), part.stop + margin) for part in box)


def _cut_out(
    light: Array, labels: Array, label: int, box: tuple[slice, ...]
) -> tuple[Array, tuple[int, int]]:
    box = _widened(box, 2)
    shape = light[box] * ndimage.binary_dilation(labels[box] == label, ISLANDS)
    down, right = ((part.start + part.stop) // 2 for part in box)
    return shape / np.linalg.norm(shape), (down, right)


def _compared(shapes: list[Array], count: int | None = None) -> tuple[Array, Array]:
    """Return the cosine of the first `count` shapes with each shape, and the best shifts."""
    likeness = np.zeros((count or len(shapes), len(shapes)))
    shifts = np.zeros((*likeness.shape, 2), int)
    sizes = np.array([shape.shape for shape in shapes])
    for row, shape in enumerate(shapes[:count]):
        similar = np.flatnonzero((np.abs(np.log(sizes / shape.shape)) < 0.5).all(axis=1))
        grid = [fft.next_fast_len(int(n), real=True) for n in 2 * sizes[similar].max(axis=0)]
        spectrum = fft.rfft2(shape, grid)
        for column in similar:
            overlap = fft.irfft2(spectrum * fft.rfft2(shapes[column], grid).conj(), grid)
            at = np.array(np.unravel_index(overlap.argmax(), grid))
            likeness[row, column] = overlap.max()
            shifts[row, column] = np.where(at > np.array(grid) // 2, at - grid, at)
    return likeness, shifts


def _intricacy(shape: Array) -> float:
    """Return how far a shape is from a round dot of its spread: 0 for the dot, at most 1."""
    places = np.indices(shape.shape) - np.reshape(ndimage.center_of_mass(shape), (2, 1, 1))
    squares = (places**2).sum(axis=0)
    dot = np.exp(-squares / np.average(squares, weights=shape))
    return float(1 - np.sum(dot * shape) / np.linalg.norm(dot) / np.linalg.norm(shape))


def _merged(
    shapes: list[tuple[Array, tuple[int, int]]], chosen: int, likeness: Array, shifts: Array
) -> Streak:
    """Return the median of a shape and its closest matches, thinned to the path at its core."""
    matches = [index for index in np.argsort(-likeness)[:7] if likeness[index] > ALIKE]
    side = 3 * max(shapes[chosen][0].shape) | 1
    stack = np.zeros((len(matches), side, side))
    for layer, index in zip(stack, matches, strict=True):
        shape = shapes[index][0]
        layer[: shape.shape[0], : shape.shape[1]] = shape
        layer[:] = np.roll(layer, shifts[index] + side // 3, (0, 1))
    path = np.median(stack, axis=0)
    # The tone curve and the light's own width thicken a streak. A power undoes the first, and
    # taking away a local mean the second.
    path = np.maximum(path - 0.6 * ndimage.gaussian_filter(path, 2), 0) ** 1.5
    path = centred(path * (path > 0.03 * path.max()), side)
    path = centred(path, 2 * reach(path) + 1)
    return Streak(path, _intricacy(path), shapes[chosen][1], int((likeness > ALIKE).sum()))
