"""The microscopy scene beside Richardson-Lucy, on made stacks.

Name parts to run only those: optics, quality, intensities, speed. Pollen and PSF Generator's kernel
need TVRESTORE_DATA. For large stacks, see stacks.py.
"""

import math
import os
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import tifffile
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve
from skimage.restoration import richardson_lucy

from benchmarks.report import table, timed
from tvrestore import deblur, read_kernel, restore
from tvrestore.imaging.options import Options
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.psf.optics.sampling import peak_widths
from tvrestore.imaging.psf.optics.specimen import filaments, vesicles
from tvrestore.imaging.scenes.microscopy import Microscopy
from tvrestore.imaging.task import Task

DATA = Path(os.environ.get("TVRESTORE_DATA", "no data")) / "volumes"
OIL = "widefield:na=1.4,wavelength=600,immersion=1.515,xy=90,z=220"
AIR = "widefield:na=0.8,wavelength=460,immersion=1,xy=130,z=500"
DEEP = "widefield:na=1.3,wavelength=520,immersion=1.515,sample=1.4,depth=8000,xy=100,z=300"
WATER = "widefield:na=1.2,wavelength=520,immersion=1.33,xy=100,z=250"
CONFOCAL = "confocal:na=1.4,wavelength=600,immersion=1.515,xy=70,z=180"
SHAPE = 32, 128, 128
BEYOND = 4, 8, 8  # The voxels around the frame that a free Richardson-Lucy solves for.
STOPS = 5, 10, 20, 40, 80, 160, 320, 640
PATIENCE = 8  # In seconds. A library that has taken so long is not asked for more iterations.
TIMED = "filaments, oil, 100 photons", "pollen, oil, 200"


def psnr(picture, truth):
    return 10 * np.log10(np.ptp(truth) ** 2 / np.mean((picture - truth) ** 2, dtype=float))


def recorded(specimen, spec, photons, background, frame=...):
    """Return the counts, their truth, the kernel and the background. `photons` is at the peak."""
    kernel = read_kernel(spec).astype(np.float32)
    light = np.maximum(fftconvolve(specimen.astype(np.float32), kernel, "same")[frame], 0)
    scale = photons / light.max()
    counts = np.random.default_rng(11).poisson(scale * light + background).astype(np.float32)
    return counts, scale * specimen[frame] + background, kernel, background


@cache
def stacks():
    """Return cases by name. In those that are cut, the specimen goes on beyond the frame."""
    rng = np.random.default_rng(10)
    inside = np.s_[8:40, 24:152, 24:152]
    cases = {
        "filaments, oil, 100 photons": recorded(filaments(SHAPE, rng), OIL, 100, 2),
        "filaments, air, 200, cut": recorded(filaments((48, 176, 176), rng), AIR, 200, 10, inside),
        "vesicles, deep, 150, cut": recorded(vesicles((48, 176, 176), rng), DEEP, 150, 5, inside),
        "filaments, confocal, 50": recorded(filaments(SHAPE, rng), CONFOCAL, 50, 0.5),
    }
    cases["filaments, water, 150"] = recorded(filaments((40, 96, 112), rng), WATER, 150, 4)
    points = np.zeros(SHAPE)
    points[tuple(rng.integers(4, np.subtract(SHAPE, 4), (80, 3)).T)] = rng.uniform(0.4, 1, 80)
    spots = gaussian_filter(points, (0.5, 1, 1))
    cases["spots, water, 150"] = recorded(spots, WATER, 150, 3)
    cases["spots, confocal, 100"] = recorded(spots, CONFOCAL, 100, 3)
    cases["single voxels, water, 150"] = recorded(points, WATER, 150, 3)
    if DATA.exists():
        pollen, corner = tifffile.imread(DATA / "pollen/truth.tif"), np.s_[:, :128, 128:]
        cases["pollen, oil, 200"] = recorded(pollen[corner], OIL, 200, 2)
        cases["pollen, air, 100, cut"] = recorded(pollen, AIR, 100, 2, corner)
        cases["all the pollen, water, 150"] = recorded(pollen, WATER, 150, 2)
    return cases


def richardson_lucy_at_best(counts, truth, kernel, background):
    """Yield its best PSNR, told the background, under a periodic, a dark and a free boundary."""
    folded = np.zeros(counts.shape, np.float32)
    sides = zip(kernel.shape, counts.shape, strict=True)
    np.add.at(folded, np.ix_(*((np.arange(k) - k // 2) % n for k, n in sides)), kernel)
    spectrum = fft.rfftn(folded)
    periodic = [
        lambda x, s=each: fft.irfftn(s * fft.rfftn(x), x.shape)
        for each in (spectrum, spectrum.conj())
    ]
    blurs = FreeBlur(kernel, counts.shape, (0, 0, 0)), FreeBlur(kernel, counts.shape, BEYOND)
    for apply, adjoint in (periodic, *((blur.apply, blur.adjoint) for blur in blurs)):
        seen, figures = adjoint(counts * 0 + 1).clip(1e-4), []
        point = np.full_like(seen, counts.mean())
        starts = np.subtract(point.shape, counts.shape) // 2
        frame = tuple(map(slice, starts, starts + counts.shape))
        while len(figures) < 1000 and (len(figures) < 10 or figures[-1] > figures[-6]):
            point *= adjoint(counts / (apply(point) + background)).clip(0) / seen
            figures.append(psnr(point[frame] + background, truth))
        yield max(figures)


def quality():
    def row(name, case):
        counts, truth, kernel, _ = case
        path = deblur(counts, kernel, scene="microscopy")
        figures = [psnr(image, truth) for image in path.images]
        ours, theirs = figures[path.suggested], list(richardson_lucy_at_best(*case))
        return name, psnr(counts, truth), *theirs, ours, ours - max(theirs), max(figures) - ours

    header = "stack", "input", "periodic", "dark", "free", "suggested", "gain", "below the best"
    table(
        "PSNR in dB, beside Richardson-Lucy under three boundaries",
        header,
        (row(*each) for each in stacks().items()),
    )


def best_stop(run, truth):
    """Return a library's best PSNR, and its seconds and iterations for that."""
    best = -np.inf, 0, 0
    for stop in STOPS:
        seconds, picture = timed(partial(run, stop))
        if (figure := psnr(picture, truth)) < best[0] - 0.02:
            break
        best = max(best, (figure, seconds, stop))
        if seconds > PATIENCE:
            break
    return best


def speed():
    from RedLionfishDeconv import doRLDeconvolutionFromNpArrays as red_lionfish

    def rows(name, counts, truth, kernel, _):
        kappa = Microscopy(Task.of(counts, kernel, Options(scene="microscopy"))).first_kappa()
        ours = partial(restore, counts, kernel, scene="microscopy", kappa=kappa)
        ours(tolerance=0.5)  # Compiles the loops.
        runs = [timed(partial(ours, tolerance=0.005 * (40 / n) ** 2)) for n in (4, 8, 40)]
        runs = [(seconds, psnr(picture, truth)) for seconds, picture in runs]
        peers = {
            "RedLionfish": lambda n: red_lionfish(counts, kernel, niter=n, method="cpu"),
            "scikit-image": lambda n: richardson_lucy(counts, kernel, n, clip=False),
        }
        for peer, run in peers.items():
            target, theirs, stop = best_stop(run, truth)
            seconds = next((seconds for seconds, figure in runs if figure >= target), np.inf)
            yield name, f"{peer}, {stop}", target, theirs, seconds, theirs / seconds, *runs[-1]

    header = "stack", "library, stop", "its best dB", "its s", "our s to that", "times sooner"
    found = (row for name in TIMED if name in stacks() for row in rows(name, *stacks()[name]))
    table("Time to the best PSNR of Richardson-Lucy", (*header, "our s in all", "our dB"), found)


def intensities():
    z, y, x = np.ogrid[-16:16, -32:32, -32:32]

    def error(radius, spec, photons):
        ball = 1.0 * ((2.5 * z) ** 2 + y**2 + x**2 <= radius**2)
        around = (2.5 * z) ** 2 + y**2 + x**2 <= (radius + 7) ** 2
        counts, truth, kernel, background = recorded(ball, spec, photons, 4)
        result = restore(counts, kernel, scene="microscopy")
        return 100 * ((result - background)[around].sum() / (truth - background).sum() - 1)

    columns = (OIL, 150), (OIL, 1500), (CONFOCAL, 150)
    header = "radius in pixels", "widefield, 150 photons", "widefield, 1500", "confocal, 150"
    rows = ((radius, *(error(radius, *each) for each in columns)) for radius in (1, 3, 6, 12))
    table("Error of the sum over a ball, in percent", header, rows)


def optics():
    def row(mode, lateral, axial, na, index):
        widths = np.array([axial / (index - math.sqrt(index**2 - na**2)), lateral / na]) * 520
        lens = f"na={na},wavelength=520,immersion={index},z={widths[0] / 8},xy={widths[1] / 8}"
        return mode, na, *(peak_widths(read_kernel(f"{mode}{lens},planes=17"))[:2] / 8)

    modes = ("widefield:", 0.51, 0.88), ("confocal:pinhole=0.1,excitation=520,", 0.37, 0.64)
    rows = (row(*mode, *lens) for mode in modes for lens in ((0.4, 1), (1.2, 1.33), (1.4, 1.515)))
    table("Widths over those of the textbooks", ("mode", "aperture", "axial", "lateral"), rows)
    if DATA.exists():
        theirs = tifffile.imread(DATA / "psf/psfgen_gibson_lanni.tif")
        fine = read_kernel("widefield:na=1.4,wavelength=610,immersion=1.5,sample=1.33,xy=50,z=125")
        z, y, x = (side // 2 for side in fine.shape)
        planes, radii = fine[z - 7 : z + 8 : 2], 2 * np.hypot(*(np.mgrid[:16, :16] - 7.5))
        ways = {
            "exact at each voxel": planes[:, y - 15 : y + 16 : 2, x - 15 : x + 16 : 2],
            "interpolated between half pixels, as theirs": np.array(
                [np.interp(radii, np.arange(x + 1), plane[y, x:]) for plane in planes]
            ),
        }
        rows = (
            (way, *(f"{largest_difference(ours, theirs, by):.2%}" for by in (np.sum, np.max)))
            for way, ours in ways.items()
        )
        header = "our model", "with equal sums", "with equal peaks"
        table("Greatest difference from PSF Generator, of its peak", header, rows)


def largest_difference(ours, theirs, scale):
    return np.abs(ours * scale(theirs) / scale(ours) - theirs).max() / theirs.max()


def main():
    parts = {part.__name__: part for part in (optics, quality, intensities, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
