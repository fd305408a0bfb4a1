"""A journal of format 3. Every later release must open it whole: never regenerate the file.

It has seeded trading on all three protocols, and then a runaway from its first trade to its close: a kill, a
bust, a review, a request to be let back in and a probation. It ends at a crash, with incidents still open.
"""

import shutil
from pathlib import Path

import pytest

from mock_exchange.engine.state import State
from mock_exchange.journal.recovery import last_file, reapply, recover
from mock_exchange.journal.store import Journal
from tests.support.incidents import Floor
from tests.support.states import fingerprint
from tests.support.venue import Venue


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("format-3.db"), tmp_path / "journal.db"))


@pytest.fixture
def venue(path, monkeypatch):
    """It starts just after the journal ends, on the configuration that the journal has."""
    journal = Journal(path, read_only=True)
    config, ended = last_file(journal), recover(journal).now
    monkeypatch.setattr("tests.support.venue.START", ended)
    monkeypatch.setattr("mock_exchange.config.reader.parse", lambda *_, **__: config)
    return Venue(path=path)


def test_its_snapshot_and_its_events_agree(path):
    journal, state, kinds = Journal(path, read_only=True), State(), set()
    for event in journal.events_after(0):
        reapply(state, event)
        kinds.add(type(event))
    assert (journal.value("PRAGMA user_version"), len(kinds), state.trades) == (3, 34, 75)
    assert fingerprint(state) == fingerprint(recover(journal))


def test_an_exchange_starts_on_it_with_all_that_it_had(venue):
    assert [(row.kind, row.scope) for row in venue.run("blocks")] == [
        ("kill-switch", "BRCH, but not BRCH-C1"),
        ("risk-monitor", "ALDR"),
    ]
    assert [row.id for row in venue.run("incidents")] == [2, 9, 6, 5, 4, 3, 1, 8]
    closed = venue.run("incidents --all")[-1]
    assert (closed.id, closed.loss, closed.recovered, closed.cause) == (7, 7_800, 56_200, "a bad feed")
    assert venue.row("BRCH-C1").probation_rate == 2


def test_its_incidents_can_be_reported(venue):
    report = Floor.report(venue, "--incident 7")
    assert all(words in report for words in ("BRCH-C1 ran away", "lost $7,800", "rang Birch", "a bad feed"))
