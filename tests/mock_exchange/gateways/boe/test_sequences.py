"""Sequence numbers in both directions, replay, heartbeats and the ways that a session ends."""

import pytest

from mock_exchange.gateways.session.outbox import MESSAGES_A_TURN
from tests.support import boe
from tests.support.boe import encode
from tests.support.peers import AAPL, CALL
from tests.support.venue import Venue


def numbered(messages):
    return [(each.kind, each["id"], each.unit, each.seq) for each in messages]


@pytest.fixture
def history(venue, port):
    """Six messages on two units, the last three of them made while the client was away."""
    for name, series in ("a", CALL), ("b", AAPL), ("c", CALL):
        port.order(name, series=series)
        port.cancel("nothing")
    port.pipe.drop()
    return [
        *[("accepted", "a", 1, 1), ("accepted", "b", 2, 1), ("accepted", "c", 1, 2)],
        *[("cancelled", "a", 1, 3), ("cancelled", "b", 2, 2), ("cancelled", "c", 1, 4)],
    ]


def test_each_unit_counts_for_itself_and_a_reject_takes_no_number(port, history):
    told = numbered(port.read())
    assert (told[::2], told[1::2]) == (history[:3], [("not cancelled", "nothing", 0, 0)] * 3)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("has", "replay", "places"),
    [
        ({}, "R", [0, 1, 2, 3, 4, 5]),
        ({}, "S", []),
        ({1: 2, 2: 1}, "F", [3, 4, 5]),
        ({1: 4}, "R", [1, 4]),
        ({1: 1}, "S", [2, 3, 5]),
        ({1: 4, 2: 2}, "F", []),
    ],
)
def test_a_replay_has_what_follows_in_each_unit(venue, history, has, replay, places, restart):
    if restart:
        venue.restart()
    port = boe.log_on(venue, "ALDR-BOE1", has=has, replay=replay)
    assert ([each["last"] for each in port.ack.entries], port.ack["heard"]) == ([4, 2], 6)
    assert numbered(port.missed) == [history[place] for place in places]
    port.order("d", series=AAPL)
    assert numbered(port.read()) == [("accepted", "d", 2, 3)]


def test_a_replayed_message_is_the_same_bytes(venue, port, taker):
    port.order("a", router="RTR")
    taker.order("t", "sell", quantity=2)
    port.replace("a", "b", "3.90", 4)
    port.cancel("b")
    first = port.pipe.receive()
    port.pipe.drop()
    venue.advance(2)
    venue.restart()
    again = boe.connect(venue, "ALDR-BOE1")
    again.pipe.send(again.login())
    assert again.pipe.receive()[88:-12] == first


def test_a_long_replay_takes_turns_and_only_cancels_are_taken_meanwhile(venue, port):
    count = 2 * MESSAGES_A_TURN
    port.pipe.send(b"".join(encode("order", **port.order_fields(f"o{each}")) for each in range(count)))
    port.pipe.drop()
    again = boe.connect(venue, "ALDR-BOE1")
    again.pipe.connection.receive(
        again.login()
        + encode("order", **again.order_fields("early"))
        + encode("reset", id="r", letters="F", efid="ALDR")
        + encode("cancel", old="nothing")
    )
    told = []
    while venue.exchange.busy:
        venue.exchange.flush()
        told += (turn := again.read())
        assert len(turn) <= MESSAGES_A_TURN
    assert [each.seq for each in told[1:-4]] == list(range(1, 2 * count + 1))
    assert [(each.kind, each.get("reason")) for each in told[-4:]] == [
        ("replayed", None),
        ("rejected", "y"),
        ("reset", "y"),
        ("not cancelled", "O"),
    ]


@pytest.mark.parametrize("proof", [None, "a logout", "a login"])
def test_a_fill_is_replayed_on_the_next_day_unless_there_is_proof_that_it_was_read(venue, port, proof):
    port.order("a")
    venue.cmi("BRCH-C1").order("taker", "sell", price=None, quantity=1_000)
    port.send("heartbeat")  # which may have crossed with the fill
    port.log_out() if proof == "a logout" else port.pipe.drop()
    if proof == "a login":
        boe.log_on(venue, "ALDR-BOE1", has={1: 2}).pipe.drop()
    venue.run("end-day")
    missed = boe.log_on(venue, "ALDR-BOE1").missed
    assert [(each.kind, each["id"]) for each in missed] == ([] if proof else [("fill", "a")])


def test_a_new_day_starts_from_1_with_what_was_not_read(venue, port):
    port.order("a", seq=7)
    port.log_out()
    venue.run("end-day")
    today = boe.log_on(venue, "ALDR-BOE1", has={1: 0, 2: 0})
    assert (today.ack["heard"], numbered(today.missed)) == (0, [("cancelled", "a", 1, 1)])
    today.order("b", seq=1)
    today.pipe.drop()
    assert numbered(boe.log_on(venue, "ALDR-BOE1", has={1: 1}).missed) == [
        ("accepted", "b", 1, 2),
        ("cancelled", "b", 1, 3),
    ]


def test_a_client_that_keeps_yesterdays_numbers_may(venue, port):
    port.order("a")
    venue.run("end-day")
    port.pipe.drop()
    again = boe.log_on(venue, "ALDR-BOE1", has={1: 1})
    assert (numbered(again.missed), again.missed[0]["reason"]) == ([("cancelled", "a", 1, 2)], "X")


def test_numbers_start_again_when_the_units_change(venue, history):
    venue.restart(boe.VENUE.replace("matching_units = 2", "matching_units = 1"))
    port = boe.log_on(venue, "ALDR-BOE1")
    port.order("d", series=AAPL)
    assert (port.missed, numbered(port.read())) == ([], [("accepted", "d", 1, 1)])


def test_a_client_can_move_from_fix_to_boe_between_starts():
    before = boe.VENUE.replace('"ALDR-BOE1"', '"OTHER"').replace('"ALDR-FIX1"', '"ALDR-BOE1"')
    venue = Venue(before)
    venue.fix("ALDR-BOE1").order("kept", tif="gtc")
    venue.restart(boe.VENUE)
    port = boe.log_on(venue, "ALDR-BOE1")
    port.cancel("kept")
    assert (numbered([told := port.one()]), told["symbol"]) == ([("cancelled", "kept", 1, 1)], port.ids[CALL])


@pytest.mark.parametrize("repeat", [10, 11, 3])
def test_inbound_numbers_may_jump_or_be_zero_but_never_repeat(venue, port, repeat):
    for name, seq in ("a", 10), ("b", 0), ("c", repeat):
        port.order(name, seq=seq)
    assert port.news() == [("accepted", "a", None), ("accepted", "b", None), ("logout", None, "!")]
    assert boe.log_on(venue, "ALDR-BOE1").ack["heard"] == 11


def test_a_heartbeat_after_each_quiet_second_and_a_logout_after_five(venue, port):
    venue.advance(0.5)
    port.order("a")
    port.read()
    venue.advance(0.999)
    assert port.read() == []
    venue.advance(4)
    assert [each.kind for each in port.read()] == ["heartbeat"] * 4
    assert (venue.row("ALDR-BOE1").state, venue.resting()) == ("late", ["a"])
    venue.advance(0.001)
    assert (port.one().only("reason", "text"), port.pipe.closed) == (("!", "nothing heard for 5 s"), True)
    assert (venue.row("ALDR-BOE1").logoff_cause, venue.resting()) == ("timeout", [])


def test_heartbeats_keep_it_live(venue, port):
    port.attentive = True
    venue.advance(30)
    assert (venue.row("ALDR-BOE1").state, venue.events("late")) == ("live", [])


@pytest.mark.parametrize(("setting", "kept"), [("all", []), ("keep-gtc", ["gtc"]), ("off", ["day", "gtc"])])
@pytest.mark.parametrize("clean", [False, True])
def test_cancel_on_disconnect(venue, port, setting, kept, clean):
    venue.run(f"set ALDR-BOE1 cancel_on_disconnect {setting}")
    port.order("day")
    port.order("gtc", tif="gtc")
    port.log_out() if clean else port.pipe.drop()
    assert venue.resting() == kept
    assert [each["reason"] for each in boe.log_on(venue, "ALDR-BOE1", has={1: 2}).missed] == ["AJ"] * (
        2 - len(kept)
    )


def test_quotes_go_with_the_connection_and_only_their_trades_are_replayed(venue, maker, taker):
    maker.quote("q")
    taker.order("t", "buy", "4.30", 1)
    maker.pipe.drop()
    assert venue.resting() == []
    assert numbered(boe.log_on(venue, "ALDR-BQ1").missed) == [("quote fill", "q", 1, 1)]


@pytest.mark.parametrize(
    ("end", "letter", "text"),
    [
        (lambda venue, port: port.pipe.send(encode("logout") + encode("cancel", old="x")), "U", "logged out"),
        (lambda venue, port: venue.run("logoff ALDR-BOE1"), "A", ""),
        (lambda venue, port: venue.exchange.stop(), "E", "shutting down"),
        (lambda venue, port: port.pipe.send(port.login()), "!", "second Login"),
        (lambda venue, port: port.pipe.send(b"\xb0\xe4"), "!", "not B0 E4"),
        (lambda venue, port: port.pipe.send(b"\xb0\xe3\x0a\x00\x34\x12"), "!", "0x1234"),
        (lambda venue, port: port.pipe.send(b"\xb0\xe3\xff\xff\xda\x07"), "!", "42 bytes, not 65,537"),
        (lambda venue, port: port.pipe.send(encode("purge")[:-1] + b"\x02"), "!", "69 bytes, not 65"),
    ],
)
def test_each_ending_has_its_letter_and_its_cause_on_the_record(venue, port, end, letter, text):
    end(venue, port)
    logout = port.one()
    assert (logout["reason"], port.pipe.closed) == (letter, True)
    assert text in logout["text"]
    assert logout["text"] in venue.run("client ALDR-BOE1").notice


def test_no_reply_swallows_only_heartbeats(venue, port):
    port.attentive = True
    venue.run("fault ALDR-BOE1 no-reply")
    venue.advance(3)
    port.order("a")
    venue.advance(4.9)
    assert venue.resting() == ["a"]
    venue.advance(0.1)
    assert port.news() == [("accepted", "a", None), ("logout", None, "!")]


def test_what_a_silence_hid_is_replayed(venue, port, taker):
    port.attentive = True
    port.order("a")
    venue.run("fault ALDR-BOE1 silence")
    taker.order("t", "sell", quantity=1)
    venue.advance(5)
    assert [each.kind for each in port.read()] == ["accepted"]
    assert [each.kind for each in boe.log_on(venue, "ALDR-BOE1", has={1: 1}).missed] == ["fill", "cancelled"]


def test_a_delay_holds_each_way(venue, port):
    venue.run("fault ALDR-BOE1 delay 200")
    port.order("a")
    venue.advance(0.399)
    assert port.read() == []
    venue.advance(0.001)
    assert port.one().kind == "accepted"
