"""Scripts falsify the wire, and nothing else."""

import json

import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import recover
from tests.support import boe, cboe
from tests.support.states import fingerprint
from tests.support.venue import Venue

CLIENTS = {"FIX": "ALDR-FIX1", "CMi": "ALDR-Q1", "BOE": "ALDR-BOE1"}


@pytest.fixture
def venue():
    return Venue(cboe.VENUE)


def log_on(venue, client):
    return boe.log_on(venue, client) if "BOE" in client else venue.client(client)


@pytest.fixture(params=CLIENTS.values(), ids=CLIENTS)
def peer(venue, request):
    return log_on(venue, request.param)


def told(peer):
    """What has come, in words that the protocols share."""
    if isinstance(peer, boe.BoePeer):
        words = {"not cancelled": "rejected", "not modified": "rejected", "modified": "replaced"}
        messages, peer.missed = [*peer.missed, *peer.read()], []
        return [words.get(each.kind, each.kind) for each in messages if each.kind != "heartbeat"]
    return [what for what, _, _ in peer.news()]


def lift(venue, quantity=5):
    taker = venue.cmi("BRCH-C1")
    taker.order("taker", "sell", None, quantity)
    taker.log_out()


def test_a_fill_passes_a_held_acknowledgment(venue, peer):
    venue.run(f"script {peer.client} ack hold")
    peer.order("o")
    assert (told(peer), venue.resting(), venue.row(peer.client).held) == ([], ["o"], 1)
    lift(venue)
    assert told(peer) == ["fill"]
    venue.run(f"release {peer.client}")
    assert (told(peer), venue.run("scripts")) == (["accepted"], [])


def test_a_held_report_leaves_no_gap_and_is_resent_in_its_new_place(venue):
    peer = venue.fix("ALDR-FIX1")
    venue.run("script ALDR-FIX1 ack hold")
    peer.order("a")
    peer.order("b")
    venue.run("release ALDR-FIX1")
    peer.send("2", "7=2|16=0|")
    assert [each.only(34, 11) for each in peer.read()] == ["34=2|11=b", "34=3|11=a"] * 2


def test_a_held_cancel_loses_the_race_with_a_fill(venue, peer):
    peer.order("o")
    venue.run(f"script {peer.client} cancel hold")
    peer.cancel("o")
    lift(venue)
    venue.run(f"release {peer.client}")
    assert told(peer) == ["accepted", "fill", "rejected"]


def test_held_requests_are_released_in_order_and_meet_no_script_again(venue, peer):
    venue.run(f"script {peer.client} order hold --count 3")
    peer.order("a")
    peer.order("b")
    assert [(row.state, row.count, row.id) for row in venue.run("scripts")] == [
        *[("held", 1, "a"), ("held", 1, "b"), ("waiting", 1, None)]
    ]
    venue.run(f"release {peer.client}")
    assert [order.id for order in venue.state.resting.values()] == ["a", "b"]
    venue.run(f"release {peer.client} --clear")
    peer.order("c")
    assert told(peer) == ["accepted"] * 3


@pytest.mark.parametrize("request_kind", ["order", "cancel", "replace"])
@pytest.mark.parametrize("action", ["reject", "lose"])
def test_a_rejected_or_lost_request_changes_nothing(venue, peer, request_kind, action):
    peer.order("o")
    venue.run(f"script {peer.client} {request_kind} {action}")
    send = {
        "order": peer.order,
        "cancel": peer.cancel,
        "replace": lambda _: peer.replace("o", "r", "3.00", 5),
    }
    send[request_kind]("new" if request_kind == "order" else "o")
    assert (told(peer)[1:], venue.resting()) == (["rejected"] * (action == "reject"), ["o"])
    peer.cancel("o")
    assert (told(peer), venue.resting()) == (["cancelled"], [])


@pytest.mark.parametrize("client", ["ALDR-FIX1", "ALDR-Q1", "ALDR-BQ1"])
@pytest.mark.parametrize("script", ["quote hold", "quote reject", "quote lose", "ack hold", "ack lose"])
def test_no_short_cut_takes_a_quote_past_a_script(venue, client, script):
    peer = boe.log_on(venue, client) if "BQ" in client else venue.client(client)
    venue.run(f"script {client} {script}")
    peer.quote("q")
    assert (len(peer.read()), len(venue.resting())) == ("reject" in script, 2 * ("ack" in script))
    if "hold" in script:
        venue.run(f"release {client}")
        assert (len(peer.read()), len(venue.resting())) == (1, 2)


def test_an_id_picks_out_one_order(venue, peer):
    venue.run(f"script {peer.client} order reject --id b")
    for name in "abc":
        peer.order(name)
    venue.run(f"script {peer.client} cancelled hold --id c")
    venue.run("kill ALDR")
    assert told(peer) == ["accepted", "rejected", "accepted", "cancelled"]
    assert [row.id for row in venue.run("scripts")] == ["c"]


def test_a_rejects_code_and_text_reach_each_protocol(venue):
    fix, cmi = venue.fix("ALDR-FIX1"), venue.cmi("ALDR-Q1")
    port, dialect = boe.log_on(venue, "ALDR-BOE1"), cboe.log_on(venue, "ALDR-PORT1")
    for peer, code in (fix, "13"), (fix, "trading-halt"), (cmi, "too-big"), (port, "K"), (dialect, "K"):
        venue.run(f"script {peer.client} order reject --code {code} --text 'not today'")
        peer.order("o")
    venue.run("script ALDR-FIX1 cancel reject --code 99")
    fix.cancel("o")
    assert [(each.only(103, 102), each[58]) for each in fix.read()] == [
        ("103=13", "not today"),
        ("103=2", "trading-halt: not today"),
        ("102=99", "rejected by a script"),
    ]
    assert cmi.one()["reason"] == "too-big: not today"
    assert port.one().only("reason", "text") == ("K", "not today")
    assert dialect.one()[58] == "K: not today"


@pytest.mark.parametrize("action", ["lose", "garble"])
def test_on_fix_a_resend_mends_the_gap(venue, action):
    peer = venue.fix("ALDR-FIX1")
    peer.order("o")
    peer.read()
    venue.run(f"script ALDR-FIX1 fill {action}")
    lift(venue)
    written = peer.pipe.receive()
    assert bool(written) == (action == "garble")
    assert not written or int(written[-4:-1]) != sum(written[:-7]) % 256
    peer.order("next")
    peer.send("2", "7=3|16=3|")
    assert [each.only(34, 43, 150) for each in peer.read()] == ["34=4|150=0", "34=3|43=Y|150=F"]


def test_on_the_line_protocol_a_garbled_line_spoils_no_other(venue):
    peer = venue.cmi("ALDR-Q1")
    venue.run("script ALDR-Q1 any garble")
    peer.order("a")
    peer.order("b")
    garbled, whole = peer.pipe.receive().splitlines()
    with pytest.raises(json.JSONDecodeError):
        json.loads(garbled)
    peer.send("resend", last_seq=0)
    assert (json.loads(whole)["seq"], [each["id"] for each in peer.read()]) == (2, ["a", "b"])


def test_on_boe_a_lost_fill_is_replayed_even_after_a_logout_and_a_new_day(venue):
    port = boe.log_on(venue, "ALDR-BOE1")
    port.order("o")
    port.send("heartbeat")
    venue.run("script ALDR-BOE1 fill lose")
    lift(venue)
    port.log_out()
    venue.run("end-day")
    assert (told(port), told(boe.log_on(venue, "ALDR-BOE1"))) == (["accepted", "logout"], ["fill"])


def test_a_repeated_fill_has_its_exec_id_and_trades_once(venue):
    peer, copy = venue.fix("ALDR-FIX1"), cboe.log_on(venue, "ALDR-ODROP")
    peer.order("o")
    venue.run("script ALDR-FIX1 fill repeat")
    lift(venue, 2)
    _, first, second = peer.read()
    assert (first.only(34, 97), second.only(34, 97), first[17]) == ("34=3", "34=4|97=Y", second[17])
    assert (len(venue.trades()), len(copy.read())) == (1, 2)


def test_a_drop_copy_is_told_at_once_of_what_is_held_and_only_once(venue):
    peer, copy = venue.fix("ALDR-FIX1"), cboe.log_on(venue, "ALDR-ODROP")
    venue.run("script ALDR-FIX1 ack hold")
    peer.order("o")
    assert len(copy.read()) == 1
    venue.run("release ALDR-FIX1")
    assert copy.read() == []


@pytest.mark.parametrize("ending", ["a disconnect", "a crash", "a crash after a snapshot"])
def test_what_is_held_is_delivered_after(venue, peer, ending, monkeypatch):
    venue.run(f"set {peer.client} cancel_on_disconnect keep-gtc")
    venue.run(f"script {peer.client} ack hold")
    venue.run(f"script {peer.client} order hold --id b")
    peer.order("a", tif="gtc")
    peer.order("b", tif="gtc")
    if "snapshot" in ending:
        monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
        venue.settle()
    assert fingerprint(recover(venue.journal)) == fingerprint(venue.state)
    peer.pipe.drop() if ending == "a disconnect" else venue.restart()
    assert told(log_on(venue, peer.client)) == ["accepted", "accepted"]
    assert (venue.resting(), venue.row(peer.client).held) == (["a", "b"], 0)


def test_a_held_quote_does_not_outlive_its_connection(venue):
    peer = venue.cmi("ALDR-Q1")
    venue.run("script ALDR-Q1 quote hold")
    peer.quote("q")
    peer.pipe.drop()
    with pytest.raises(Refused, match="at its next logon"):
        venue.run("release ALDR-Q1")
    assert venue.cmi("ALDR-Q1").news() == [("rejected", "q", "technical-disconnect")]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("script ALDR-FIX1 order garble", "for order, the action is reject, hold or lose"),
        ("script ALDR-FIX1 fill reject", "for fill, the action is hold, lose, garble or repeat"),
        ("script ALDR-FIX1 fill hold --text why", "are for reject"),
        ("script ALDR-FIX1 fill hold --count 0", "from 1 to 1,000"),
        ("script ALDR-FIX1 order reject --text 'a\x01b'", "printable ASCII"),
        ("script ALDR-FIX1 order reject --code K", "or FIX's number"),
        ("script ALDR-Q1 order reject --code 3", "a reason code such as"),
        ("script ALDR-BOE1 fill garble", "garble cannot be scripted for ALDR-BOE1: BOE has no checksum"),
        ("script ALDR-BOE1 fill repeat", "repeat cannot be scripted"),
        ("script ALDR-BOE1 quote hold", "not a quoting port"),
        ("script ALDR-ODROP order hold", "does not trade"),
        ("release ALDR-FIX1", "nothing is held"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(venue, line, complaint):
    with pytest.raises((BadInput, Refused), match=complaint):
        venue.run(line)
    assert venue.run("scripts") == []


def test_the_house_fills_an_order_out_of_its_turn_and_the_trade_is_like_any_other(venue, peer):
    venue.cmi("BRCH-C1").order("ahead")
    peer.order("o")
    venue.run(f"fill {peer.client} o --quantity 2 --price 3.90")
    venue.run(f"fill {peer.client} o")
    assert told(peer) == ["accepted", "fill", "fill"]
    assert (venue.trades(), venue.resting()) == ([("o", "house", 2, 390), ("o", "house", 3, 400)], ["ahead"])
    assert {row.efid: row.net for row in venue.run("positions")} == {"ALDR": 5, "*HSE": -5}
    venue.run("bust 1")
    venue.run("adjust 2 3.95")
    for line in ("trades", "firms", "errors", "status", "market", "series", "handover", "end-day"):
        venue.run(line)
    assert venue.row(peer.client).contracts == 3
    assert fingerprint(recover(venue.journal)) == fingerprint(venue.state)


def test_a_fill_from_the_house_counts_towards_the_risk_monitor(venue):
    peer = venue.cmi("ALDR-Q1")
    venue.run("limit ALDR volume 2")
    peer.order("o")
    venue.run("fill ALDR-Q1 o --quantity 2")
    venue.advance(2)
    assert peer.news()[-1] == ("cancelled", "o", "risk-monitor")
    assert venue.run("incidents")


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [("other", "no open order"), ("o --quantity 6", "from 1 to the 5"), ("o --price 4.01", "worse than")],
)
def test_a_fill_that_the_order_does_not_allow_is_refused(venue, terms, complaint):
    venue.cmi("ALDR-Q1").order("o")
    with pytest.raises(Refused, match=complaint):
        venue.run(f"fill ALDR-Q1 {terms}")


def test_a_fill_of_a_held_order_says_that_it_is_held(venue, peer):
    venue.run(f"script {peer.client} order hold")
    peer.order("o")
    with pytest.raises(Refused, match="a script is holding it"):
        venue.run(f"fill {peer.client} o")


def test_a_held_request_names_its_order_however_the_client_did(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.order("o")
    venue.run("script ALDR-FIX1 cancel hold --id o")
    peer.send("F", f"11=c|37={peer.one()[37]}|")
    assert [(row.state, row.id, row.order) for row in venue.run("scripts")] == [("held", "c", "o")]


def test_a_ping_that_a_resend_gap_fills_is_sent_again(venue):
    peer, answers = venue.fix("ALDR-FIX1"), []
    venue.exchange.connections.logged_on["ALDR-FIX1"].ping(answers.append)
    venue.settle()
    request = peer.one()[112]
    peer.send("2", "7=2|16=0|")
    assert [each.only(35, 34, 112) for each in peer.read()] == ["35=4|34=2", f"35=1|34=3|112={request}"]
    peer.send("0", f"112={request}|")
    peer.send("2", "7=2|16=0|")
    assert (len(answers), peer.one()[35]) == (1, "4")


def test_fill_gives_the_number_of_its_trade(venue, birch):
    birch.order("o", quantity=2)
    made = [venue.run(f"fill {birch.client} o --quantity 1").trades for _ in range(2)]
    assert made == [[trade.number] for trade in sorted(venue.run("trades"), key=lambda trade: trade.number)]
