"""Reading the file again while the venue trades."""

import re

import msgspec
import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.config import difference
from mock_exchange.config.model import Config
from mock_exchange.control import grammar, verbs
from mock_exchange.journal.recovery import recover
from mock_exchange.testing import MockExchange, PitwatchError
from tests.support.operators import with_operators
from tests.support.peers import CmiPeer, SocketPipe
from tests.support.states import fingerprint
from tests.support.venue import CONFIG, LISTINGS, Venue

NEW_CLIENT = '\n[[clients]]\nid = "BRCH-FIX2"\nfirm = "Birch Securities"\napi = "fix"\nefid = "BRCH"\n'
NEW_FIRM = """
[[firms]]
name = "Damson Trading"
efids = ["DMSN"]
[[clients]]
id = "DMSN-C1"
firm = "Damson Trading"
api = "cmi2"
efid = "DMSN"
"""
LIMIT = '\n[[risk_monitor]]\nefid = "BRCH"\nmeasure = "volume"\nlimit = {}\n'
APPLE = "AAPL  491217C00200000"


def without(*names, config=CONFIG):
    """Less each table that has one of these names in it."""
    tables = re.split(r"(?m)^(?=\[)", config)
    return "".join(table for table in tables if not any(f'"{name}"' in table for name in names))


EDITS = {
    "a client added": CONFIG + NEW_CLIENT,
    "a firm added": CONFIG + NEW_FIRM,
    "a client removed": without("BRCH-C1"),
    "a firm removed": without("Birch Securities"),
    "a protocol changed": CONFIG.replace('Securities"\napi = "cmi2"', 'Securities"\napi = "fix"'),
    "an underlying removed": CONFIG.replace('"SPY", "AAPL"', '"SPY"'),
    "a listing added": CONFIG + LISTINGS,
    "a limit added": CONFIG + LIMIT.format(500),
    "operators added": with_operators(CONFIG),
    "a market maker no longer": CONFIG.replace('["CEDR"]\nmarket_maker = true', '["CEDR"]'),
}


@pytest.fixture
def venue(tmp_path):
    venue = Venue(path=tmp_path / "journal.db")
    venue.alder, venue.birch, venue.cedar = (venue.cmi(name) for name in ("ALDR-Q1", "BRCH-C1", "CEDR-Q1"))
    venue.alder.quote("alder")
    venue.cedar.quote("cedar", "4.05", "4.35")
    venue.birch.order("fill", price="4.30", quantity=2)
    venue.birch.order("birch", tif="gtc")
    venue.birch.order("apple", series=APPLE)
    for peer in venue.peers:
        peer.read()
    return venue


@pytest.mark.parametrize("edit", EDITS)
def test_the_preview_changes_nothing_and_says_what_then_happens(venue, edit):
    seq, resting = venue.state.seq, len(venue.resting())
    preview = venue.reload(EDITS[edit], "--dry-run")
    assert venue.state.seq == seq
    done = venue.reload(EDITS[edit])
    assert preview.changes == done.changes != []
    assert preview.quotes + preview.orders == resting - len(venue.resting())
    assert venue.reload(EDITS[edit]).text == "The file has no changes."


@pytest.mark.parametrize("edit", EDITS)
def test_a_client_that_is_not_concerned_notices_nothing(venue, edit):
    venue.reload(EDITS[edit])
    assert (venue.alder.read(), venue.row("ALDR-Q1").state, venue.row("ALDR-Q1").quotes) == ([], "live", 2)


@pytest.mark.parametrize("edit", EDITS)
def test_a_crash_afterwards_recovers_the_same_venue(venue, edit):
    venue.reload(EDITS[edit])
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)
    config = venue.state.config
    venue.restart()
    assert venue.state.config == config


@pytest.mark.parametrize("edit", EDITS)
def test_every_query_answers_afterwards(venue, edit):
    venue.fix("BRCH-FIX1").pipe.drop()
    venue.run("block BRCH --underlying AAPL --side sell")
    venue.run("halt AAPL")
    venue.reload(EDITS[edit])
    venue.advance(2)
    for name, kind in grammar.listed().items():
        needs_a_name = any(field.required for field in msgspec.structs.fields(kind))
        if (issubclass(kind, verbs.TableVerb) and not needs_a_name) or name in (
            "status",
            "report",
            "handover",
        ):
            assert venue.run(name) is not None


def test_a_new_client_can_trade_at_once(venue):
    outcome = venue.reload(CONFIG + NEW_FIRM)
    assert outcome.text == "Made 2 changes, logged off nobody and cancelled nothing."
    assert outcome.changes == [
        "+ firm Damson Trading: DMSN",
        "+ client DMSN-C1: cmi2, for Damson Trading as DMSN",
    ]
    venue.cmi("DMSN-C1").order("new", price="4.30")
    assert venue.trades()[-1][:3] == ("alder", "new", 5)
    assert venue.run(f"event {venue.events('reload')[0].seq}").lines == outcome.changes


def test_a_removed_client_is_logged_off_without_an_alert_and_loses_even_its_gtc(venue):
    venue.reload(without("BRCH-C1"))
    assert venue.birch.pipe.closed
    assert (venue.resting("BRCH-C1"), venue.run("alerts")) == ([], [])
    again = venue.connect_cmi()
    again.send("logon", client="BRCH-C1")
    assert again.pipe.closed


def test_a_client_given_another_protocol_logs_on_with_it(venue):
    venue.reload(EDITS["a protocol changed"])
    peer = venue.fix("BRCH-C1")
    peer.cancel("birch")
    assert ("cancelled", "birch") in [item[:2] for item in peer.news()]


def test_the_owner_is_told_of_an_order_in_a_removed_underlying(venue):
    venue.reload(EDITS["an underlying removed"])
    assert venue.birch.news() == [("cancelled", "apple", "unconfigured")]


def test_a_changed_limit_keeps_what_was_counted(venue):
    venue.reload(CONFIG + LIMIT.format(500))
    venue.birch.order("more", price="4.30", quantity=3)
    assert venue.reload(CONFIG + LIMIT.format(400)).changes == [
        "~ volume limit of BRCH a day: limit from 500 to 400"
    ]
    assert [(row.used, row.limit) for row in venue.run("limits")] == [(3, 400)]


def test_a_live_setting_stays_and_is_named(venue):
    venue.run("set BRCH-C1 capacity F")
    assert "still override the file for client BRCH-C1" in venue.reload(CONFIG + NEW_CLIENT).text
    assert venue.state.accounts["BRCH-C1"].client.capacity == "F"


@pytest.mark.parametrize("mistake", ["[[clients", NEW_CLIENT.replace("Birch", "Beech"), NEW_CLIENT * 2])
def test_a_bad_file_changes_nothing(venue, mistake):
    config = venue.state.config
    with pytest.raises(BadInput):
        venue.reload(without("ALDR-Q1") + mistake)
    assert (venue.state.config, venue.row("ALDR-Q1").state) == (config, "live")


def test_what_needs_a_restart_is_named_and_the_rest_is_applied(venue):
    outcome = venue.reload(CONFIG.replace("[venue]", '[venue]\ncomp_id = "OTHER"') + NEW_CLIENT)
    assert outcome.needs_restart == ["[venue] comp_id"]
    assert venue.state.config.venue.comp_id == "PITWATCH"
    assert venue.fix("BRCH-FIX2").ack[35] == "A"


def test_a_file_edited_after_the_preview_is_refused(venue):
    confirmed = verbs.Reload().limited_to(venue.reload(CONFIG + NEW_CLIENT, "--dry-run"))
    venue.source.venue_file.text = without("ALDR-Q1")
    with pytest.raises(Refused, match="has changed since this preview"):
        venue.ask(confirmed)


def test_over_real_sockets_with_a_file_on_disk(tmp_path):
    path = tmp_path / "venue.toml"
    path.write_text(CONFIG)
    boe = NEW_CLIENT.replace('"fix"', '"boe"') + 'session_id = "BRCH"\nsession_sub_id = "0001"\n'
    with MockExchange(config=path) as exchange:
        path.write_text(CONFIG + "[[clients")
        with pytest.raises(PitwatchError, match=r"venue\.toml"):
            exchange.reload()
        path.write_text(CONFIG + NEW_FIRM + boe)
        assert exchange.boe_port is None
        exchange.reload()
        pipes = SocketPipe(exchange.boe_port), SocketPipe(exchange.cmi_port)
        CmiPeer(pipes[1]).log_on("DMSN-C1", heartbeat="periodic", n=20)
        assert exchange.client("DMSN-C1").state == "live"
        for pipe in pipes:
            pipe.drop()


def test_every_table_of_the_file_is_either_applied_and_previewed_or_left_for_a_restart():
    known = {*difference._SECTIONS, *difference._TABLES, *difference._FIXED_TABLES, "listings"}
    assert known == set(Config.__struct_fields__)
