"""The paper's simulated problems: completion (section 7.1) and classification (section 7.2)."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.entries import Entries, from_rows, with_values
from tvrestore.limits import MAX_TABLE_ENTRIES
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators.sampling import Sampling

DELTA_SHARE = 0.001  # Section 7.1 sets delta to this part of the observed sum of squares.


@dataclass(frozen=True, eq=False)
class SimulatedMatrix:
    """Sampled entries of `truth`, and the paper's delta for them."""

    observed: Entries
    truth: LowRank
    delta: float

    @property
    def nuclear_norm(self) -> float:
        return float(self.truth.svd.values.sum())


def simulate_matrix(
    rows: int, columns: int, rank: int, density: float = 0.1, *, noise: float = 0.0, seed: int = 0
) -> SimulatedMatrix:
    """Sample U D V' as in section 7.1. `noise` is relative to the entries' root mean square."""
    if not 1 <= rank <= min(rows, columns):
        raise InputError(f"A {rows}x{columns} matrix cannot have rank {rank}. Choose a lower one.")
    if not 0 < density <= 1:
        raise InputError(f"The density is {density}. Choose one above 0 and at most 1.")
    if max(rows * columns * density, (rows + columns) * rank) > MAX_TABLE_ENTRIES:
        raise InputError(f"That is over {MAX_TABLE_ENTRIES:,} entries. Choose a smaller problem.")
    random = np.random.default_rng(seed)
    left, left_core = np.linalg.qr(random.normal(0, rows**-0.5, (rows, rank)))
    right, right_core = np.linalg.qr(random.normal(0, columns**-0.5, (columns, rank)))
    u, values, vt = np.linalg.svd(left_core * random.uniform(size=rank) @ right_core.T)
    truth = LowRank.of(Svd(left @ u, values, right @ vt.T))

    counts = random.binomial(columns, density, rows)
    seen = [np.sort(random.choice(columns, n, replace=False)).astype(np.int32) for n in counts]
    pattern = from_rows(np.empty(counts.sum()), np.concatenate(seen), counts, columns)
    if not pattern.nnz:
        raise InputError("No entry was sampled. Choose a higher density.")
    entries = Sampling(pattern).apply(truth)
    if noise:
        entries += random.normal(0, noise * np.sqrt(entries @ entries / len(entries)), len(entries))
    return SimulatedMatrix(with_values(pattern, entries), truth, DELTA_SHARE * (entries @ entries))


def simulate_classes(
    classes: int, features: int, samples: int, *, seed: int = 0
) -> tuple[Array, Array, Array]:
    """Return the features, labels and true weights of section 7.2, which takes 20 per feature."""
    random = np.random.default_rng(seed)
    rank = min(classes, features)
    left = random.normal(0, classes**-0.5, (classes, rank))
    right = random.normal(0, features**-0.5, (rank, features))
    weights = left * random.uniform(size=rank) @ right
    points = random.standard_normal((samples, features))
    scores = points @ weights.T + random.normal(0, 0.5**0.5, (samples, classes))
    return points, scores.argmax(axis=1), weights
