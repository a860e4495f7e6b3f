import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tvrestore.cli import main


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"kappa": 0.01, "blur": {"source": "disc:1"}}
    Path("r").write_text(
        json.dumps({"format": "tvrestore recipe", "version": 1, "settings": settings})
    )
    np.save("good.npy", np.eye(16))
    Path("bad.npy").write_text("not an array")


def test_the_summary_and_the_status_say_what_failed(capsys):
    assert main(["batch", "r", "bad.npy", "-o", "out", "good.npy", "--format", "tif"]) == 1
    out, err = capsys.readouterr()
    assert out.splitlines() == [
        f"good.npy -> {Path('out/good.tif')}",
        "1 restored, 0 skipped, 1 failed.",
        "Failed: bad.npy",
    ]
    assert err.count("\n") == err.count("bad.npy") == 1


def test_a_second_run_reports_as_json_that_it_had_nothing_to_do(capsys):
    assert main(["batch", "r", "good.npy", "-o", "out", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"][0]["kappa"] == 0.01
    assert main(["batch", "r", "good.npy", "-o", "out", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["skipped"] == 1


def test_a_picture_in_place_of_the_recipe_is_bad_input(capsys):
    assert main(["batch", "good.npy", "good.npy", "-o", "out"]) == 2
    assert "good.npy: this is not a recipe" in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_misspelt_scheduler_address_gets_one_line_and_a_clean_exit():
    pytest.importorskip("distributed")
    words = ["batch", "r", "good.npy", "-o", "out", "--scheduler", "tcp://127.0.0.1:port"]
    done = subprocess.run(
        [sys.executable, "-m", "tvrestore", *words], capture_output=True, text=True
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1
