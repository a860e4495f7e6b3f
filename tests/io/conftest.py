import pytest

from tvrestore import InputError


@pytest.fixture
def check_full_disk():
    """Check that a write which runs out of room in its last bytes leaves the earlier file alone."""
    resource = pytest.importorskip("resource")

    def check(file, write):
        write()
        size = file.stat().st_size
        file.write_bytes(b"earlier")
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size - 5, limits[1]))
        try:
            with pytest.raises(InputError, match="cannot be written"):
                write()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert [each.read_bytes() for each in file.parent.iterdir()] == [b"earlier"]

    return check
