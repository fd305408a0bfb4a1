import pytest
from hypothesis import HealthCheck, settings

from tests.support.venue import Venue

# Seeded, and indifferent to how busy the machine is.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folders(tmp_path_factory, monkeypatch):
    """No test may touch the data or the preferences of whoever runs it."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PITWATCH_DATA", str(home / "data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))


@pytest.fixture
def venue():
    return Venue()
