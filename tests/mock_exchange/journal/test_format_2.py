"""A journal as release 0.2 wrote it. Every later one must open it whole: never regenerate the file.

It has every kind of event, on all three protocols. It ends at a crash, in the middle of a mass cancel that
its last snapshot had caught too.
"""

import shutil
from pathlib import Path

import msgspec
import pytest

from mock_exchange.engine.events import AnyEvent
from mock_exchange.engine.state import State
from mock_exchange.journal.recovery import reapply, recover
from mock_exchange.journal.store import Journal
from tests.support import boe
from tests.support.peers import CALL, PUT
from tests.support.states import as_in_format_2, fingerprint
from tests.support.venue import Venue

DROP_COPY = """
[[clients]]
id = "ALDR-COPY"
firm = "Alder Markets"
api = "fix"
efid = "ALDR"
drop_copy = "all"
"""


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("format-2.db"), tmp_path / "journal.db"))


@pytest.fixture
def venue(path):
    return Venue(boe.VENUE + DROP_COPY, path)


def test_its_snapshot_and_its_events_agree_and_it_holds_every_kind(path):
    journal, state, kinds = Journal(path, read_only=True), State(), set()
    for event in journal.events_after(0):
        reapply(state, event)
        kinds.add(type(event))
    assert (len(kinds), list(state.sweeping)) == (31, ["CEDR-Q1"])
    assert fingerprint(as_in_format_2(state)) == fingerprint(as_in_format_2(recover(journal)))


def test_an_exchange_starts_on_it_with_all_that_it_had(venue):
    assert [(row.id, row.price, row.quantity, row.filled) for row in venue.run("orders")] == [
        ("big-r", "4.00", 14, 5),
        ("last", "0.25", 1, 0),
    ]
    assert [(row.kind, row.scope) for row in venue.run("blocks")] == [
        ("lockout", "ALDX in SPY"),
        ("block", "BRCH (sell side)"),
        ("kill-switch", "CEDR"),
    ]
    assert [(row.kind, row.acknowledged_by) for row in venue.run("alerts --all")] == [
        ("logoff", None),
        ("trip", None),
        ("logon-refused", "desk"),
    ]
    assert [(row.efid, row.net, row.premium) for row in venue.run("positions")] == [
        ("ALDR", 4, 2_400),
        ("BRCH", -4, 1_600),
    ]
    assert (venue.run("status").halted_underlyings, boe.ids_at(venue)[CALL]) == (["AAPL"], "00000f")


def test_the_mass_cancel_is_finished_and_each_order_is_reported_once(venue):
    cancelled = [name for kind, name, _ in venue.cmi("CEDR-Q1").news() if kind == "cancelled"]
    assert cancelled == [f"c{number}" for number in range(8)]


@pytest.mark.parametrize(
    ("client", "next_number", "reports"),
    [
        ("ALDR-FIX1", 2, "4 F 5 0 4 9 I b b M j F F F 4"),
        ("ALDR-COPY", 1, "0 C 0 C 0 0 D 4 F 5 0 4 F F F F 4 4 4 4 4 4"),
    ],
)
def test_a_fix_session_carries_on_and_is_resent_every_report(venue, client, next_number, reports):
    peer = venue.connect_fix(client, next_number=next_number)
    peer.log_on(reset=False)
    peer.read()
    peer.send("2", "7=1|16=0|")
    assert " ".join(message.get(150, message[35]) for message in peer.read()) == reports


def test_a_boe_session_is_replayed(venue):
    missed = boe.log_on(venue, "BRCH-BOE1").missed
    assert [(message.kind, message["id"]) for message in missed] == [
        ("accepted", "boe-gtc"),
        ("accepted", "boe-hit"),
        ("fill", "boe-hit"),
        ("cancelled", "boe-gtc"),
    ]


def test_a_run_of_quote_messages_is_read_as_it_was_stored(venue):
    """The file has none."""
    stored = {
        "type": "Requoted", "seq": venue.state.seq + 1, "time": venue.state.now, "client": "ALDR-BQ1",
        "id": "a", "efid": "ALDR", "ids": ["a", "b"], "series": [PUT, CALL, PUT], "bids": [1, 2, 3],
        "bid_sizes": [4, 5, 6], "asks": [997, 998, 999], "ask_sizes": [7, 8, 9], "messages": 2,
        "row_counts": [2, 1],
    }  # fmt: skip
    last = venue.state.last_number
    reapply(venue.state, msgspec.convert(stored, AnyEvent))
    quotes = venue.state.accounts["ALDR-BQ1"].resting(quotes=True)
    assert sorted((each.number - last, each.id, each.series, each.price, each.open) for each in quotes) == [
        (2, "a", CALL, 2, 5),
        (3, "b", PUT, 3, 6),
        (5, "a", CALL, 998, 8),
        (6, "b", PUT, 999, 9),
    ]
