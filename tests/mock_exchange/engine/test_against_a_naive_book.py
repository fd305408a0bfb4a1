"""The engine beside a book so simple that it must be right: one list, searched in full every time."""

from collections import defaultdict
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.config import reader
from mock_exchange.engine import sweeps
from mock_exchange.engine.controls.kill_switch import kill
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Referenced, Requoted, Traded
from mock_exchange.engine.market import book
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Order, Scope
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.records.terms import read_series
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.quoting import QuoteSide, QuoteTerms, QuoteUpdate
from tests.support.peers import CALL
from tests.support.venue import CONFIG, START

VENUE = reader.parse(CONFIG)
PROTECTED = reader.parse(CONFIG.replace('efid = "ALDR"', 'efid = "ALDR"\nprice_protection = true'))


@dataclass(eq=False)
class Entry:
    id: str
    side: str
    price: int | None
    open: int
    filled: int = 0
    quoter: str | None = None
    asked: Instructions | None = None
    efid: str = "ALDR"
    unreported: int = 0  # taken off by a small d, and still counted in the order's quantity

    def asks(self, instruction):
        return getattr(self.asked, instruction, None)


def is_self_trade(old, new):
    ours, theirs = old.asks("prevent_match"), new.asks("prevent_match")
    if not (ours and theirs) or ours[1] != theirs[1] or len({ours[2:], theirs[2:]} - {""}) > 1:
        return False
    return old.efid == new.efid or (ours[1] == "F" and "BRCH" not in (old.efid, new.efid))


def prevent(old, new):
    modifier = new.asks("prevent_match")[0]
    smaller, larger = sorted((old, new), key=lambda e: e.open)
    if modifier in "NO":
        (new if modifier == "N" else old).open = 0
    elif modifier == "S" and old.open != new.open:
        smaller.open = 0
    elif modifier in "Dd" and larger.asks("prevent_match")[0] in "Dd":
        larger.open -= smaller.open
        larger.unreported += smaller.open if modifier == "d" else 0
        smaller.open = 0
    else:
        old.open = new.open = 0


class NaiveBook:
    def __init__(self, protected=()):
        self.entries = []  # oldest first
        self.trades = []
        self.protected = protected  # EFIDs
        self.reference = (None, None)

    def market(self):
        """The best bid and offer. No bid is 0 and no offer is infinite."""
        elsewhere = self.reference[0] or 0, self.reference[1] or inf
        bid = max([elsewhere[0], *(e.price for e in self.entries if e.side == "buy")])
        ask = min([elsewhere[1], *(e.price for e in self.entries if e.side == "sell")])
        return elsewhere if bid > ask else (bid, ask)

    def is_mispriced(self, new):
        """Every price in this test is under 10.00."""
        if new.efid not in self.protected:
            return False
        bid, ask = self.market()
        if new.price is None and new.side == "sell" and not bid:
            return ask > 50
        if new.price is None:
            return ask - bid > 500 and (new.side == "buy" or ask < inf)
        far, through = (ask, new.price - ask) if new.side == "buy" else (bid, bid - new.price)
        if new.quoter:
            return through > max(5, far * 0.05)
        return through > (50 if new.price < 200 else 75 if new.price <= 500 else 100)

    def furthest(self, new):
        """The drill-through price, if it is nearer than the order's own."""
        if new.efid not in self.protected or new.quoter:
            return None
        bid, ask = self.market()
        if new.side == "buy":
            price = ask + (10 if ask <= 500 else 20)
            return price if price < (new.price or inf) else None
        price = bid - (10 if bid <= 500 else 20)
        return price if price > (new.price or 0) else None

    def against(self, new):
        sign = 1 if new.side == "buy" else -1
        others = [e for e in self.entries if e.side != new.side]
        return sorted(
            (e for e in others if new.price is None or sign * e.price <= sign * new.price),
            key=lambda e: sign * e.price,
        )

    def order(self, new, tif="day"):
        can_only_take = new.asks("post_only") and (new.price is None or tif in ("ioc", "fok"))
        if not (can_only_take or self.must_not_take(new) or self.is_mispriced(new)):
            self.enter(new, tif, self.furthest(new))

    def enter(self, new, tif="day", furthest=None):
        if new.efid in self.protected and new.price is None and new.side == "sell" and not self.market()[0]:
            new.price = 1
        if least := new.open if tif == "fok" else tif == "ioc" and new.asks("min_quantity"):
            trial, tried = deepcopy((self, new))
            trial.enter(tried, furthest=furthest)
            if tried.filled < least:
                return
        for old in self.against(replace(new, price=furthest or new.price)):
            if old.quoter and new.asks("spare_makers"):
                new.open = 0
            elif new.open and is_self_trade(old, new):
                prevent(old, new)
            elif quantity := min(old.open, new.open):
                self.trades.append((old.id, new.id, quantity, old.price))
                for entry in (old, new):
                    entry.open -= quantity
                    entry.filled += quantity
        rests = new.price is not None and not furthest and tif in ("day", "gtc")
        self.entries = [e for e in [*self.entries, *([new] if rests else [])] if e.open]

    def must_not_take(self, new):
        ahead = 0
        for old in self.against(new):
            if ahead < new.open and (new.asks("post_only") or (old.quoter and new.asks("spare_makers"))):
                return True
            ahead += old.open
        return False

    def purge(self, group):
        self.entries = [e for e in self.entries if (e.efid, e.asks("group")) != ("ALDR", group)]

    def kill(self, efid, side):
        self.entries = [e for e in self.entries if e.efid != efid or side not in (None, e.side)]

    def cancel(self, name):
        self.entries = [e for e in self.entries if e.quoter or e.id != name]

    def replace(self, name, new_name, price, quantity):
        old = next((e for e in self.entries if e.id == name and not e.quoter), None)
        if old is None:
            return
        new = replace(old, id=new_name, price=price, open=quantity - old.filled - old.unreported)
        if new.open <= 0:
            self.entries.remove(old)
        elif price == old.price and new.open <= old.open:
            old.id, old.open = new_name, new.open
        elif not (self.must_not_take(new) or self.is_mispriced(new)):
            furthest = self.furthest(new)
            self.entries.remove(old)
            self.enter(new, furthest=furthest)

    def quote(self, quoter, name, sides, asked):
        others = copy(self)
        others.entries = [e for e in self.entries if e.quoter != quoter]
        own = {e.side: e for e in self.entries if e.quoter == quoter}
        for side, price, size in sides:
            new = Entry(name, side, price, size, quoter=quoter, asked=asked)
            shrinks = side in own and own[side].price == price and size <= own[side].open
            if size and (others.must_not_take(new) or (not shrinks and others.is_mispriced(new))):
                self.entries = others.entries
                return
        entering = []
        for side, price, size in sides:
            old = own.get(side)
            if old and old.price == price and 0 < size <= old.open:
                old.id, old.open, old.asked = name, size, asked
                continue
            if old:
                self.entries.remove(old)
            entering.append(Entry(name, side, price, size, quoter=quoter, asked=asked))
        for entry in entering:
            self.enter(entry)


prices = st.sampled_from([100, 101, 102, 103, 104] * 2 + [40, 110, 111, 152, 210, 620])
sizes, earlier = st.integers(1, 6), st.integers(1, 8)
instructions = st.sampled_from(
    [None] * 12
    + [Instructions(f"{modifier}{level}", group=1) for modifier in "NOBSDd" for level in ("F", "F1", "M")]
    + [Instructions("DF2"), Instructions("dF", post_only=True), Instructions(post_only=True, group=2)]
    + [Instructions(spare_makers=True), Instructions("OF", spare_makers=True)] * 2
)
efids = st.sampled_from(["ALDR", "ALDR", "ALDX", "BRCH"])
commands = st.one_of(
    st.tuples(
        st.just("order"),
        st.sampled_from(["buy", "sell"]),
        prices,
        sizes,
        st.sampled_from(["day", "gtc"]),
        instructions,
        efids,
    ),
    st.tuples(
        st.just("order"),
        st.sampled_from(["buy", "sell"]),
        prices,
        st.integers(3, 6),
        st.just("ioc"),
        st.builds(Instructions, st.sampled_from([None, "OF", "DF"]), min_quantity=st.integers(1, 3)),
        efids,
    ),
    st.tuples(st.just("purge"), st.integers(1, 2)),
    st.tuples(
        st.just("order"),
        st.sampled_from(["buy", "sell"]),
        st.none() | prices,
        sizes,
        st.sampled_from(["day", "ioc", "fok"]),
        instructions,
        efids,
    ),
    st.tuples(st.just("kill"), efids, st.sampled_from([None, "buy"])),
    st.tuples(st.just("remove a slice")),
    st.tuples(st.just("reference"), st.sampled_from([(None, None), (None, 45), (95, 103), (150, 155)])),
    st.tuples(st.just("cancel"), earlier),
    st.tuples(st.just("replace"), earlier, prices, sizes),
    st.tuples(
        st.just("quote"),
        st.sampled_from(["ALDR-Q1", "ALDR-Q2"]),
        prices,
        st.integers(1, 2),
        st.integers(0, 4),
        st.integers(0, 4),
        instructions,
        st.booleans(),
    ),
)


@pytest.fixture(params=["as usual", "with every size a large one"], autouse=True)
def _sizes(request, monkeypatch):
    if request.param != "as usual":
        monkeypatch.setattr(sweeps, "AT_ONCE", 0)
        monkeypatch.setattr(sweeps, "A_SLICE", 1)
        monkeypatch.setattr(book, "SHALLOW", 1)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.lists(commands, min_size=20, max_size=60), st.sampled_from([(), ("ALDR", "ALDX")]))
def test_the_same_commands_give_the_same_trades_and_queues(script, protected):
    events, naive, senders = [], NaiveBook(protected), defaultdict(lambda: "BRCH-C1")
    engine = Engine(State(), events.append)
    engine.advance(START)
    engine.start(PROTECTED if protected else VENUE)
    for step, command in enumerate(script):
        name = str(step)
        match command:
            case "order", side, price, size, tif, asked, efid:
                client = senders[step] = "BRCH-C1" if efid == "BRCH" else "ALDR-OLD"
                engine.submit(
                    Order(client, name, efid, CALL, "SPY", side, price, size, tif, instructions=asked)
                )
                naive.order(Entry(name, side, price, size, asked=asked, efid=efid), tif)
            case "purge", group:
                scope = Scope("Alder Markets", ("ALDR",), groups=(group,))
                engine.emit(kill(engine.state, scope, Actor("desk", "desk"), None))
                naive.purge(group)
            case "kill", efid, side:
                scope = Scope(engine.state.firm_of[efid].name, (efid,), side=side)
                engine.emit(kill(engine.state, scope, Actor("desk", "desk"), None))
                naive.kill(efid, side)
            case "reference", (bid, ask):
                engine.emit(Referenced({CALL: Market(bid, ask)}, Actor("desk", "desk")))
                naive.reference = bid, ask
            case ("remove a slice",):
                for account in list(engine.state.sweeping.values())[:1]:
                    engine.remove_swept(account)
            case "cancel", back:
                engine.cancel(senders[step - back], name, str(step - back))
                naive.cancel(str(step - back))
            case "replace", back, price, size:
                senders[step] = senders[step - back]
                engine.replace(senders[step], name, str(step - back), price, size)
                naive.replace(str(step - back), name, price, size)
            case "quote", quoter, bid, spread, bid_size, ask_size, asked, short_cut:
                sides = [("buy", bid, bid_size), ("sell", bid + spread, ask_size)]
                written = [QuoteSide(side, f"{price / 100:.2f}", str(size)) for side, price, size in sides]
                columns = [name], [CALL], [bid], [bid_size], [bid + spread], [ask_size]
                plain = Requoted(quoter, name, "ALDR", *columns, asked)
                if not (short_cut and bid_size and ask_size and engine.requote(plain)):
                    update = QuoteUpdate(name, "ALDR", CALL, read_series(CALL), written)
                    engine.quote(quoter, name, [update], terms=QuoteTerms(asked))
                naive.quote(quoter, name, sides, asked)

        assert [
            (e.resting.id, e.incoming.id, e.quantity, e.price) for e in events if isinstance(e, Traded)
        ] == naive.trades
        for side, other in (("buy", "sell"), ("sell", "buy")):
            queue = [(order.id, order.price, order.open) for order in engine.state.resting.queue(CALL, other)]
            assert queue == [(e.id, e.price, e.open) for e in naive.against(Entry("", side, None, 1))]
            depth = [(price, sum(e[2] for e in level)) for price, level in groupby(queue, lambda e: e[1])]
            assert list(engine.state.resting.depth(CALL, other)) == depth
        assert len(engine.state.resting) == len(naive.entries)
