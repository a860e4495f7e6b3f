"""Made star fields, and the measures that an astronomer takes of stars. None uses the product."""

import numpy as np
from scipy import ndimage, signal

SKY, READ_NOISE = 500.0, 8.0
SIGMA = np.sqrt(SKY + READ_NOISE**2)
PER_SIGMA = np.sqrt(8 * np.log(2))
FINE = 5  # Samples along a pixel's side.


def star(half, width, offset=(0, 0), beta=3.0, trail=0.0):
    """Return a Moffat star of flux 1, summed over each pixel and trailed along a slanting line."""
    line = (np.arange((2 * half + 1) * FINE) - (2 * half + 1) * FINE // 2) / FINE
    total = 0
    for along in np.linspace(-trail / 2, trail / 2, 7 if trail else 1):
        down, across = line[:, None] - offset[0] - 0.6 * along, line - offset[1] - 0.8 * along
        total += (1 + (down**2 + across**2) * 4 * (2 ** (1 / beta) - 1) / width**2) ** -beta
    total = total.reshape(2 * half + 1, FINE, -1, FINE).sum(axis=(1, 3))
    return total / total.sum()


def starlight(shape, places, fluxes, width, **profile):
    """Draw stars. `width` may be a function of the place."""
    widths = [width(place) if callable(width) else width for place in places]
    half = int(5 * max(widths)) + 2
    light = np.zeros(np.add(shape, 2 * half))
    for place, flux, own in zip(places, fluxes, widths, strict=True):
        top, left = np.rint(place).astype(int)
        stamp = flux * star(half, own, place - (top, left), **profile)
        light[top : top + len(stamp), left : left + len(stamp)] += stamp
    return light[half:-half, half:-half]


def lattice(side, step, rng):
    """Return places about `step` apart, each anywhere between pixels."""
    line = np.arange(step * 0.75, side - step / 2, step)
    places = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    return rng.permutation(places + rng.uniform(-2, 2, places.shape))


def exposed(light, rng):
    return rng.poisson(SKY + light) + rng.normal(0, READ_NOISE, light.shape)


def nebula(side, peak, rng):
    """Return turbulent clouds with bright rims, which fade towards the frame's edge."""
    waves = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) * side + 2

    def clouds(power):
        field = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(side, side))) * waves**-power)
        return (field - field.mean()) / field.std()

    front = clouds(2.4)
    light = np.exp(0.5 * clouds(1.8)) * (0.3 + (front > 0) * np.exp(-np.abs(front) / 0.5))
    light *= np.exp(-(np.hypot(*(np.indices((side, side)) - side / 2) / (0.36 * side)) ** 4))
    return peak * ndimage.gaussian_filter(light, 0.6) / np.percentile(light, 99.5)


def blurred(light, kernel):
    return signal.fftconvolve(np.pad(light, len(kernel) // 2, "edge"), kernel, "valid")


def surroundings(image, place, reach):
    """Return the square around a place, and each pixel's offsets from the place."""
    top, left = np.rint(place).astype(int) - reach
    down, across = np.mgrid[top : top + 2 * reach + 1, left : left + 2 * reach + 1]
    return image[down, across], down - place[0], across - place[1]


def local_sky(image, place, radius):
    """Return the median and the deviation of a ring around an aperture."""
    values, down, across = surroundings(image, place, int(1.6 * radius) + 1)
    ring = values[np.abs(np.hypot(down, across) / radius - 1.35) < 0.25]
    level = np.nanmedian(ring)
    return level, 1.4826 * np.nanmedian(np.abs(ring - level))


def flux(image, place, radius, sky=None):
    values, down, across = surroundings(image, place, int(radius) + 1)
    sky = local_sky(image, place, radius)[0] if sky is None else sky
    return np.nansum((values - sky) * np.clip(radius + 0.5 - np.hypot(down, across), 0, 1))


def half_light_radius(image, place, radius):
    sky, radii = local_sky(image, place, radius)[0], np.linspace(0.1, radius, 60)
    values, down, across = surroundings(image, place, int(radius) + 1)
    steps = (np.arange(FINE) - FINE // 2) / FINE
    distances = np.hypot(down[..., None, None] + steps[:, None], across[..., None, None] + steps)
    light = np.broadcast_to(np.nan_to_num(values - sky)[..., None, None], distances.shape)
    curve = np.cumsum(np.histogram(distances, [0, *radii], weights=light)[0])
    return np.interp(curve[-1] / 2, np.maximum.accumulate(curve), radii)


def centroid(image, place, width):
    """Return the centre of light under a Gaussian window as wide as the input's stars."""
    sky = local_sky(image, place, 3 * width)[0]
    for _ in range(12):
        values, down, across = surroundings(image, place, int(2 * width) + 1)
        window = np.exp(-0.5 * (down**2 + across**2) * (PER_SIGMA / width) ** 2)
        light = np.nan_to_num(values - sky) * window
        place = place + np.clip(np.sum([light * down, light * across], (1, 2)) / light.sum(), -1, 1)
    return place


def brightest(image, width, count):
    """Return the places of the brightest compact peaks, away from the edge."""
    image = np.nan_to_num(image, nan=np.nanmedian(image))
    narrow, wide = (ndimage.gaussian_filter(image, k * width / PER_SIGMA) for k in (0.6, 2))
    heights, edge = narrow - wide, int(6.5 * width) + 4
    is_peak = (heights == ndimage.maximum_filter(heights, 2 * int(width) + 3)) & (heights > 0)
    is_peak &= heights > 0.3 * (narrow - ndimage.minimum_filter(wide, 2 * edge))
    places = np.argwhere(is_peak[edge:-edge, edge:-edge]) + edge
    places = places[np.argsort(-heights[tuple(places.T)])[:count]]
    return np.array([centroid(image, place, width) for place in places])


def richardson_lucy(image, kernel):
    """Yield its iterates, from a flat start."""
    estimate = np.full(image.shape, image.mean())
    while True:
        estimate = estimate * blurred(image / blurred(estimate, kernel), kernel[::-1, ::-1])
        yield estimate


def planet(radius, darkening=0.5, phase=0.0):
    """Return a belted globe of brightness 1, in a frame 80 pixels wider, lit from `phase` aside."""
    side = 2 * radius + 80
    down, across = ((np.indices((3 * side, 3 * side)) + 0.5) / 3 - side / 2) / radius
    cosine = np.sqrt(np.maximum(1 - across**2 - down**2 / 0.9, 0))
    light = (cosine > 0) * cosine**darkening * (1 + 0.15 * np.sin(12 * down))
    if phase:
        light *= np.clip(3 * (cosine * np.cos(phase) + across * np.sin(phase)), 0, 1)
    return light.reshape(side, 3, side, 3).mean(axis=(1, 3))


def round_stars(shape, places, fluxes, width):
    """Draw Gaussian stars that measure `width` at half their height."""
    light = np.zeros(shape)
    for place, flux in zip(places, fluxes, strict=True):
        down, across = (
            np.exp(-0.5 * ((np.arange(n) - at) * PER_SIGMA / width) ** 2)
            for n, at in zip(shape, place, strict=True)
        )
        light += flux * np.outer(down / down.sum(), across / across.sum())
    return light
