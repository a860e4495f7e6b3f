"""Anisotropic total variation and its oracle (section 6.2, Lemma 2)."""

from __future__ import annotations  # So that help() shows the short names of types.

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, real_array
from tvrestore.errors import InputError
from tvrestore.oracles.flow import GridNetwork
from tvrestore.oracles.flow_guess import guess_flow


@dataclass(frozen=True)
class TotalVariation:
    """The norm TV on pictures of zero mean.

    Attributes:
        pulse: called every few milliseconds while the oracle works; it may raise to stop it.
    """

    pulse: Callable[[], object] = lambda: None

    def norm(self, point: Array) -> float:
        return float(sum(np.abs(np.diff(point, axis=axis)).sum() for axis in (0, 1)))

    def atom(self, eta: Array) -> Array:
        """Return x[eta]: the indicator of the best ratio cut, centred, signed and scaled."""
        if eta.min() == eta.max():
            return np.zeros(eta.shape)
        supplies = eta - eta.mean()
        supplies /= np.abs(supplies).max()
        inside = ratio_cut(supplies - supplies.mean(), self.pulse)
        atom = inside - inside.mean()
        return atom * (-np.sign(supplies[inside].sum()) / self.norm(atom))


def ratio_cut(supplies: Array, pulse: Callable[[], object]) -> Array:
    """Return the set S of pixels with the greatest `|supplies(S)| / perimeter(S)`.

    This is the dual of (31), solved by Dinkelbach's iteration. Every edge gets the best ratio so
    far as its capacity. If all supplies can then be routed, no set has a higher ratio; supplies
    that are trapped mark a set that has. Capacities only rise, so the flow is kept throughout.
    """
    network = GridNetwork(supplies, *guess_flow(supplies, pulse))
    while network.route():
        pulse()
    return network.best_set()


def tv_oracle(eta: ArrayLike) -> Array:
    """Find the flat region of a picture that best follows a gradient.

    This is the linear minimisation oracle of total variation (Lemma 2 of the paper), solved
    exactly by network flow.

    Args:
        eta: Rows x columns, usually the gradient of a loss. Its mean plays no part.

    Returns:
        The zero-mean picture x with TV(x) = 1 that minimises <eta, x>. It takes two values. For a
        constant `eta` it is all zeros.

    Raises:
        InputError: `eta` is not a rectangle of finite real numbers.

    Example:
        >>> import numpy as np
        >>> import tvrestore
        >>> from skimage import data
        >>> atom = tvrestore.tv_oracle(-(data.camera()[::8, ::8] / 255))
        >>> bool(atom[2, 2] > 0 > atom[40, 5])  # The bright sky against the dark coat.
        True
        >>> len(np.unique(atom))
        2
    """
    form = real_array(eta, "Eta")
    if form.ndim != 2 or form.size == 0:
        raise InputError(f"Eta has shape {form.shape}. Give rows and columns.")
    if not np.isfinite(form).all():
        raise InputError("Eta holds NaN or infinite values.")
    return TotalVariation().atom(np.ascontiguousarray(form, dtype=np.float64))
