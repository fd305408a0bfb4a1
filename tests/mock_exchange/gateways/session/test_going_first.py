"""Deadlines, lost links and the exchange's own heartbeats do not wait for other work."""

import pytest

from mock_exchange.basics.units import MILLISECOND, SECOND
from mock_exchange.config import reader
from mock_exchange.engine import events, sweeps
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.gateways.session.connection import LOSS_WAITS_AT_MOST
from mock_exchange.gateways.session.deadlines import Deadlines
from mock_exchange.gateways.session.rota import TURN
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import last_snapshot
from tests.support import boe
from tests.support.peers import AAPL
from tests.support.venue import CONFIG, Venue

IDLE = {"heartbeat": "idle", "n": 3}
CROWD = [f"S{number}" for number in range(50)]


def costly(venue, owner, name, cost):
    """Each call takes so long, by the venue's clock."""
    work = getattr(owner, name)

    def slowly(*arguments):
        venue.clock.elapsed += cost
        return work(*arguments)

    setattr(owner, name, slowly)


def run_until(venue, is_done):
    """Round after round, as a server does. Returns the time that it took."""
    began = venue.clock.elapsed
    for _ in range(10_000):
        if is_done():
            return venue.clock.elapsed - began
        venue.exchange.tick()
    raise AssertionError("it never happened")


def logoffs(venue):
    return [event for event in venue.journal.events_after(0) if isinstance(event, events.LoggedOff)]


@pytest.fixture
def crowded():
    client = '[[clients]]\nid = "{}"\nfirm = "Birch Securities"\napi = "cmi2"\nefid = "BRCH"\n'
    return Venue(CONFIG + "".join(map(client.format, CROWD)))


def flood(venue):
    """Fifty clients have half a second of orders waiting between them."""
    peers = [venue.cmi(client) for client in CROWD]
    costly(venue, venue.exchange.engine, "submit", MILLISECOND // 4)
    for peer in peers:
        peer.pipe.unread_input = b"".join(
            b'{"type":"order","id":"%d","series":"%s","side":"buy","quantity":1,"price":"0.01"}\n'
            % (number, AAPL.encode())
            for number in range(40)
        )
        peer.pipe.read()


def test_a_logout_is_on_time_under_an_overload(crowded):
    silent = crowded.cmi("ALDR-Q1", **IDLE)
    crowded.advance(3.4)
    flood(crowded)
    run_until(crowded, lambda: b"logout" in silent.pipe.taken)
    assert 0 <= crowded.clock.elapsed - 3_500 * MILLISECOND <= 2 * TURN
    assert crowded.exchange.context.backlog


def test_a_logout_does_not_wait_while_a_crowd_is_checked_for_silence(crowded):
    victim = crowded.cmi("ALDR-Q1", **IDLE)
    crowded.advance(0.49)
    peers = [crowded.cmi(client, **IDLE) for client in CROWD]
    crowded.advance(2.99)
    costly(crowded, crowded.exchange.engine, "submit", 2 * MILLISECOND)
    order = b'{"type":"order","id":"1","series":"%s","side":"buy","quantity":1,"price":"0.01"}\n'
    for peer in peers:  # each is read by its own check, and they all fall due 10 ms before the logoff
        peer.pipe.unread_input = order % AAPL.encode()
    crowded.clock.elapsed += 10 * MILLISECOND
    crowded.exchange.tick()

    (logoff,) = logoffs(crowded)
    assert logoff.client == "ALDR-Q1"
    assert b"logout" in victim.pipe.taken
    assert 0 <= logoff.time - logoff.silence.deadline <= TURN
    assert not any(peer.pipe.unread_input for peer in peers)


def test_logouts_that_fall_due_together_go_out_before_their_alerts_are_raised(crowded):
    peers = [crowded.cmi(client, **IDLE) for client in CROWD]
    crowded.advance(3.49)
    costly(crowded, crowded.exchange.engine, "log_off", MILLISECOND // 4)
    crowded.advance(1)
    kinds = [type(event) for event in crowded.journal.events_after(logoffs(crowded)[0].seq - 1)]
    assert all(b"logout" in peer.pipe.taken for peer in peers)
    assert kinds[: kinds.index(events.Alerted)].count(events.LoggedOff) == len(CROWD)
    assert {("logoff", client) for client in CROWD} <= crowded.state.alerts.current.keys()


def test_no_order_is_read_in_the_middle_of_a_burst_of_logoffs(crowded):
    for client in CROWD[:10]:
        crowded.cmi(client, **IDLE)
        crowded.advance(ns=MILLISECOND // 5)
    crowded.advance(3.498)
    crowded.exchange.tick()
    costly(crowded, crowded.exchange.engine, "log_off", MILLISECOND // 2)
    crowded.clock.elapsed += MILLISECOND // 5
    logged_on = []
    crowded.exchange.tick(lambda: logged_on.extend(crowded.exchange.connections.logged_on))
    assert (logged_on, len(logoffs(crowded))) == ([], 10)


def test_a_reload_may_remove_more_clients_than_one_turn_raises_alerts_for(crowded):
    for client in CROWD:
        crowded.cmi(client, **IDLE)
    crowded.advance(3.49)
    crowded.clock.elapsed += 10 * MILLISECOND
    crowded.exchange.tick()
    crowded.exchange.reconfigure(reader.parse(CONFIG), Actor("Ada", "desk"))
    crowded.settle()
    assert len(logoffs(crowded)) == len(CROWD)
    assert crowded.state.accounts.keys().isdisjoint(CROWD)


def test_a_snapshot_waits_a_while_for_a_gap_between_deadlines(venue, monkeypatch):
    venue.cmi("ALDR-Q1", **IDLE)
    venue.advance(3.45)
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", venue.journal.bytes_written)
    venue.exchange.tick()
    assert not last_snapshot(venue.journal)
    venue.advance(0.2)
    assert last_snapshot(venue.journal) > logoffs(venue)[0].seq


def test_an_answer_that_the_overload_has_left_unread_is_found_in_time(crowded):
    healthy = crowded.cmi("ALDR-Q1", **IDLE)
    crowded.advance(3.2)
    healthy.pipe.unread_input = b'{"type":"heartbeat_response","id":1}\n'
    flood(crowded)
    run_until(crowded, lambda: not crowded.exchange.context.backlog)
    assert crowded.clock.elapsed > 3_500 * MILLISECOND
    assert (crowded.events("late"), crowded.events("logoff")) == ([], [])


def test_a_deadline_that_waits_for_a_backlog_is_not_judged_again_until_that_has_moved(crowded, monkeypatch):
    """Or many such clients would leave no time to read their answers."""
    peers = [crowded.cmi(client, **IDLE) for client in CROWD]
    crowded.advance(3.49)
    costly(crowded, crowded.exchange.engine, "cancel", MILLISECOND)
    for peer in peers:
        peer.pipe.connection.receive(
            b'{"type":"cancel","id":"o"}\n' * 10 + b'{"type":"heartbeat_response","id":1}\n'
        )
    checks, check = [], Deadlines.check
    monkeypatch.setattr(Deadlines, "check", lambda deadlines: checks.append(check(deadlines)))
    run_until(crowded, lambda: not crowded.exchange.context.backlog)
    assert (logoffs(crowded), len(checks) <= 12 * len(CROWD)) == ([], True)


def test_a_client_whose_input_is_waiting_is_not_idle_and_is_sent_no_request(venue):
    peer = venue.cmi("ALDR-Q1", **IDLE)
    peer.pipe.unread_input = b'{"type":"status","id":"o"}\n'
    venue.advance(5.9)
    assert [each["type"] for each in peer.read()] == ["status"]
    venue.advance(0.1)
    assert peer.one()["type"] == "heartbeat_request"


def test_a_logout_passes_other_clients_reports(crowded):
    silent, peers = crowded.cmi("ALDR-Q1", **IDLE), [crowded.cmi(client) for client in CROWD]
    crowded.advance(3.49)
    for peer in peers:
        costly(crowded, peer.pipe.connection.session, "render", MILLISECOND)
        peer.pipe.connection.receive(b'{"type":"status","id":"o"}\n' * 10)
    run_until(crowded, lambda: b"logout" in silent.pipe.taken)
    assert 0 <= crowded.clock.elapsed - 3_500 * MILLISECOND <= 2 * TURN


def test_a_short_reply_does_not_queue_behind_a_crowd_with_much_to_be_told(crowded):
    bystander, peers = crowded.cmi("ALDR-Q1"), [crowded.cmi(client) for client in CROWD]
    for peer in peers:
        costly(crowded, peer.pipe.connection.session, "render", MILLISECOND)
        peer.pipe.connection.receive(b'{"type":"status","id":"o"}\n' * 10)
    run_until(crowded, lambda: all(peer.pipe.taken for peer in peers))
    bystander.pipe.connection.receive(b'{"type":"status","id":"o"}\n')
    assert run_until(crowded, lambda: bystander.pipe.taken) <= 2 * TURN


@pytest.mark.parametrize(("logoff_in", "orders"), [(0.1, 5), (0.005, 2)])
def test_a_lone_busy_client_has_a_longer_turn_unless_a_deadline_is_near(
    venue, slow_orders, logoff_in, orders
):
    busy, _ = venue.cmi("BRCH-C1"), venue.cmi("ALDR-Q1", **IDLE)
    venue.advance(3.5 - logoff_in)
    order = b'{"type":"order","id":"%d","series":"%s","side":"buy","quantity":1,"price":"0.01"}\n'
    busy.pipe.connection.receive(b"".join(order % (number, AAPL.encode()) for number in range(10)))
    assert len(venue.state.resting) == orders


def test_a_turn_of_writing_ends_by_the_clock_however_few_its_messages(venue):
    peer = venue.cmi("ALDR-Q1")
    costly(venue, peer.pipe.connection.session, "render", TURN * 2 // 3)
    peer.pipe.connection.receive(b'{"type":"status","id":"o"}\n' * 10)
    venue.exchange.flush()
    assert len(peer.read()) == 2


@pytest.fixture
def slow_removal(monkeypatch):
    """Each order that a mass cancel takes is a turn's work."""
    monkeypatch.setattr(sweeps, "AT_ONCE", 0)
    monkeypatch.setattr(sweeps, "A_SLICE", 1)

    remove, slowed = Engine.remove_swept, []

    def slowly(engine, account):
        for venue, cost in slowed:
            venue.clock.elapsed += cost
        remove(engine, account)

    def slow_down(venue, cost=TURN):
        slowed.append((venue, cost))
        venue.settle = lambda: None

    monkeypatch.setattr(Engine, "remove_swept", slowly)
    return slow_down


@pytest.fixture
def killing(venue, protocol, slow_removal):
    """A maker with a quote in AAPL, whose kill of 40 orders in SPY has just begun."""
    peer = venue.fix("ALDR-FIX1") if protocol == "FIX" else venue.cmi("ALDR-Q1")
    peer.quote("q", series=AAPL)
    peer.order("gtc", series=AAPL, price="0.01", tif="gtc")
    for number in range(40):
        peer.order(str(number))
    peer.read()
    slow_removal(venue)
    peer.send("F", "11=k|7700=FB|55=SPY|") if protocol == "FIX" else peer.send(
        "kill", id="k", underlying="SPY"
    )
    return peer


@pytest.mark.parametrize("ending", ["drop", "stop_sending"])
def test_a_loss_counts_at_once_behind_the_clients_own_mass_cancel(venue, killing, protocol, ending):
    killing.send("0" if protocol == "FIX" else "heartbeat")
    getattr(killing.pipe, ending)()
    assert (venue.state.accounts[killing.client].logged_on, venue.resting()) == (False, ["gtc"])


def test_what_it_had_sent_is_still_answered_but_nothing_stale_rests(venue, killing):
    killing.quote("late", series=AAPL)
    killing.cancel("gtc")
    killing.order("new", tif="gtc")
    killing.pipe.stop_sending()
    assert venue.resting() == ["gtc"]
    run_until(venue, lambda: killing.pipe.closed)
    assert venue.resting() == ["new"]
    assert b"it was sent before the client was lost" in killing.pipe.taken
    assert killing.news()[-2:] == [("cancelled", "gtc", None), ("accepted", "new", None)]
    assert [each.cause for each in logoffs(venue)] == ["connection lost"]


def test_a_logout_before_the_close_is_still_a_logout(venue, killing):
    killing.log_out()
    killing.pipe.stop_sending()
    run_until(venue, lambda: killing.pipe.closed)
    assert [each.cause for each in logoffs(venue)] == ["logout"]


@pytest.mark.parametrize("has_more_to_say", [False, True])
def test_it_may_come_back_as_soon_as_its_messages_are_answered(venue, slow_removal, has_more_to_say):
    peer = venue.cmi("ALDR-Q1")
    for number in range(40):
        peer.order(str(number))
    slow_removal(venue)
    peer.send("kill", id="k", reports="each")
    if has_more_to_say:
        peer.order("more")
    peer.pipe.stop_sending()
    again = venue.connect_cmi()
    again.send("logon", client="ALDR-Q1", n=20)
    run_until(venue, lambda: peer.pipe.closed and not venue.exchange.busy)
    first, *rest = again.read()
    if has_more_to_say:
        assert "still being answered" in first["reason"]
    else:
        assert [each["id"] for each in rest if each["type"] == "cancelled"] == [*map(str, range(40))]
    assert venue.state.accounts["ALDR-Q1"].logged_on is not has_more_to_say


def test_a_loss_waits_only_a_moment_for_a_long_backlog(venue, slow_orders):
    peer = venue.fix("ALDR-FIX1")
    peer.quote("q", series=AAPL)
    peer.pipe.send(b"".join(peer.encode("D", peer.order_fields(str(n), tif="gtc")) for n in range(100)))
    peer.pipe.drop()
    assert run_until(venue, lambda: "q" not in venue.resting()) <= LOSS_WAITS_AT_MOST + 3 * TURN
    venue.advance(1)
    assert len(venue.resting()) == 100


@pytest.mark.parametrize("its_part", ["heartbeats", "an order", "silence"])
def test_boe_heartbeats_go_both_ways_through_a_long_mass_cancel(slow_removal, its_part):
    venue = Venue(boe.VENUE)
    port = boe.log_on(venue, "ALDR-BOE1")
    for number in range(200):
        port.order(str(number))
    slow_removal(venue, SECOND // 20)
    venue.exchange.flush()
    port.kill("mass cancel", "AS")
    port.order("behind") if its_part == "an order" else port.send("heartbeat")
    port.pipe.receive()
    for _ in range(7):
        if port.pipe.closed:
            break
        assert run_until(venue, lambda: port.pipe.taken) <= 1.2 * SECOND
        port.pipe.receive()
        if its_part == "heartbeats":
            port.send("heartbeat")
    assert venue.state.sweeping
    assert [each.cause for each in logoffs(venue)] == ["timeout"] * (its_part == "silence")


def test_a_silence_swallows_what_a_delay_was_holding(venue, alder):
    venue.run(f"fault {alder.client} delay 1000")
    alder.order("arrives")
    venue.advance(1.2)
    alder.order("is-swallowed")
    venue.run(f"fault {alder.client} silence")
    venue.advance(2)
    assert (alder.read(), venue.resting()) == ([], ["arrives"])
