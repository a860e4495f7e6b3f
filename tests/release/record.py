"""Describe what a release promises, and record it in a folder for the tests beside this file.

At each release, run `python tests/release/record.py tests/release/COMMIT` with that release.
"""

import argparse
import contextlib
import inspect
import io
import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

import tvrestore
from tvrestore import toolkit
from tvrestore.cli import main

COMMANDS = ["window", "deblur", "batch", "demo", "complete"]
RUNS = [
    "deblur in.npy --kernel gaussian:1 -o out.npy --save-recipe lens.tvrecipe --json",
    "deblur in.npy --kernel gaussian:1 --kappa 0.01 -o out.npy --json",
    "deblur in.npy --kernel gaussian:1 --noise 0.05 -o out.npy --json",
    "batch lens.tvrecipe in.npy -o results --json",
    "batch lens.tvrecipe damaged.png -o results --json",
    "complete table.csv -o filled.csv --json",
    "complete table.csv --kappa 0.5 -o filled.csv --json",
    "complete table.csv --delta 0.5 -o filled.csv --json",
    "complete table.csv --factors -o factors.npz --json",
    "deblur absent.png --kernel gaussian:1 -o out.png",
    "deblur in.npy --kernel gaussian:1 -o in.npy",
    "deblur in.npy --kernel gaussian:1 --kappa -1 -o out.npy",
    "complete table.csv -o filled.csv --no-such-flag",
]


def parameters(function):
    """Return the name, kind and default of each parameter."""

    def shown(default):
        return "a function" if inspect.isfunction(default) else repr(default)

    return [
        [p.name, p.kind.name, None if p.default is p.empty else shown(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def calls():
    """Return the parameters of each public function, class and method."""
    found = {}
    for module in (tvrestore, toolkit):
        for name in module.__all__:
            value, title = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[title] = [] if is_error else parameters(value)
            if inspect.isclass(value):
                for method, function in inspect.getmembers(value, inspect.isfunction):
                    if not method.startswith("_"):
                        found[f"{title}.{method}"] = parameters(function)
    return found


def flags():
    """Return what each flag of each command takes."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"tvrestore.cli.{command}").configure(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = {
                    "takes_value": action.nargs != 0,
                    "required": action.required,
                    "choices": action.choices and sorted(map(str, action.choices)),
                }
    return found


def _inputs():
    random = np.random.default_rng(0)
    picture = np.kron(random.random((3, 3)), np.ones((8, 8))) + 0.02 * random.random((24, 24))
    table = random.normal(size=(24, 2)) @ random.normal(size=(2, 6))
    table[random.random(table.shape) < 0.15] = np.nan
    return picture, table


def attributes():
    """Return the public attributes of what the functions return."""
    picture, table = _inputs()
    with tempfile.TemporaryDirectory() as folder:
        tvrestore.write_image(Path(folder, "in.png"), picture)
        read = tvrestore.read_image(Path(folder, "in.png"))
    results = {
        "deblur": tvrestore.deblur(picture, np.ones((3, 3)), 0.01),
        "read_image": read,
        "read_image.metadata": read.metadata,
        "complete_matrix": tvrestore.complete_matrix(table),
        "complete_matrix, kappa": tvrestore.complete_matrix(table, kappa=0.5),
        "fit_classifier": tvrestore.fit_classifier(picture, np.arange(24) % 3, kappa=0.01),
    }
    return {
        call: sorted(name for name in dir(result) if not name.startswith("_"))
        for call, result in results.items()
    }


def _types(value, name=""):
    """Return the JSON type of each entry, by its dotted name."""
    if isinstance(value, dict):
        inner = (_types(item, f"{name}.{key}".lstrip(".")) for key, item in value.items())
        return {name: "object"} | {key: kind for part in inner for key, kind in part.items()}
    if isinstance(value, list):
        return {name: "list"} | (_types(value[0], f"{name}[]") if value else {})
    kinds = {type(None): "null", bool: "boolean", int: "number", float: "number", str: "text"}
    return {name: kinds[type(value)]}


def runs():
    """Return the exit status of each of `RUNS`, and the types in its report."""
    picture, table = _inputs()
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        np.save("in.npy", picture)
        Path("damaged.png").write_bytes(b"\x89PNG\r\n\x1a\n")
        rows = (",".join(f"{x:.3f}".replace("nan", "") for x in row) for row in table)
        Path("table.csv").write_text("\n".join(["a,b,c,d,e,f", *rows]))
        for words in RUNS:
            with (
                contextlib.redirect_stdout(io.StringIO()) as printed,
                contextlib.redirect_stderr(io.StringIO()),
            ):
                status = main(words.split())
            report = _types(json.loads(printed.getvalue())) if "--json" in words else {}
            found[words] = {"status": status, "report": report}
    return found


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for part in (calls, flags, attributes, runs):
        lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in part().items())
        Path(sys.argv[1], f"{part.__name__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
