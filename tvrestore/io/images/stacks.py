"""Bare arrays, whose shape alone must tell colour from a stack of planes."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array
from tvrestore.io.images.planes import check_size, label_planes


@dataclass(frozen=True)
class Layout:
    """Which axes of an array are rows, columns and colour. Each other axis counts planes."""

    shape: tuple[int, ...]
    image_axes: tuple[int, ...]

    @staticmethod
    def of_numpy(shape: tuple[int, ...], alpha: bool) -> "Layout":
        """Planes come first. A short last axis holds channels: RGB if 3, or if 4 with `alpha`."""
        shape = (1,) * (2 - len(shape)) + shape
        last = len(shape) - 1
        if last >= 2 and shape[-1] <= 4:
            colour = shape[-1] == 3 or (shape[-1] == 4 and alpha)
            return Layout(shape, (last - 2, last - 1, last) if colour else (last - 2, last - 1))
        return Layout(shape, (last - 1, last))

    @staticmethod
    def of_matlab(shape: tuple[int, ...]) -> "Layout":
        """Planes come last. A third axis of 3 is RGB, as it is to MATLAB's imshow."""
        shape = (1,) * (2 - len(shape)) + shape
        return Layout(shape, (0, 1, 2) if shape[2:3] == (3,) else (0, 1))

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[self.image_axes[0]], self.shape[self.image_axes[1]]

    @property
    def _stack_axes(self) -> list[int]:
        return [axis for axis in range(len(self.shape)) if axis not in self.image_axes]

    def labels(self, name: str = "") -> list[str]:
        sizes = [self.shape[axis] for axis in self._stack_axes]
        return label_planes(name, [("plane", size) for size in sizes])

    def plane(self, array: Array, index: int) -> Array:
        """Return a view of one plane of `array`."""
        check_size(*self.size)
        axes = self._stack_axes
        stack = np.moveaxis(array.reshape(self.shape), axes, range(len(axes)))
        return stack[np.unravel_index(index, stack.shape[: len(axes)])] if axes else stack
