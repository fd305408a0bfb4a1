"""The engine beside a book so simple that it must be right: one list, searched in full every time."""

from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.config import reader
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Traded
from mock_exchange.engine.orders import Order
from mock_exchange.engine.quoting import QuoteSide, QuoteUpdate
from mock_exchange.engine.state import State
from mock_exchange.engine.terms import read_series
from tests.support.peers import CALL
from tests.support.venue import CONFIG, START

VENUE = reader.parse(CONFIG)


@dataclass(eq=False)
class Entry:
    id: str
    side: str
    price: int | None
    open: int
    filled: int = 0
    quoter: str | None = None


class NaiveBook:
    def __init__(self):
        self.entries = []  # oldest first
        self.trades = []

    def against(self, new):
        sign = 1 if new.side == "buy" else -1
        others = [e for e in self.entries if e.side != new.side]
        return sorted(
            (e for e in others if new.price is None or sign * e.price <= sign * new.price),
            key=lambda e: sign * e.price,
        )

    def order(self, new, tif="day"):
        if tif == "fok" and sum(e.open for e in self.against(new)) < new.open:
            return
        for old in self.against(new):
            if quantity := min(old.open, new.open):
                self.trades.append((old.id, new.id, quantity, old.price))
                for entry in (old, new):
                    entry.open -= quantity
                    entry.filled += quantity
        rests = new.price is not None and tif in ("day", "gtc")
        self.entries = [e for e in [*self.entries, *([new] if rests else [])] if e.open]

    def cancel(self, name):
        self.entries = [e for e in self.entries if e.quoter or e.id != name]

    def replace(self, name, new_name, price, quantity):
        old = next((e for e in self.entries if e.id == name and not e.quoter), None)
        if old is None or quantity <= old.filled:
            return
        if price == old.price and quantity - old.filled <= old.open:
            old.id, old.open = new_name, quantity - old.filled
        else:
            self.entries.remove(old)
            self.order(Entry(new_name, old.side, price, quantity - old.filled, old.filled))

    def quote(self, quoter, name, sides):
        entering = []
        for side, price, size in sides:
            old = next((e for e in self.entries if (e.quoter, e.side) == (quoter, side)), None)
            if old and old.price == price and 0 < size <= old.open:
                old.id, old.open = name, size
                continue
            if old:
                self.entries.remove(old)
            entering.append(Entry(name, side, price, size, quoter=quoter))
        for entry in entering:
            self.order(entry)


prices, sizes, earlier = st.integers(100, 104), st.integers(1, 6), st.integers(1, 8)
commands = st.one_of(
    st.tuples(
        st.just("order"), st.sampled_from(["buy", "sell"]), prices, sizes, st.sampled_from(["day", "gtc"])
    ),
    st.tuples(
        st.just("order"),
        st.sampled_from(["buy", "sell"]),
        st.none() | prices,
        sizes,
        st.sampled_from(["day", "ioc", "fok"]),
    ),
    st.tuples(st.just("cancel"), earlier),
    st.tuples(st.just("replace"), earlier, prices, sizes),
    st.tuples(
        st.just("quote"),
        st.sampled_from(["ALDR-Q1", "ALDR-Q2"]),
        prices,
        st.integers(1, 2),
        st.integers(0, 4),
        st.integers(0, 4),
    ),
)


@settings(max_examples=200)
@given(st.lists(commands, min_size=20, max_size=60))
def test_the_same_commands_give_the_same_trades_and_queues(script):
    events, naive = [], NaiveBook()
    engine = Engine(State(), events.append)
    engine.advance(START)
    engine.start(VENUE)
    for step, command in enumerate(script):
        name = str(step)
        match command:
            case "order", side, price, size, tif:
                engine.submit(Order("BRCH-C1", name, "BRCH", CALL, "SPY", side, price, size, tif))
                naive.order(Entry(name, side, price, size), tif)
            case "cancel", back:
                engine.cancel("BRCH-C1", name, str(step - back))
                naive.cancel(str(step - back))
            case "replace", back, price, size:
                engine.replace("BRCH-C1", name, str(step - back), price, size)
                naive.replace(str(step - back), name, price, size)
            case "quote", quoter, bid, spread, bid_size, ask_size:
                sides = [("buy", bid, bid_size), ("sell", bid + spread, ask_size)]
                written = [QuoteSide(side, f"{price / 100:.2f}", str(size)) for side, price, size in sides]
                engine.quote(quoter, name, [QuoteUpdate(name, "ALDR", CALL, read_series(CALL), written)])
                naive.quote(quoter, name, sides)

        assert [
            (e.resting.id, e.incoming.id, e.quantity, e.price) for e in events if isinstance(e, Traded)
        ] == naive.trades
        book = engine.state.books.get(CALL)
        for side in ("buy", "sell") if book else ():
            queue = [(order.id, order.price, order.open) for order in book.against[side].all_within(None)]
            assert queue == [(e.id, e.price, e.open) for e in naive.against(Entry("", side, None, 1))]
