"""The entries of `deblur --json` that a picture and each channel of a stack have alike."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvrestore.imaging.result import DeblurPath
    from tvrestore.workspace.deblur.kernels import Kernel

_FIGURES = "kappas objectives lower_bound lower_bounds suggested iterations status"


def kernel_entry(kernel: "Kernel") -> dict[str, Any]:
    """Return what the report says of a kernel."""
    return {
        "description": kernel.description,
        "spec": kernel.blur.source if kernel.blur.origin == "spec" else None,
        "shape": kernel.values.shape,
    }


def path_entry(path: "DeblurPath | None") -> dict[str, Any] | None:
    """Return the figures of the 25 results, if they were computed."""
    return None if path is None else {name: getattr(path, name) for name in _FIGURES.split()}
