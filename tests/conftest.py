import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test files; tests that need it are skipped without it."""
    folder = os.environ.get("TVRESTORE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TVRESTORE_DATA does not name the folder of public test files")
    return Path(folder)
