"""Rule 6.23C(a): when each API's client is asked, and when it is logged off. `ns=-1` is just before."""

import pytest

from mock_exchange.basics.units import SECOND

IDLE = {"heartbeat": "idle", "n": 3}
PERIODIC = {"heartbeat": "periodic", "n": 3}


def comes_after(venue, peer, seconds):
    """What the peer gets at exactly this moment, having got nothing a nanosecond before."""
    venue.advance(seconds, ns=-1)
    assert peer.read() == []
    venue.advance(ns=1)
    return peer.one()


def request(number):
    return {"type": "heartbeat_request", "id": number}


def test_cmi_is_sent_a_request_every_two_seconds_however_busy_it_is(venue):
    peer = venue.cmi("ALDR-OLD")
    assert peer.ack == {"type": "logon_ack", "n": 2, "x": 20}
    for number in (1, 2, 3):
        venue.advance(1)
        peer.send("heartbeat")
        assert comes_after(venue, peer, 1) == request(number)


@pytest.mark.parametrize(("logon", "x"), [({}, 20), ({"x": 3}, 3), ({"x": 20}, 20)])
def test_cmi_is_logged_off_x_after_the_oldest_unanswered_request(venue, logon, x):
    peer = venue.cmi("ALDR-OLD", **logon)
    venue.advance(2 + x, ns=-1)
    peer.send("heartbeat_response", id=2)  # answering a later one does not answer the first
    assert not peer.pipe.closed
    venue.advance(ns=1)
    assert peer.read()[-1] == {
        "type": "logout",
        "reason": f"technical-disconnect: no response to request 1 within {x} s",
    }
    assert peer.pipe.closed


def test_answering_the_oldest_request_moves_the_deadline_to_the_next(venue):
    peer = venue.cmi("ALDR-OLD", x=3)
    venue.advance(4.5)
    peer.send("heartbeat_response", id=1)
    venue.advance(2.5, ns=-1)
    assert not peer.pipe.closed
    venue.advance(ns=1)
    assert "request 2" in peer.read()[-1]["reason"]


def test_cmi2_idle_is_sent_a_request_only_after_n_with_nothing_received(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    assert peer.ack == {"type": "logon_ack", "n": 3, "x": 0.5}
    for _ in range(3):
        venue.advance(3, ns=-1)
        peer.send("heartbeat")
    assert comes_after(venue, peer, 3) == request(1)
    assert (
        comes_after(venue, peer, 0.5)["reason"]
        == "technical-disconnect: no response to request 1 within 0.5 s"
    )


def test_cmi2_idle_survives_by_answering_just_in_time(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    assert comes_after(venue, peer, 3) == request(1)
    venue.advance(0.5, ns=-1)
    peer.send("heartbeat_response", id=1)
    assert comes_after(venue, peer, 3) == request(2)


@pytest.mark.parametrize(
    "message", [{"kind": "heartbeat"}, {"kind": "heartbeat_response", "id": 9}, {"kind": "status", "id": "o"}]
)
def test_on_cmi2_only_the_response_with_the_requests_id_answers_it(venue, message):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    venue.advance(3.1)
    peer.send(**message)
    venue.advance(0.4)
    assert venue.row("ALDR-Q1").state == "logged-off"


def test_cmi2_periodic_is_sent_a_request_every_n_and_has_n_to_answer(venue):
    peer = venue.cmi("ALDR-Q1", **PERIODIC)
    assert peer.ack == {"type": "logon_ack", "n": 3, "x": 3}
    assert comes_after(venue, peer, 3) == request(1)
    venue.advance(3, ns=-1)
    peer.send("heartbeat_response", id=1)
    venue.advance(ns=1)
    assert peer.one() == request(2)
    assert (
        comes_after(venue, peer, 3)["reason"] == "technical-disconnect: no response to request 2 within 3 s"
    )


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_fix_gets_a_heartbeat_after_n_a_request_after_n_more_and_n_to_answer(venue, version):
    peer = venue.fix("ALDR-FIX1", version, n=5)
    assert comes_after(venue, peer, 5)[35] == "0"
    assert comes_after(venue, peer, 5).only(35, 112) == "35=1|112=1"
    assert (
        comes_after(venue, peer, 5).only(35, 58)
        == "35=5|58=technical-disconnect: no response to request 1 within 5 s"
    )
    assert peer.pipe.closed


@pytest.mark.parametrize("silent", [7, 14.999])
def test_on_fix_any_well_formed_message_is_a_response(venue, silent):
    peer = venue.fix("ALDR-FIX1", n=5)
    venue.advance(silent)
    peer.order("o")
    venue.advance(15, ns=-1)
    assert not peer.pipe.closed
    venue.advance(ns=1)
    assert peer.pipe.closed


def test_on_fix_a_garbled_message_is_no_response(venue):
    peer = venue.fix("ALDR-FIX1", n=5)
    venue.advance(14)
    peer.pipe.send(peer.encode("0").replace(b"35=0", b"35=1"))
    venue.advance(1)
    assert venue.row("ALDR-FIX1").state == "logged-off"


def test_on_fix_the_exchange_beats_whenever_it_has_itself_sent_nothing_for_n(venue):
    peer = venue.fix("ALDR-FIX1", n=5)
    venue.advance(2)
    peer.order("o")
    peer.read()
    venue.advance(3)
    peer.send("0")
    assert comes_after(venue, peer, 2)[35] == "0"


@pytest.mark.parametrize(
    ("client", "logon", "allowed"),
    [
        *(
            ("ALDR-Q1", {"heartbeat": mode, "n": n}, "n must be from 3 to 20 s")
            for mode in ("idle", "periodic")
            for n in (2.999, 20.001, 0, -3)
        ),
        ("ALDR-Q1", {}, "must give n, from 3 to 20 s"),
        ("ALDR-Q1", {"n": 3, "x": 2}, "it is 0.5 s when idle"),
        *(("ALDR-OLD", {"x": x}, "x must be from 3 to 20 s") for x in (2.999, 20.001)),
        ("ALDR-OLD", {"n": 5}, "n is fixed at 2 s"),
    ],
)
def test_a_value_out_of_range_is_refused_with_the_range_and_never_clamped(venue, client, logon, allowed):
    peer = venue.connect_cmi()
    peer.send("logon", client=client, **logon)
    assert allowed in peer.one()["reason"]
    assert peer.pipe.closed
    assert venue.row(client).state == "offline"


@pytest.mark.parametrize("mode", ["idle", "periodic"])
@pytest.mark.parametrize("n", [3, 20])
def test_the_bounds_themselves_are_allowed(venue, mode, n):
    assert venue.cmi("ALDR-Q1", heartbeat=mode, n=n).ack["n"] == n


@pytest.mark.parametrize("n", [4, 0, -5])
def test_nobody_can_turn_it_off_on_fix_with_a_small_n(venue, n):
    peer = venue.connect_fix("ALDR-FIX1")
    peer.send("A", f"98=0|108={n}|")
    assert "must be 5 s or more" in peer.one()[58]


@pytest.mark.parametrize(
    ("client", "logon"),
    [
        ("ALDR-Q1", IDLE),
        ("ALDR-Q1", PERIODIC),
        ("ALDR-OLD", {"x": 3}),
        ("ALDR-FIX1", {"n": 5}),
        ("CEDR-FIX1", {}),
        ("CEDR-Q1", {}),
    ],
)
def test_a_healthy_client_is_never_late(venue, client, logon):
    venue.client(client, **logon).attentive = True
    venue.advance(300)
    assert venue.row(client).state == "live"
    assert venue.events("late") == []


def test_an_overdue_client_is_late_until_it_is_heard_from(venue):
    peer = venue.fix("ALDR-FIX1", n=5)
    venue.advance(7, ns=-1)
    assert venue.row("ALDR-FIX1").state == "live"
    venue.advance(ns=1)
    row = venue.row("ALDR-FIX1")
    assert (row.state, row.logoff_in, row.last_heard) == ("late", 8, 7)
    peer.send("0")
    assert venue.row("ALDR-FIX1").state == "live"


def test_x_starts_when_the_request_is_really_sent_by_a_stalled_exchange(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    venue.clock.elapsed += 60 * SECOND
    venue.exchange.tick()
    assert peer.one() == request(1)
    assert comes_after(venue, peer, 0.5)["type"] == "logout"


def test_x_starts_when_the_request_is_really_sent_from_behind_a_backlog(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    peer.pipe.room = 0
    peer.order("o")
    venue.advance(4.5)
    peer.pipe.make_room(10_000)
    assert peer.read()[-1] == request(1)
    assert comes_after(venue, peer, 0.5)["type"] == "logout"


def test_waiting_input_is_read_before_anyone_is_declared_silent(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    venue.advance(3)
    peer.pipe.unread_input = b'{"type":"heartbeat_response","id":1}\n'
    venue.clock.elapsed += 60 * SECOND
    venue.exchange.tick()
    venue.advance(1)
    assert venue.row("ALDR-Q1").state == "live"
    assert venue.events("late") == []


def test_a_flood_of_input_cannot_put_the_logoff_off_for_ever(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    peer.pipe.has_input = lambda: True
    peer.pipe.read = lambda: peer.pipe.connection.receive(b'{"type":"heartbeat"}\n')
    venue.advance(3.5)
    assert venue.row("ALDR-Q1").state == "logged-off"


@pytest.mark.parametrize("jump", [3_600 * SECOND, -3_600 * SECOND])
def test_deadlines_ignore_the_wall_clock(venue, jump):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    venue.clock.wall_offset += jump
    assert comes_after(venue, peer, 3) == request(1)
    assert comes_after(venue, peer, 0.5)["type"] == "logout"
