"""A numeric array in a MAT file, as its header describes it."""

from dataclasses import dataclass

from tvrestore.io.decoding import plain

MAX_MEMBERS = 10_000  # Cells and structs with more are passed over.
MAX_NESTING = 6


@dataclass(frozen=True)
class Variable:
    """Where an array is in its file, and its size."""

    route: tuple[str, ...]  # A name, then steps such as ".frames", "{2}" or "(2).gain".
    shape: tuple[int, ...]
    sparse: bool = False
    is_complex: bool = False

    @property
    def name(self) -> str:
        """As in MATLAB: `psf`, `scan.frame` or `frames{2}`."""
        return plain("".join(self.route))
