import pytest

from tests.support import boe
from tests.support.venue import Venue


@pytest.fixture
def venue():
    return Venue(boe.VENUE)


@pytest.fixture
def port(venue):
    """Alder's order port."""
    return boe.log_on(venue, "ALDR-BOE1")


@pytest.fixture
def maker(venue):
    return boe.log_on(venue, "ALDR-BQ1")


@pytest.fixture
def purger(venue):
    return boe.log_on(venue, "ALDR-BP1")


@pytest.fixture
def taker(venue):
    """Another firm's order port."""
    return boe.log_on(venue, "BRCH-BOE1")
