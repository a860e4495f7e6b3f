"""A program that was written against any release keeps working."""

import json
from pathlib import Path

import pytest

import tvrestore
from tests.release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/calls.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def promised(release, part):
    return json.loads((release / f"{part}.json").read_text())


@every_release
def test_each_call_takes_its_old_arguments_and_needs_no_new_one(release):
    present = record.calls()
    for name, old in promised(release, "calls").items():
        new = present[name]
        by_place = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert new[: len(by_place)] == by_place, name
        assert [each for each in old if each not in new] == [], name
        assert [each for each in new if each not in old and each[2] is None] == [], name


def test_bad_input_is_a_value_error():
    assert issubclass(tvrestore.InputError, ValueError)


@every_release
def test_each_result_keeps_its_attributes(release):
    present = record.attributes()
    for call, names in promised(release, "attributes").items():
        assert set(names) - set(present[call]) == set(), call


@every_release
def test_each_flag_takes_its_old_values_and_no_new_one_is_needed(release):
    present, old = record.flags(), promised(release, "flags")
    for flag, was in old.items():
        now = present[flag]
        assert now["takes_value"] == was["takes_value"], flag
        assert now["choices"] is None or set(now["choices"]) >= set(was["choices"]), flag
    needed = {flag for flag, now in present.items() if now["required"]}
    assert needed <= {flag for flag, was in old.items() if was["required"]}


@every_release
def test_each_run_keeps_its_exit_status_and_the_entries_of_its_report(release):
    present = record.runs()
    for words, was in promised(release, "runs").items():
        now = present[words]
        assert now["status"] == was["status"], words
        # A list that may be empty, such as the notices, promises no first item.
        kept = {name: kind for name, kind in was["report"].items() if name != "notices[]"}
        assert {name: now["report"].get(name) for name in kept} == kept, words
