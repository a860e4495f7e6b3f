"""Where a table can come from: a file, a text, the sample, or a generator."""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvrestore.io.tables.matrices import MatrixOrigin, matrix_table
from tvrestore.io.tables.reading import parse_table, read_table
from tvrestore.io.tables.table import ReadOptions, Table
from tvrestore.low_rank import LowRank
from tvrestore.workspace.tables.settings import Generated


@dataclass(frozen=True)
class Text:
    """A table that is in memory, such as one pasted from a spreadsheet."""

    content: str
    name: str


TableSource = Path | Text | Generated


def load(source: TableSource, options: ReadOptions) -> tuple[Table, LowRank | None]:
    """Return the table, and the whole matrix behind it if that is known."""
    if isinstance(source, Path):
        return read_table(source, options), None
    if isinstance(source, Text):
        return parse_table(source.content.encode(errors="replace"), source.name, options), None
    from tvrestore.learning.simulated import simulate_matrix

    problem = simulate_matrix(source.rows, source.columns, source.rank, source.density)
    origin, reading = MatrixOrigin(".npy"), f"a random matrix of rank {source.rank}"
    table = matrix_table(problem.observed, "generated", reading, origin, ReadOptions())
    return replace(table, layout="generated"), problem.truth


def sample() -> Text:
    """Return a made-up year of daily temperatures, from stations that often fail for weeks."""
    stations, days = 80, np.arange(365)
    random = np.random.default_rng(3)
    north = np.sort(random.uniform(0, 1, stations))[::-1, None]
    inland = random.uniform(0, 1, (stations, 1))
    season = -np.cos(2 * np.pi * (days - 20) / 365)
    spells = [np.convolve(random.normal(size=373), np.hanning(9), "valid") for _ in range(5)]
    reach = np.exp(-(((north - np.linspace(0, 1, 5)) / 0.25) ** 2))
    values = 17 - 14 * north + (6 + 4 * north + 4 * inland) * season + 1.5 * reach @ spells
    values += random.normal(0, 0.4, values.shape)
    failed = random.uniform(size=values.shape) < 0.05
    for station, start in random.integers((stations, 365), size=(4 * stations, 2)):
        failed[station, start : start + random.integers(5, 60)] = True

    first = datetime.date(2025, 1, 1)
    lines = [["station", *(str(first + datetime.timedelta(day)) for day in days.tolist())]]
    for number, row in enumerate(np.where(failed, "", np.char.mod("%.1f", values)).tolist(), 1):
        lines.append([f"Station {number}", *row])
    return Text("".join(",".join(line) + "\n" for line in lines), "made-up-temperatures.csv")
