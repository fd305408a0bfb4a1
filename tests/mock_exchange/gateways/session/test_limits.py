import gc

import pytest

from mock_exchange.config.model import Limits
from tests.support.peers import PUT
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(
        CONFIG + "[limits]\nmessage_bytes = 1024\nconnections = 3\nopen_orders = 50\nunread_messages = 20"
    )


def connect(venue, protocol):
    return venue.connect_fix("ALDR-FIX1") if protocol == "FIX" else venue.connect_cmi()


def test_a_client_may_have_at_least_200_000_open_orders_by_default():
    assert Limits().open_orders >= 200_000


def test_message_size(alder):
    alder.order("x" * 1_024)
    ((what, _, reason),) = alder.full_news()
    assert (what, "limit of 1,024" in reason, alder.pipe.closed) == ("logout", True, True)


def test_time_to_log_on(venue, protocol):
    peer = connect(venue, protocol)
    venue.advance(10, ns=-1)
    assert not peer.pipe.closed
    venue.advance(ns=1)
    assert peer.pipe.closed
    assert "no logon within 10 s" in venue.events("logon-refused")[0].text


def test_connections(venue, protocol):
    first, *_ = (venue.cmi(client) for client in ("ALDR-Q2", "BRCH-C1", "CEDR-Q1"))
    client = "ALDR-FIX1" if protocol == "FIX" else "ALDR-Q1"
    with pytest.raises(AssertionError, match="too-many-connections: the exchange is at its limit of 3"):
        venue.client(client)
    first.log_out()
    assert venue.client(client).ack


def test_open_orders(alder):
    for number in range(51):
        alder.order(str(number))
    alder.replace("0", "r", quantity=1)
    assert alder.news()[-3:] == [
        ("accepted", "49", None),
        ("rejected", "50", "too-many-orders"),
        ("replaced", "r", None),
    ]


def test_a_client_that_stops_reading_is_a_slow_reader_and_delays_nobody(venue, alder, birch):
    alder.pipe.room = 0
    alder.quote("q")
    venue.advance(5, ns=-1)
    birch.order("b", price="4.30")
    assert [what for what, _, _ in birch.news()] == ["accepted", "fill"]
    assert venue.row(alder.client).state == "live"
    venue.advance(ns=1)
    assert venue.row(alder.client).logoff_cause == "slow reader"
    assert [what for what, _, _ in venue.client(alder.client).news()] == [
        "quoted",
        "fill",
        "cancelled",
        "cancelled",
    ]


def test_so_is_one_that_falls_too_many_messages_behind(venue, alder):
    alder.pipe.room = 0
    for number in range(22):
        assert not alder.pipe.closed
        alder.order(str(number))
    assert venue.row(alder.client).logoff_cause == "slow reader"


def test_one_that_is_reading_a_large_burst_of_cancels_is_not(protocol):
    venue = Venue()
    peer = venue.fix("ALDR-FIX1", n=5) if protocol == "FIX" else venue.cmi("ALDR-Q1", heartbeat="idle", n=3)
    peer.attentive = True
    for number in range(2_500):
        peer.order(str(number))
    peer.read()
    peer.pipe.room = 0
    venue.run("kill ALDR")
    for _ in range(60):  # far longer than any of its deadlines
        venue.advance(1)
        peer.pipe.make_room(20_000)
        peer.poll()
    assert len(peer.news()) == 2_500
    assert venue.row(peer.client).state == "live"


def test_the_throttle_is_off_by_default_and_never_stops_a_cancel(venue, alder):
    for name in "abc":
        alder.order(name)
    venue.run(f"set {alder.client} max_messages_per_second 2")
    alder.order("d")
    alder.quote("q")
    venue.advance(1, ns=-1)
    alder.order("over")
    alder.cancel("a")
    venue.advance(ns=1)
    alder.order("e")
    assert [code for _, _, code in alder.news()] == [None] * 5 + ["throttle", None, None]


def test_a_flood_of_rejects_is_one_line_on_the_audit_trail(venue, alder):
    for _ in range(30):
        alder.order("o", quantity=0)
    assert (len(venue.events("reject")), venue.row(alder.client).rejects) == (1, 30)


def test_series():
    peer = Venue(CONFIG + "[limits]\nseries = 1").cmi("ALDR-Q1")
    peer.order("first")
    peer.order("another", series=PUT)
    peer.order("same")
    assert [code for _, _, code in peer.news()] == [None, "too-many-series", None]


def test_a_client_cannot_pile_up_large_replies_by_reading_just_a_little():
    venue = Venue(CONFIG + "[limits]\nunread_megabytes = 1")
    peer = venue.fix("ALDR-FIX1")
    peer.pipe.room = 0
    for _ in range(6):
        assert not peer.pipe.closed
        peer.send("1", f"112={'x' * 250_000}|")
        peer.pipe.make_room(10)
    assert venue.row("ALDR-FIX1").logoff_cause == "slow reader"


def test_one_read_full_of_costly_requests_takes_turns_with_everyone_else(venue, slow_orders):
    busy, other = venue.fix("ALDR-FIX1"), venue.cmi("BRCH-C1")
    busy.pipe.send(b"".join(busy.encode("D", busy.order_fields(name)) for name in "abcde"))
    assert busy.pipe.input_held
    other.order("other")
    venue.advance(1)
    assert [order.id for order in venue.state.resting.values()] == ["a", "b", "other", "c", "d", "e"]
    assert not busy.pipe.input_held


def test_a_connection_that_has_ended_leaves_nothing_for_the_cycle_collector(venue, protocol):
    """The exchange hardly ever runs it on old objects."""

    def visit():
        peer = venue.client("ALDR-FIX1" if protocol == "FIX" else "ALDR-Q1")
        peer.quote("q")
        peer.order("rejected", quantity=0)
        venue.advance(100)
        peer.pipe.drop()
        peer.pipe.connection = None
        venue.peers.clear()

    visit()
    gc.collect()
    gc.disable()
    try:
        visit()
        assert gc.collect() == 0
    finally:
        gc.enable()
