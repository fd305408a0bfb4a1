"""However a client's work arrives, it takes turns, and an error in it is that client's alone."""

import pytest

from mock_exchange.basics.clock import Alarm, Alarms
from mock_exchange.engine import engine
from mock_exchange.engine.market.resting import Resting
from tests.support.peers import CALL


def by_a_read(venue, peer, names):
    peer.pipe.send(b"".join(peer.encode("D", peer.order_fields(name, tif="gtc")) for name in names))


def by_a_delayed_link(venue, peer, names):
    venue.run(f"fault {peer.client} delay 100")
    by_a_read(venue, peer, names)
    venue.clock.elapsed += 100_000_000
    venue.exchange.tick()


def from_behind_a_gap(venue, peer, names):
    missing = peer.encode("0")
    by_a_read(venue, peer, names)
    peer.pipe.send(missing)


WAYS = pytest.mark.parametrize("way", [by_a_read, by_a_delayed_link, from_behind_a_gap])


def failing(*_):
    raise RuntimeError("thrown by the test")


@WAYS
def test_work_takes_turns(venue, slow_orders, way):
    busy, other = venue.fix("ALDR-FIX1"), venue.cmi("BRCH-C1")
    way(venue, busy, "abcde")
    other.order("other")
    venue.advance(1)
    assert [order.id for order in venue.state.resting.values()] == ["a", "b", "other", "c", "d", "e"]


@WAYS
@pytest.mark.expects_errors
def test_an_error_closes_that_connection_under_its_rule_and_is_logged(venue, monkeypatch, caplog, way):
    peer, bystander = venue.fix("ALDR-FIX1"), venue.cmi("ALDR-Q1", heartbeat="idle", n=3)
    peer.quote("q")
    bystander.quote("bystander")
    monkeypatch.setattr(engine, "match", failing)
    monkeypatch.setattr(Resting, "is_clear_of_the_book", lambda *_: False)
    way(venue, peer, "ab")
    monkeypatch.undo()
    assert (venue.row("ALDR-FIX1").logoff_cause, peer.pipe.closed) == ("protocol", True)
    assert venue.resting() == ["bystander", "bystander"]
    assert "thrown by the test" in caplog.text
    venue.advance(3.5)
    assert venue.row("ALDR-Q1").logoff_cause == "timeout"
    assert ("cancelled", "a", "internal-error") in venue.fix("ALDR-FIX1").news()


@pytest.mark.expects_errors
def test_a_logoff_that_itself_fails_is_tried_again(venue, monkeypatch):
    venue.cmi("ALDR-Q1", heartbeat="idle", n=3).quote("q")
    monkeypatch.setattr(venue.exchange.engine, "log_off", failing)
    venue.advance(4)
    monkeypatch.undo()
    venue.advance(0.1)
    assert (venue.row("ALDR-Q1").state, venue.resting()) == ("logged-off", [])
    assert venue.cmi("ALDR-Q1").ack


@pytest.mark.expects_errors
def test_an_alarm_that_fails_stops_no_other():
    alarms, rung = Alarms(), []
    for ring in (failing, lambda: rung.append("the second")):
        Alarm(alarms, ring).set(1)
    alarms.ring_due(1)
    assert rung == ["the second"]


@pytest.mark.parametrize("field", ["bid", "bid_size", "efid", "type", "id"])
def test_a_value_nested_to_any_depth_is_refused(venue, field):
    peer = venue.cmi("ALDR-Q1")
    for depth in range(850, 1_010):
        fields = {"type": '"quote"', "id": '"q"', "series": f'"{CALL}"', "bid": "1", "bid_size": "1"}
        fields[field] = "[" * depth + "]" * depth
        peer.pipe.send(("{" + ",".join(f'"{key}":{value}' for key, value in fields.items()) + "}\n").encode())
        if depth % 40 == 0:
            venue.run("client ALDR-Q1")
    assert (len(peer.read()), venue.row("ALDR-Q1").state, venue.resting()) == (160, "live", [])


@pytest.mark.expects_errors
def test_a_report_is_not_lost_when_its_protocol_fails_to_address_it(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.order("o", tif="gtc")
    venue.exchange.mailboxes.of("ALDR-FIX1").address = lambda answer: 1 / 0
    peer.cancel("o")
    assert peer.pipe.closed
    assert ("cancelled", "o", None) in venue.fix("ALDR-FIX1").news()
