import pytest

from tests.support import cboe
from tests.support.venue import Venue


@pytest.fixture
def venue():
    return Venue(cboe.VENUE)


@pytest.fixture
def port(venue):
    return cboe.log_on(venue, "ALDR-PORT1")


@pytest.fixture
def other(venue):
    """The same firm's second order port."""
    return cboe.log_on(venue, "ALDR-PORT2")


@pytest.fixture
def purger(venue):
    return cboe.log_on(venue, "ALDR-PURGE")


@pytest.fixture
def drop(venue):
    return cboe.log_on(venue, "ALDR-ODROP")
