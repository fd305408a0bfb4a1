"""The whole system with one thing made large. No turn may take more work for that.

Each scene is set at two sizes. The same seeded traffic then meets it, and a mass cancel ends it. The longest
turn of every step is counted, and must not grow by three lines of code for each thing that was added.
`make simulate` ends every scene in every way, and at a size where one line would be too much.
"""

import importlib
import os
import random
from itertools import cycle, product

import pytest

from mock_exchange.basics.units import MILLISECOND, SECOND, to_datetime
from tests.support import boe
from tests.support.peers import AAPL, CALL, PUT
from tests.support.subscribers import subscribe
from tests.support.venue import START
from tests.support.work import CountedVenue

IS_THOROUGH = "PITWATCH_SEEDS" in os.environ
SMALL, LARGE = 80, 1_200 if IS_THOROUGH else 480
SLACK = 1_000  # lines: work that comes round by the clock may fall in a turn at one size and not the other
SLICES = {  # made small, so that even the small scene is far past each of them
    "alerts.watch": {"LOOKS_A_TURN": 4},
    "engine.controls.duplicate_protection": {"FORGOTTEN_AT_ONCE": 4},
    "engine.controls.risk_monitor": {"FORGOTTEN_AT_ONCE": 4},
    "engine.market.ledger": {"TRADES_KEPT": 8},
    "engine.sweeps": {"AT_ONCE": 8, "A_SLICE": 8, "MANY_BINS": 8},
    "engine.account": {"FINISHED_ORDERS_KEPT": 8, "STALE_FILLS_KEPT": 8},
    "gateways.market_data.feed": {"BOOKS_A_SLICE": 8, "STEPS_AT_ONCE": 4},
    "gateways.session.outbox": {"MESSAGES_A_TURN": 8},
    "journal.blobs": {"ROW_RECORDS": 8},
    "journal.narration": {"LINES_KEPT": 8},
}
SOON = 30  # seconds after the start, when GTD orders begin to expire
WATCHER = '[[clients]]\nid = "WATCH-{}"\nfirm = "Birch Securities"\nefid = "BRCH"\napi = "fix"\n'


class World:
    """The maker owns whatever is large, and one client follows the top of every book."""

    def __init__(self, watchers):
        self.venue = venue = CountedVenue(boe.VENUE + "".join(map(WATCHER.format, range(watchers))))
        self.maker, self.taker = venue.cmi("ALDR-Q1"), venue.fix("BRCH-FIX1", n=3_600)
        subscribe(venue.cmi("BRCH-C1"), "top", "SPY", depth=1)
        self.names, self.longest = map("n{}".format, range(10**6)), {}

    def many(self, count, send):
        """In one read, which sets a scene quickly."""
        pipe, sent = self.maker.pipe, []
        pipe.send = sent.append
        for number in range(count):
            send(number)
        del pipe.send
        pipe.send(b"".join(sent))

    def offer(self, price="5.00", **more):
        self.maker.order(next(self.names), "sell", price, 1, **more)

    def lift(self, quantity=1):
        self.taker.order(next(self.names), "buy", "5.00", quantity, tif="ioc")

    def count(self, step):
        with self.venue.counting() as turns:
            step(self)
        self.longest[step.__name__] = max(self.longest.get(step.__name__, 0), *turns)


def strike(number):
    return f"SPY491217C{number + 1_000:05}000"


def gtd(milliseconds=0):
    return {
        "tif": "gtd",
        "expires": to_datetime(START + SOON * SECOND + milliseconds * MILLISECOND).isoformat(),
    }


# Scenes


def orders_at_a_price(world, size):
    world.many(size, lambda _: world.offer())


def prices(world, size):
    world.many(size, lambda number: world.offer(f"{5 + number / 100:.2f}"))


def groups_of_quotes(world, size):
    world.many(size, lambda number: world.maker.quote("q", series=strike(number), group=number + 1))


def groups_of_orders(world, size):
    world.many(size, lambda number: world.offer(group=number + 1, **gtd()))


def good_till_times(world, size):
    world.many(size, lambda number: world.offer(**gtd(number)))


def blocks(world, size):
    world.many(size, lambda number: world.maker.send("kill", id="k", group=number + 100, block="lockout"))


def subscribers(world, size):
    for number in range(size // 8):
        watcher = world.venue.fix(f"WATCH-{number}", n=3_600)
        for request in range(8):
            subscribe(watcher, f"s{request}", AAPL, depth=1)


def fills_in_a_commit(world, size):
    orders_at_a_price(world, size)
    world.lift(size)


def windows_gone_by(world, size):
    """The Risk Monitor's and Duplicate Order Protection's, full of what no longer counts."""
    world.venue.run("limit ALDR volume 100000 --window 5")
    world.venue.run("set ALDR-Q1 duplicate_protection 10000,5")
    fills_in_a_commit(world, size)
    world.venue.advance(6)


# Everyday traffic


def an_order_that_rests(world):
    world.offer(group=7)


def an_order_that_resets(world):
    world.offer(reset=["efid", "duplicate"])


def an_order_that_trades(world):
    world.offer()
    world.lift()


def a_fill_or_kill_that_fails(world):
    world.offer(series=PUT)
    world.taker.order(next(world.names), "buy", "5.00", 2, PUT, tif="fok")


def a_trade_elsewhere(world):
    world.offer(series=AAPL)
    world.taker.order(next(world.names), "buy", "5.00", 1, AAPL)


def a_replace_and_a_cancel(world):
    world.maker.order("mine", "sell", "5.00", 2)
    world.maker.replace("mine", "smaller", quantity=1)
    world.maker.cancel("smaller")


def quotes(world):
    for series in (CALL, strike(0), strike(SMALL - 1), strike(LARGE)):
        world.maker.quote("plain", series=series)
        world.maker.quote("one-sided", series=series, size=0)


def a_withdrawal_and_a_purge(world):
    world.maker.send("cancel_quotes", id="z", series=PUT)
    world.maker.send("kill", id="k", group=60_000)


def a_resend(world):
    number = (world.venue.state.accounts["BRCH-FIX1"].status.numbers.next_out + 1) // 2
    world.taker.send("2", f"7={number}|16={number}|")


def a_new_subscription(world):
    subscribe(world.taker, next(world.names), CALL, depth=1)


TRAFFIC = [
    an_order_that_rests,
    an_order_that_resets,
    an_order_that_trades,
    a_fill_or_kill_that_fails,
    a_trade_elsewhere,
    a_replace_and_a_cancel,
    quotes,
    a_withdrawal_and_a_purge,
    a_resend,
    a_new_subscription,
]


# Endings


def a_kill(world):
    world.venue.run("kill ALDR")


def a_logoff(world):
    world.maker.pipe.drop()


def a_trip(world):
    world.lift()


def the_end_of_the_day(world):
    world.venue.run("end-day")


def their_time(world):
    world.venue.clock.elapsed = (SOON + 2) * SECOND


SCENES = [
    orders_at_a_price,
    prices,
    groups_of_quotes,
    groups_of_orders,
    good_till_times,
    blocks,
    subscribers,
    fills_in_a_commit,
    windows_gone_by,
]
ENDINGS = [a_kill, a_logoff, the_end_of_the_day, a_trip]
PAIRS = product(SCENES, ENDINGS) if IS_THOROUGH else zip(SCENES, cycle(ENDINGS))
EXPIRIES = [(groups_of_orders, their_time), (good_till_times, their_time)]


def longest_turns(scene, size, ending):
    world = World(watchers=LARGE // 8 if scene is subscribers else 0)
    world.venue.run("set ALDR-Q1 disconnect_rule port")  # so that a logoff takes its orders too
    scene(world, size)
    for step in random.Random(f"{scene.__name__} {ending.__name__}").sample(TRAFFIC, len(TRAFFIC)):
        world.count(step)
    if ending is a_trip:
        world.venue.run("limit ALDR count 1")
    world.count(ending)
    left = world.venue.state.accounts["ALDR-Q1"].orders.values()
    assert not [order for order in left if order.expires or ending is not their_time], "something is left"
    assert not world.taker.pipe.closed
    return world.longest


@pytest.mark.parametrize(("scene", "ending"), [*PAIRS, *EXPIRIES], ids=lambda each: each.__name__)
def test_no_turn_grows_with_what_is_large(scene, ending, monkeypatch):
    for module, slices in SLICES.items():
        for name, size in slices.items():
            monkeypatch.setattr(importlib.import_module(f"mock_exchange.{module}"), name, size)
    longest_turns(scene, 8, ending)  # fills the caches that both sizes would otherwise not share
    small, large = (longest_turns(scene, size, ending) for size in (SMALL, LARGE))
    grown = {step: (small[step], large[step]) for step in small if large[step] - small[step] > SLACK}
    assert grown == {}
