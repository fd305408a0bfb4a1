import pytest

from tests.support.rehearsing import Program, Stage


@pytest.fixture
def stage(venue, protocol):
    """Makes a stage for a program with the habits given. Afterwards, all must be as it was."""

    def make(**habits):
        firm = "ALDR" if habits.get("quotes") else "BRCH"
        client = f"{firm}-FIX1" if protocol == "FIX" else {"ALDR": "ALDR-Q1", "BRCH": "BRCH-C1"}[firm]
        return Stage(venue, Program(client, **habits))

    clients = venue.state.config.clients
    yield make
    assert [block for block in venue.run("blocks") if block.set_by == "desk"] == []
    assert not any(row.fault for row in venue.run("clients"))
    assert (venue.state.halts, venue.state.config.clients) == ({}, clients)
