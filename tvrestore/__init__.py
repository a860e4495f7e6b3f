"""Take the blur out of a picture and fill the gaps of a table, by conditional gradients.

The names below and those of `tvrestore.toolkit` are the public interface. Every other module is
private. Each name is imported on first use, so that `import tvrestore` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvrestore.errors import Cancelled as Cancelled
    from tvrestore.errors import InputError as InputError
    from tvrestore.imaging.deblur import deblur as deblur
    from tvrestore.imaging.psf.blind import estimate_kernel as estimate_kernel
    from tvrestore.imaging.restore import restore as restore
    from tvrestore.io.images import read_image as read_image
    from tvrestore.io.images import write_image as write_image
    from tvrestore.io.kernels import read_kernel as read_kernel
    from tvrestore.learning.classifier import fit_classifier as fit_classifier
    from tvrestore.learning.completion import complete_matrix as complete_matrix
    from tvrestore.oracles.total_variation import tv_oracle as tv_oracle

__version__ = "0.1.0"

_HOMES = {
    "Cancelled": "errors",
    "InputError": "errors",
    "complete_matrix": "learning.completion",
    "deblur": "imaging.deblur",
    "estimate_kernel": "imaging.psf.blind",
    "fit_classifier": "learning.classifier",
    "read_image": "io.images",
    "read_kernel": "io.kernels",
    "restore": "imaging.restore",
    "tv_oracle": "oracles.total_variation",
    "write_image": "io.images",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tvrestore' has no attribute {name!r}")
    return getattr(import_module(f"tvrestore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
