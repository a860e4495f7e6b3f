import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from tvrestore.compiled import compiled


def doubled(number):
    return 2 * number


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_a_damaged_cache_is_made_anew(tmp_path):
    assert compiled(doubled)(2) == 4
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert compiled(doubled)(3) == 6
    again = compiled(doubled)
    assert again(4) == 8 and again.stats.cache_hits


def test_a_full_cache_stops_nothing_and_keeps_no_false_index(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert compiled(doubled)(2) == 4
    assert not list(tmp_path.rglob("*.nbi"))
