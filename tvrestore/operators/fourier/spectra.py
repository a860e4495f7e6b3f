"""Products of whole spectra. Each writes into `out`, which may be one of its factors."""

from tvrestore.arrays import Array
from tvrestore.compiled import compiled
from tvrestore.operators.fourier.lines import conjugate, power, product
from tvrestore.operators.lanes import load, store


@compiled
def times(first: Array, second: Array, out: Array) -> Array:
    """Return the spectrum of a convolution."""
    for line in range(len(out)):
        store(out, line, 0, product(load(first, line, 0), load(second, line, 0)))
    return out


@compiled
def conjugate_times(first: Array, second: Array, out: Array) -> Array:
    """Return the spectrum of a correlation, in which `first` is the conjugate."""
    for line in range(len(out)):
        store(out, line, 0, product(conjugate(load(first, line, 0)), load(second, line, 0)))
    return out


@compiled
def powers(spectrum: Array, out: Array) -> Array:
    """Return the squared moduli in both halves of each line, where they are a real factor."""
    for line in range(len(out)):
        store(out, line, 0, power(load(spectrum, line, 0)))
    return out
