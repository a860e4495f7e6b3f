"""A short, seeded run of `benchmarks.fuzzing`."""

from itertools import islice

import pytest

from benchmarks.fuzzing import SAMPLES, attempt, cases


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_result_or_our_own_error(tmp_path, kind):
    outcomes = set()
    for content, random in islice(cases(kind, seed=0), 40):
        (tmp_path / "input").write_bytes(content)
        outcomes.add(attempt(kind, tmp_path / "input", random))
    assert outcomes == {True, False}  # The damage is neither too slight nor too gross to tell.
