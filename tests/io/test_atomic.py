import os
import stat
import subprocess
import sys

import pytest

from tvrestore import InputError
from tvrestore.io.atomic import replacing

WRITER = """
import pathlib, sys
from tvrestore.io.atomic import draft_folder, replacing

with replacing("out") as stream, draft_folder(pathlib.Path()) as folder:
    (folder / "half.png").touch()
    print(flush=True)
    sys.stdin.read()
"""


def write(file, content=b"new", **options):
    with replacing(file, **options) as stream:
        stream.write(content)


def test_drafts_are_left_to_a_live_writer_and_cleared_after_a_killed_one(tmp_path):
    (tmp_path / ".download.0badf00d.part").touch()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        write(tmp_path / "other")
        assert len(list(tmp_path.glob(".*tvrestore*"))) == 3
        writer.kill()
    write(tmp_path / "other")
    assert {file.name for file in tmp_path.iterdir()} == {"other", ".download.0badf00d.part"}


def test_a_write_protected_file_is_refused_even_through_a_link(tmp_path):
    write(tmp_path / "kept", b"old")
    (tmp_path / "kept").chmod(0o444)
    (tmp_path / "link").symlink_to("kept")
    for name in ("kept", "link"):
        with pytest.raises(InputError, match="write-protected"):
            write(tmp_path / name)
    assert (tmp_path / "kept").read_bytes() == b"old"


@pytest.mark.parametrize("links", [True, False])
def test_an_exclusive_write_yields_to_a_file_that_came_meanwhile(tmp_path, monkeypatch, links):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(FileExistsError), replacing(tmp_path / "a", exclusive=True):
        write(tmp_path / "a", b"first", exclusive=True)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"a": b"first"}


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot sync a folder")
def test_the_content_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    synced = []

    def note(number):
        synced.append((stat.S_ISDIR(os.fstat(number).st_mode), (tmp_path / "a").exists()))

    monkeypatch.setattr(os, "fsync", note)
    write(tmp_path / "a")
    assert synced == [(False, False), (True, True)]
