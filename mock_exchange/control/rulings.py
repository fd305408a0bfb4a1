"""Making a ruling on trades: finding them, saying what it would do, and putting it into effect.

All of it takes turns, since an operator chooses how many trades there are. `engine/market/breaks.py` explains
how a ruling is nevertheless one step.
"""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterator

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.money import money
from mock_exchange.control.answers.outcome import PartyChange
from mock_exchange.control.source import LiveSource, Source
from mock_exchange.control.tables.turns import Work, in_turns, release
from mock_exchange.engine.events import Break, Grounds, Proposed, Ruled
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.engine.records.orders import Order
from mock_exchange.journal.trades import HeldTrade, trades_back_from

PROPOSED_A_TURN = 100


def held_trades(source: Source) -> Iterator[HeldTrade | None]:
    """Every trade up to this moment, newest first."""
    seq, count = source.state.seq, source.state.trades
    if isinstance(source, LiveSource):
        commit(source)
    return trades_back_from(source.journal, seq, count)


def commit(source: LiveSource) -> None:
    source.flush()
    if source.journal_failure:
        raise Refused(f"nothing was done, as the journal cannot be written: {source.journal_failure}")


class Ruling:
    """The busts and adjustments of one ruling, gathered one by one. Nothing changes until it is made."""

    def __init__(self, source: LiveSource) -> None:
        self._source = source
        self._day_began = source.state.day_ended
        self._breaks: list[tuple[Break, tuple[Order, Order]]] = []  # newest first
        self._parties: defaultdict[str, PartyChange] = defaultdict(lambda: PartyChange(""))
        self.numbers: list[int] = []
        self.busted = self.adjusted = self.earlier = 0

    @property
    def oldest(self) -> Break:
        return self._breaks[-1][0]

    @property
    def parties(self) -> list[PartyChange]:
        """Each EFID that the ruling affects, starting with the one that gets the most money back."""
        return sorted(self._parties.values(), key=lambda party: (-party.premium, party.efid))

    def find(self, numbers: Collection[int], price: int | None) -> Work[None]:
        """Add these trades, by the Trade Desk's own decision. Without a price they are busted."""
        left, oldest = len(numbers), self._source.state.trades + 1
        for held in held_trades(self._source) if numbers else ():
            if held:
                oldest = held.number
                if oldest in numbers:
                    self.add(held, price, "desk")
                    if not (left := left - 1):
                        return
            yield
        if left:
            gone = next(number for number in numbers if number < oldest)
            raise Refused(f"too-old: the journal no longer holds trade {gone}, or any before trade {oldest}")

    def add(self, held: HeldTrade, price: int | None, grounds: Grounds) -> None:
        """Add one trade to the ruling. Trades must be added newest first."""
        number, trade = held.number, held.trade
        old_price = self._source.state.breaks.price_of(number, trade.price)
        if old_price == BUSTED:
            raise already_busted(number)
        day_began = self._day_began if held.is_today else None
        broken = Break(number, trade, old_price, price, grounds, held.last_told, day_began)
        self._breaks.append((broken, held.orders))
        self.numbers.append(number)
        self.busted += price is None
        self.adjusted += price is not None
        self.earlier += not held.is_today
        for order, sign in ((trade.buy, 1), (trade.sell, -1)):
            party = self._parties[order.efid]
            party.efid = order.efid
            party.premium += sign * broken.refund
            if price is None:
                party.contracts -= sign * trade.quantity
        for efid in {trade.buy.efid, trade.sell.efid}:  # a trade with itself is still one trade
            self._parties[efid].busted += price is None
            self._parties[efid].adjusted += price is not None

    async def make(self, ruled: Ruled) -> None:
        source, breaks, is_first = self._source, self._breaks, True
        while breaks or is_first:
            some = [breaks.pop() for _ in range(min(len(breaks), PROPOSED_A_TURN))]
            orders = {order.number: order for _, both in some for order in both}
            source.advance()
            source.exchange.engine.emit(Proposed([each for each, _ in some], [*orders.values()], is_first))
            is_first = False
            if breaks:
                commit(source)
                await asyncio.sleep(0)
        source.exchange.engine.emit(ruled)
        source.exchange.engine.tell_breaks()
        source.flush()
        if source.journal_failure:
            raise Refused(
                f"not recorded yet, and lost if the exchange stops before it is: {source.journal_failure}"
            )

    async def close(self) -> None:
        """Free the trades in turns. Freeing a great many at once would take as long as reading them did."""
        await in_turns(release(self._breaks))


def already_busted(number: int) -> Refused:
    return Refused(f"already-busted: trade {number} has been busted already")


def describe(party: PartyChange) -> str:
    """`ELMQ gets $5,200: 3 adjusted, 1 busted, position +10`"""
    cash = f"{'gets' if party.premium >= 0 else 'pays'} {money(abs(party.premium))}"
    parts = (
        f"{party.adjusted:,} adjusted" * bool(party.adjusted),
        f"{party.busted:,} busted" * bool(party.busted),
        f"position {party.contracts:+,}" * bool(party.contracts),
    )
    return f"{party.efid} {cash}: {', '.join(filter(None, parts))}"
