"""What `help()` shows is readable, and every example in a docstring runs."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import tvrestore

ROOT = Path(tvrestore.__file__).parent
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(ROOT.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]
FUNCTIONS = [name for name in tvrestore.__all__ if name.islower()]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_hold_with_only_the_imports_that_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(name), globs={})
    assert tried and not failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_has_short_types_and_all_its_parts(name):
    function = getattr(tvrestore, name)
    text = inspect.getdoc(function)
    assert [part for part in ("Returns:", "Raises:", "Example:", ">>> ") if part not in text] == []
    assert "`" not in text.splitlines()[0]
    assert max(map(len, map(str, inspect.signature(function).parameters.values()))) < 80
