"""Section 7.3 of the paper again: setups A to D, Table 4, Figure 1, and what each part gives.

`--figure FILE` also draws the envelopes of Figure 1.
"""

import sys
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

from benchmarks.report import table, timed
from benchmarks.scoring import psnr
from tvrestore import deblur, toolkit
from tvrestore.imaging.deblur import warm_up
from tvrestore.imaging.options import Options
from tvrestore.imaging.scenes.plain import Plain
from tvrestore.imaging.task import Task
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.experiments.metrics import nu
from tvrestore.workspace.experiments.sample import SETUPS, simulate_setup

# Table 4: runs, and the least, mean and most iterations; then the fall in nu that the text reports.
PUBLISHED = {
    "A": ("6", "4 / 9.00 / 12", "about 25%"),
    "B": ("9", "4 / 7.89 / 11", "about 25%"),
    "C": ("6", "17 / 17.17 / 18", "80%"),
    "D": ("6", "16 / 16.00 / 16", "72%"),
}
PATIENCE = 4  # Runs without progress in nu that end an experiment.


@dataclass(frozen=True)
class Experiment:
    name: str
    original: np.ndarray
    picture: np.ndarray
    kernel: np.ndarray

    @classmethod
    def of(cls, name):
        setup = simulate_setup(SETUPS[name])
        kernel = resolve_kernel(setup.settings.blur).values
        return cls(name, setup.original, setup.picture.pixels, kernel)

    def run(self, kappa, **settings):
        return deblur(self.picture, self.kernel, kappa, boundary="zero", **settings)

    def usual_kappa(self):
        return Plain(
            Task.of(self.picture, self.kernel, Options(scene="plain", boundary="zero"))
        ).first_kappa()

    def best(self, path):
        """Return the least nu along a path, with its kappa and its PSNR."""
        errors = [nu(image, self.original) for image in path.images]
        index = np.argmin(errors)
        return errors[index], path.kappas[index], psnr(path.images[index], self.original)

    def sweep(self):
        """Raise the working kappa by 2**(1/4) from run to run, while nu improves.

        As in the paper the first is an underestimate: here an eighth of the usual working kappa.
        """
        first = self.usual_kappa() / 8
        runs, errors = [], []
        while not errors or len(errors) - np.argmin(errors) <= PATIENCE:
            runs.append(timed(lambda: self.run(first * 2 ** (len(errors) / 4), method="paper")))
            errors.append(self.best(runs[-1][1])[0])
        return runs


def envelopes(paths):
    """Return the kappas that the runs reach, and the least and greatest objective at each."""
    objectives = np.full((len(paths), len(paths) + 24), np.nan)
    for level, path in enumerate(paths):
        objectives[level, level : level + 25] = path.objectives
    kappas = paths[0].kappas[0] * 2 ** (np.arange(objectives.shape[1]) / 4)
    return kappas, np.nanmin(objectives, axis=0), np.nanmax(objectives, axis=0)


def counts(experiments, sweeps):
    for experiment, runs in zip(experiments, sweeps, strict=True):
        steps = [path.iterations for _, path in runs]
        ours = f"{min(steps)} / {np.mean(steps):.2f} / {max(steps)}"
        _, low, high = envelopes([path for _, path in runs])
        seconds = np.mean([seconds for seconds, _ in runs])
        their_runs, theirs, _ = PUBLISHED[experiment.name]
        width = f"{(high / low - 1).max():.1%}"
        yield experiment.name, their_runs, len(runs), theirs, ours, f"{seconds:.1f}", width


def errors(experiments, sweeps):
    for experiment, runs in zip(experiments, sweeps, strict=True):
        trivial = nu(experiment.picture, experiment.original)
        paper = min(experiment.best(path) for _, path in runs)
        seconds, path = timed(lambda e=experiment: e.run(None))
        cells = [
            f"{error:.3f} ({1 - error / trivial:.0%}), {decibels:.1f} dB"
            for error, _, decibels in (paper, experiment.best(path))
        ]
        yield (
            experiment.name,
            f"{trivial:.3f}",
            PUBLISHED[experiment.name][2],
            *cells,
            f"{seconds:.1f}",
        )


def without_gradient_point(experiment, kappa):
    """Return the objective at zero, and after each of 50 steps with iterates and atoms alone."""
    operator = toolkit.Convolution(
        experiment.kernel, np.ones(experiment.picture.shape, bool), "zero"
    )
    loss = toolkit.Quadratic(operator.target(experiment.picture))
    problem, history = toolkit.Problem(loss, operator, toolkit.TotalVariation()), []
    steps = toolkit.composite_steps(problem, kappa, toolkit.Memory(problem, 48))
    toolkit.solve(steps, limit=50, callback=lambda step: history.append(step.objective))
    return 0.5 * loss.target @ loss.target, history


def ablations(experiment):
    kappa = experiment.usual_kappa()
    optimum = experiment.run(kappa, tolerance=1e-4).objectives[12]
    at_zero, plain = without_gradient_point(experiment, kappa)
    histories = {"paper, no gradient point": plain}
    for memory in (3, 12, 48, 150):
        path = experiment.run(kappa, method="paper", memory=memory)
        histories[f"paper, memory {memory}"] = path.history
    histories["accelerated"] = experiment.run(kappa).history
    with patch.object(toolkit.TotalVariation, "atom", lambda self, eta: np.zeros(eta.shape)):
        histories["accelerated, no flow atom"] = experiment.run(kappa).history
    for variant, history in histories.items():
        above = f"{history[-1] / optimum - 1:.2%}"
        yield experiment.name, variant, len(history), f"{history[-1] / at_zero:.3f}", above


def draw(file, experiments, sweeps):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3), layout="constrained")
    for axes, experiment, runs in zip(figure.subplots(1, 4), experiments, sweeps, strict=True):
        paths = [path for _, path in runs]
        kappas, low, high = envelopes(paths)
        accelerated = experiment.run(paths[len(paths) // 2].kappas[12])
        axes.fill_between(kappas, low, high, color="C0", alpha=0.3, linewidth=0)
        axes.loglog(kappas, low, "C0", label="paper: envelopes")
        axes.loglog(kappas, high, "C0")
        axes.loglog(accelerated.kappas, accelerated.objectives, "C1", label="accelerated")
        best = min(map(experiment.best, paths))[1]
        axes.axvline(best, color="grey", linestyle=":", label="paper: least ν")
        axes.set(title=f"Setup {experiment.name}", xlabel="kappa")
    figure.axes[0].set_ylabel("objective")
    figure.axes[0].legend(frameon=False)
    figure.savefig(file, dpi=90)


def main():
    warm_up()
    experiments = [Experiment.of(name) for name in SETUPS]
    sweeps = [experiment.sweep() for experiment in experiments]
    header = ["setup", "runs, published", "ours", "iterations, published", "ours", "s per run"]
    table("Table 4", [*header, "widest envelope"], counts(experiments, sweeps))
    header = [
        "setup",
        "ν of the capture",
        "fall, published",
        "paper's method",
        "accelerated",
        "its s",
    ]
    table("The least error ν", header, errors(experiments, sweeps))
    header = ["setup", "variant", "iterations", "objective over that at 0", "above the optimum"]
    table("Ablations", header, (row for e in experiments[::2] for row in ablations(e)))
    if "--figure" in sys.argv:
        draw(sys.argv[sys.argv.index("--figure") + 1], experiments, sweeps)


if __name__ == "__main__":
    main()
