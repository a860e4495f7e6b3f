"""Reading and writing pictures, kernels and tables."""

import os

File = str | os.PathLike[str]
