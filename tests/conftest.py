import gc
import itertools
import logging

import pytest
from hypothesis import HealthCheck, settings

from tests.support.venue import Venue

# Seeded, and indifferent to how busy the machine is.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


_homes = itertools.count()


@pytest.fixture(autouse=True)
def _own_folders(tmp_path_factory, monkeypatch):
    """No test may touch the data or the preferences of whoever runs it."""
    home = (
        tmp_path_factory.getbasetemp() / "homes" / str(next(_homes))
    )  # `mktemp` would list every earlier one
    home.mkdir(parents=True)
    monkeypatch.setenv("PITWATCH_DATA", str(home / "data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))


@pytest.fixture(autouse=True)
def _no_internal_errors(request, caplog):
    """The exchange survives an internal error by logging it, so a test would otherwise never notice one."""
    yield
    if not request.node.get_closest_marker("expects_errors"):
        records = caplog.get_records("call")
        errors = [each for each in records if each.levelno >= logging.ERROR and each.name.startswith("mock_")]
        assert not errors, logging.Formatter().format(errors[0])


def pytest_configure(config):
    config.addinivalue_line("markers", "expects_errors: the test makes the exchange log an internal error")
    config.addinivalue_line("markers", "slow: `make test-slow` runs it, and `make test` does not")
    gc.set_threshold(50_000, 10, 10)  # at Python's own, a quarter of a console test's time is collection


def pytest_collection_finish():
    """The modules and the tests are here to stay, so no later collection need walk them."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def venue():
    return Venue()


@pytest.fixture(params=["CMi", "FIX"])
def protocol(request):
    return request.param


@pytest.fixture
def alder(venue, protocol):
    """A market maker's client under Technical Disconnect, on each protocol in turn."""
    return venue.client("ALDR-FIX1" if protocol == "FIX" else "ALDR-Q1")


@pytest.fixture
def birch(venue, protocol):
    """A broker's."""
    return venue.client("BRCH-FIX1" if protocol == "FIX" else "BRCH-C1")


@pytest.fixture
def cedar(venue, protocol):
    """A market maker's client under Cancel on Disconnect."""
    return venue.client("CEDR-FIX1" if protocol == "FIX" else "CEDR-Q1")
