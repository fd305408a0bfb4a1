"""Each test runs on both protocols."""

import pytest

from mock_exchange.basics.errors import JournalError
from mock_exchange.engine.records.orders import Order
from mock_exchange.gateways.market_data import books, subscriber, subscription
from tests.support.peers import AAPL, CALL, PUT
from tests.support.subscribers import MarketView, levels_of, subscribe


@pytest.fixture
def maker(venue):
    return venue.cmi("ALDR-Q2")


def quote_many(maker, count):
    entries = [
        {"series": f"SPY491217C{strike:05}000", "bid": 1, "bid_size": 1, "ask": 2, "ask_size": 1}
        for strike in range(1, count + 1)
    ]
    for at in range(0, count, 500):
        maker.send("quotes", id="q", quotes=entries[at : at + 500])


@pytest.mark.parametrize("depth", [0, 1, 2])
def test_snapshots_and_then_increments_rebuild_an_underlying(venue, maker, birch, depth):
    view = MarketView()
    for name, price in enumerate(["3.00", "3.00", "3.10", "3.20"]):
        maker.order(f"o{name}", price=price)
    maker.order("elsewhere", series=AAPL)
    subscribe(birch, "s", "SPY", depth=depth)
    for step in [
        lambda: None,
        lambda: maker.quote("q", series=PUT),
        lambda: maker.quote("q", "4.15", "4.30", 3, PUT),
        lambda: maker.replace("o2", "moved", price="2.00"),
        lambda: maker.order("s", "sell", "3.00", 7),
        lambda: maker.cancel("o1"),
        lambda: venue.run("kill ALDR"),
    ]:
        step()
        assert view.read(birch.read()).levels == levels_of(venue.state, "SPY", depth or None)
    assert view.trades == [(CALL, 320, 5), (CALL, 300, 2)]


def test_a_series_alone_is_followed_and_nobody_is_named(venue, maker, birch):
    subscribe(birch, "s", CALL)
    maker.quote("secret")
    maker.quote("secret", series=PUT)
    maker.order("secret", price="4.30", tif="ioc")
    messages = birch.read()
    assert MarketView().read(messages).levels == levels_of(venue.state, CALL)
    assert not [
        word for word in ("secret", "ALDR", "seq") if word in str([getattr(m, "text", m) for m in messages])
    ]


def test_subscribers_are_told_of_a_halt_even_one_that_came_before_them(venue, birch):
    venue.run("halt SPY")
    subscribe(birch, "s", CALL)
    view = MarketView()
    assert view.read(birch.read()).halted == {"SPY"}
    for verb, halted in ("resume SPY", set()), ("halt AAPL", set()), ("halt SPY", {"SPY"}):
        venue.run(verb)
        assert view.read(birch.read()).halted == halted


def test_a_slow_reader_gets_the_latest_book_and_all_of_the_volume(venue, maker, birch, monkeypatch):
    monkeypatch.setattr(subscription, "TRADES_HELD", 3)
    subscribe(birch, "s", "SPY")
    birch.pipe.room = 0
    for cents in range(100, 200):
        maker.quote("q", f"{cents / 100:.2f}", "9.00")
        maker.order("o", price="9.00", quantity=2)
    birch.pipe.make_room(float("inf"))
    view = MarketView().read(birch.read())
    assert (view.levels, sum(size for _, _, size in view.trades)) == (levels_of(venue.state), 200)
    assert view.messages < 10


def test_what_changed_during_a_silence_comes_after_it(venue, maker, birch):
    subscribe(birch, "s", "SPY")
    venue.run(f"fault {birch.client} silence --for 1")
    maker.quote("q")
    view = MarketView().read(birch.read())
    assert view.levels == {}
    venue.advance(1)
    assert view.read(birch.read()).levels == levels_of(venue.state)


def test_a_large_snapshot_and_a_mass_cancel_go_in_turns(venue, maker, birch):
    def turns(cause):
        settle, venue.settle = venue.settle, lambda: None
        cause()
        venue.settle, sizes = settle, []
        while venue.exchange.busy:
            venue.exchange.flush()
            sizes.append(len(messages := birch.read()))
            view.read(messages)
        assert max(sizes) <= subscriber.STEPS_A_TURN < sum(sizes)
        assert view.levels == levels_of(venue.state)

    view = MarketView()
    quote_many(maker, 1_200)
    turns(lambda: subscribe(birch, "s", "SPY"))
    turns(lambda: maker.send("kill", id="k", reports="summary"))


def test_full_depth_is_the_best_5000_prices_and_no_more_can_be_asked_for(venue, birch):
    for price in range(1, 5_003):
        venue.exchange.engine.submit(Order("ALDR-Q2", str(price), "ALDR", CALL, "SPY", "buy", price, 1))
    subscribe(birch, "s", CALL)
    assert MarketView().read(birch.read()).levels == levels_of(venue.state, depth=5_000)
    subscribe(birch, "t", CALL, depth=5_001)
    refusal = birch.one()
    assert refusal.get(281) == "5" or refusal["reason"].startswith("bad-message: ")


def test_nothing_is_sent_that_was_not_committed(venue, maker, birch, monkeypatch):
    def fail(*_):
        raise JournalError("the disk is full")

    subscribe(birch, "s", "SPY")
    birch.read()
    monkeypatch.setattr(venue.journal, "commit", fail)
    maker.quote("q")
    assert birch.read() == []


def test_it_costs_nothing_once_the_last_subscriber_has_gone(venue, maker, birch, monkeypatch):
    subscribe(birch, "s", "SPY", AAPL)
    birch.pipe.drop()
    monkeypatch.delattr(books, "touched")
    maker.quote("q")
    assert maker.news() == [("quoted", "q", None)]


@pytest.mark.expects_errors
def test_an_internal_error_ends_only_the_subscribers_connection(venue, maker, birch, monkeypatch):
    subscribe(birch, "s", "SPY")
    monkeypatch.delattr(books, "levels")
    maker.quote("q")
    assert (maker.news(), venue.row(birch.client).state) == ([("quoted", "q", None)], "logged-off")


@pytest.mark.parametrize(
    ("name", "instruments", "code", "fix_reason"),
    [
        ("s", [PUT], "duplicate-id", "1"),
        ("t", [PUT, "IBM"], "unknown-underlying", "0"),
        ("t", ["SPY491317C00500000"], "bad-series", "0"),
        ("t", ["SPY201217C00500000"], "expired-series", "0"),
        ("t", [PUT] * 1_001, "too-many-subscriptions", "2"),
        ("t", [CALL], "too-many-subscriptions", "2"),
        ("t" * 65, [PUT], "bad-id", None),
    ],
)
def test_a_bad_request_is_refused_whole_with_its_cause(
    venue, maker, birch, protocol, name, instruments, code, fix_reason
):
    for earlier in ["s", *map(str, range(1, subscriber.MAX_SUBSCRIPTIONS_TO_ONE))]:
        subscribe(birch, earlier, CALL)
    birch.read()
    subscribe(birch, name, *instruments)
    maker.quote("q", series=PUT)
    refusal = birch.one()
    if protocol == "FIX":
        assert (refusal[35], refusal[262], refusal.get(281)) == ("Y", name, fix_reason)
    assert (refusal.get(58) or refusal["reason"]).startswith(f"{code}: ")


@pytest.mark.parametrize("ending", ["cleared", "run out"])
def test_a_stalled_feed_holds_only_market_data_and_then_catches_up(venue, maker, birch, ending):
    other = venue.cmi("ALDR-Q1")
    for peer in (birch, other):
        subscribe(peer, "s", "SPY")
    maker.quote("q")
    view = MarketView().read(birch.read())
    venue.run(f"fault {birch.client} stall" + " --for 2" * (ending == "run out"))
    for price in ("4.11", "4.12", "4.13"):
        maker.quote("q", bid=price)
    birch.order("o", price="4.30", quantity=1)
    venue.run("halt SPY")
    venue.advance(1)
    assert len(birch.read()) == 2  # its order's acceptance and its fill
    assert MarketView().read(other.read()).levels == levels_of(venue.state) != view.levels

    venue.advance(1) if ending == "run out" else venue.run(f"fault {birch.client} clear")
    catching_up = birch.read()
    assert len(catching_up) == 3  # the halt, the trade, and one change for the whole book
    view.read(catching_up)
    assert (view.levels, view.trades, view.halted) == (levels_of(venue.state), [(CALL, 430, 1)], {"SPY"})


def test_a_trade_that_is_still_to_be_handed_out_goes_only_to_those_who_followed_it_then(venue, maker):
    early, late = venue.cmi("BRCH-C1"), venue.cmi("CEDR-Q1")
    subscribe(early, "s", CALL)
    subscribe(late, "gone", CALL)
    maker.quote("q")
    late.read()
    settle, venue.settle = venue.settle, lambda: None
    early.order("o", price="4.30", quantity=2)
    late.send("unsubscribe", id="gone")
    subscribe(late, "s", CALL)
    settle()
    told = [[each["type"] for each in peer.read()].count("trade") for peer in (early, late)]
    assert told == [1, 0]
