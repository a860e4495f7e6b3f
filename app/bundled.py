"""Which packages go into the stand-alone app, and their licences."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_LICENCE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)
_REQUIRED = re.compile(r'\brequire\(\s*"([\w.]+)"')
_COMMON_TEXTS = Path("/usr/share/common-licenses")  # Debian's copyright files refer to these.
_PREFACE = """\
tvrestore is under the MIT licence, in LICENSE. The app also holds Python and the packages below,
whose own texts are in the folders beside this file. Qt and the other libraries under the LGPL are
separate files in the app's folder, so you can replace them with your own builds. The sources of Qt
and PySide are at https://download.qt.io, and the LGPL is at https://www.gnu.org/licenses.

"""


@cache
def needed_distributions() -> list[str]:
    """Return all that `tvrestore[all]` needs on this platform, directly or not."""
    seen, waiting = set(), [("tvrestore", "all")]
    while waiting:
        name, extra = wanted = waiting.pop()
        if wanted not in seen:
            seen.add(wanted)
            for need in map(Requirement, metadata.requires(name) or []):
                if need.marker is None or need.marker.evaluate({"extra": extra}):
                    waiting += [(canonicalize_name(need.name), each) for each in ("", *need.extras)]
    return sorted({name for name, _ in seen} - {"tvrestore"})


def modules_of_extras(package: Path) -> list[str]:
    """Return the modules that the package loads by name, when a file first needs one."""
    sources = (file.read_text(encoding="utf-8") for file in package.rglob("*.py"))
    return sorted({name for text in sources for name in _REQUIRED.findall(text)})


def unneeded_modules() -> list[str]:
    """Return what else is installed here, which an optional import could drag in."""
    needed = {*needed_distributions(), "tvrestore", "setuptools", "pyinstaller"}
    return [
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier() and needed.isdisjoint(map(canonicalize_name, owners))
    ]


def write_licences(folder: Path, binaries: Iterable[str]) -> None:
    """Gather the licences of the packages, of Python, and of the system's own `binaries`."""
    shutil.rmtree(folder, ignore_errors=True)
    lines = []
    for name in [*needed_distributions(), "pyinstaller"]:  # Its loader starts the app.
        package = metadata.distribution(name)
        lines.append(f"{name} {package.version}: {_licence_name(package)}")
        for file in package.files or []:
            if _LICENCE.search(str(file)) and file.suffix not in (".py", ".pyc"):
                _copy(
                    Path(str(package.locate_file(file))), folder / name / "-".join(file.parts[1:])
                )
    for place in (sysconfig.get_path("stdlib"), sys.base_prefix):
        _copy(Path(place, "LICENSE.txt"), folder / "python" / "LICENSE.txt")
    for name in _debian_packages(binaries):
        _copy(Path("/usr/share/doc", name, "copyright"), folder / "system" / name)
    for text in ("LGPL-2.1", "LGPL-3", "GPL-2", "GPL-3", "Apache-2.0"):
        _copy(_COMMON_TEXTS / text, folder / "texts" / text)
    (folder / "README.txt").write_text(_PREFACE + "\n".join(lines) + "\n", encoding="utf-8")


def _licence_name(package: metadata.Distribution) -> str:
    entries = package.metadata
    classes = [each for each in entries.get_all("Classifier") or [] if each.startswith("License")]
    named = ", ".join(each.rpartition(":: ")[2] for each in classes)
    stated = entries.get("License-Expression") or named or entries.get("License") or "see its text"
    return stated.splitlines()[0]


def _debian_packages(binaries: Iterable[str]) -> set[str]:
    if not shutil.which("dpkg-query"):
        return set()
    names = [f"*/{Path(file).name}" for file in binaries if file.startswith(("/lib", "/usr/lib"))]
    found = subprocess.run(["dpkg-query", "-S", *names], capture_output=True, text=True).stdout
    return {line.partition(":")[0] for line in found.splitlines()}


def _copy(source: Path, target: Path) -> None:
    if source.is_file():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
