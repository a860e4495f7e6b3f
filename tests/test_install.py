"""The wheel holds all that the product needs, and works away from the checkout."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import tvrestore

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which the wheel alone is installed; its dependencies are this Python's."""
    folder = tmp_path_factory.mktemp("wheel")
    build = ["build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run([sys.executable, "-m", *build], check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    install = ["pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", "site"]
    subprocess.run(
        [sys.executable, "-m", *install, wheel], check=True, capture_output=True, cwd=folder
    )
    return folder / "site"


def run_installed(site, *words, **variables):
    """Run Python with -S, which leaves out the .pth file that leads back to the checkout."""
    folders = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders), **variables}
    done = subprocess.run(
        [sys.executable, "-S", *words],
        cwd=site.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_every_file_of_the_package_and_nothing_else(site):
    def files(folder):
        found = (file for file in (folder / "tvrestore").rglob("*") if file.is_file())
        return {file.relative_to(folder) for file in found if "__pycache__" not in file.parts}

    assert files(site) == files(ROOT)
    information = f"tvrestore-{tvrestore.__version__}.dist-info"
    assert {entry.name for entry in site.iterdir()} == {"tvrestore", information, "bin"}


def test_the_wheel_declares_the_command_and_the_extra_all(site):
    (information,) = site.glob("*.dist-info")
    assert "tvrestore = tvrestore.cli:main" in (information / "entry_points.txt").read_text()
    assert "[gui_scripts]\ntvrestore-window =" in (information / "entry_points.txt").read_text()
    assert "Provides-Extra: all" in (information / "METADATA").read_text(encoding="utf-8")


def test_the_installed_command_shrinks_a_step_edge_by_kappa_over_its_width(site):
    script = """
import sys, numpy, tvrestore
from tvrestore.cli import main
numpy.save("step.npy", numpy.repeat([[0.0] * 4 + [1.0] * 4], 8, axis=0))
numpy.save("identity.npy", [[1.0]])
status = main("deblur step.npy --kernel identity.npy --kappa 0.4 -o out.npy".split())
print(tvrestore.__file__, *numpy.load("out.npy")[0, [0, -1]], sep="\\n")
sys.exit(status)
"""
    *_, origin, left, right = run_installed(site, "-c", script).splitlines()
    assert Path(origin).is_relative_to(site)
    assert [float(left), float(right)] == pytest.approx([0.1, 0.9], abs=0.01)
