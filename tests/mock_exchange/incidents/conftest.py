import pytest

from tests.support.incidents import Floor


@pytest.fixture
def floor(tmp_path):
    floor = Floor(tmp_path / "journal.db")
    floor.wait(2)
    return floor
