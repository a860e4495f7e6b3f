"""How the numbers stored in a file stand for pixel values."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from tvrestore.arrays import Array
from tvrestore.errors import InputError

_BLOCK_SAMPLES = 2**18  # Rounding works through blocks that stay in the processor's cache.


@dataclass(frozen=True)
class Encoding:
    """A sample type and its meaning: `pixel = zero + scale * sample`, or a share of full range."""

    dtype: np.dtype
    bits: int
    normalised: bool  # The range of `bits` bits stands for [0, 1].
    scale: float = 1.0
    zero: float = 0.0
    blank: float | None = None  # The sample that stands for NaN.

    @staticmethod
    def of(dtype: DTypeLike, bits: int | None = None) -> "Encoding":
        """Return the usual meaning of samples of this type, of which `bits` bits are used."""
        kind = np.dtype(dtype).newbyteorder("=")
        if kind.kind == "b":
            return Encoding(np.dtype(np.uint8), 1, normalised=True)
        if kind.kind not in "uif":
            found = "complex numbers" if kind.kind == "c" else "text, records or objects"
            raise InputError(f"the array holds {found}. An image needs real numbers.")
        if kind.itemsize > 8:
            kind = np.dtype(np.float64)
        # Wide signed integers hold counts. As a share of their range these would all be 0.5.
        normalised = kind.itemsize <= {"u": 4, "i": 2, "f": 0}[kind.kind]
        return Encoding(kind, bits or 8 * kind.itemsize, normalised)

    @property
    def is_float(self) -> bool:
        return self.dtype.kind == "f"

    @property
    def limits(self) -> tuple[int, int]:
        """The least and greatest integer sample."""
        least = -(2 ** (self.bits - 1)) if self.dtype.kind == "i" else 0
        return least, least + 2**self.bits - 1

    @property
    def step(self) -> float:
        """The difference in pixel value between neighbouring integers."""
        return 1 / (2**self.bits - 1) if self.normalised else self.scale

    @property
    def origin(self) -> float:
        """The pixel value of the sample 0."""
        return -self.limits[0] * self.step if self.normalised else self.zero

    @property
    def for_alpha(self) -> "Encoding":
        """The encoding of an alpha channel stored beside these samples."""
        return replace(Encoding.of(self.dtype, self.bits), normalised=not self.is_float)

    def __str__(self) -> str:
        kind = {"f": "float", "i": "signed", "u": ""}[self.dtype.kind]
        return f"{self.bits}-bit {kind}".strip()

    def decode(self, samples: Array) -> Array:
        """Return the pixel values as a new array: float32, unless that would lose a bit."""
        rescaled = (self.scale, self.zero) != (1, 0)
        wide = rescaled or self.bits > (32 if self.is_float else 16)
        pixels: Array = np.array(samples, np.float64 if wide else np.float32, order="C")
        if self.normalised:
            least, greatest = self.limits
            if least:
                pixels -= least
            pixels /= greatest - least
        elif rescaled:
            pixels *= self.scale
            pixels += self.zero
        if self.blank is not None:
            pixels[samples == self.blank] = np.nan
        return pixels

    def encode(self, pixels: Array, out: Array) -> tuple[int, int]:
        """Fill `out` with the nearest samples. Count the pixels that saturate and the NaN lost."""
        if self.is_float:
            with np.errstate(over="ignore", invalid="ignore"):
                out[...] = pixels
                if self.blank is not None:
                    out[np.isnan(out)] = self.blank
            return 0, 0
        least, greatest = self.limits
        least += self.blank == least
        greatest -= self.blank == greatest
        top = float(greatest) if self.bits < 53 else np.nextafter(float(greatest), 0)
        saturated = lost = 0
        rows = max(1, _BLOCK_SAMPLES // pixels[0].size)
        for start in range(0, len(pixels), rows):
            with np.errstate(over="ignore", invalid="ignore"):
                block = np.subtract(pixels[start : start + rows], self.origin, dtype=np.float64)
                block /= self.step
            np.rint(block, out=block)
            missing = np.isnan(block)
            saturated += int(np.count_nonzero(block < least) + np.count_nonzero(block > top))
            np.clip(block, least, top, out=block)
            if self.blank is not None:
                block[block == self.blank] += 1  # Or a true value would be read as a gap.
            block[missing] = 0
            target = out[start : start + rows]
            target[...] = block
            if self.blank is None:
                lost += int(np.count_nonzero(missing))
            else:
                target[missing] = int(self.blank)
        return saturated, lost
