"""Optional dependencies, imported when a file first needs them."""

from importlib import import_module
from types import ModuleType

from tvrestore.errors import InputError

# What each extra of pyproject.toml installs. Naming these works wherever tvrestore came from.
PACKAGES = {
    "fits": "astropy",
    "raw": "rawpy",
    "heic": "pi-heif",
    "exr": "OpenEXR",
    "microscopy": 'nd2 liffile "czifile<2020"',
    "parquet": "pyarrow",
    "xlsx": "openpyxl defusedxml",
    "mat": "h5py",
    "cluster": '"dask[distributed]"',
}


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install it. `purpose` reads like "Reading FITS"."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the extra tvrestore[{extra}]. "
            f"Install it with: python -m pip install {PACKAGES[extra]}"
        ) from error
