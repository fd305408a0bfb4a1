"""Busting trades and changing their prices, by hand."""

import asyncio
import itertools
import re
from typing import Annotated

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.rulings import Ruling, already_busted, commit, describe
from mock_exchange.control.tables.turns import Work, in_turns
from mock_exchange.control.verb import Action, Argument
from mock_exchange.control.verbs.market import typed_price
from mock_exchange.engine.events import Ruled, Traded
from mock_exchange.engine.market import error_rule
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.engine.state import State

_NUMBERS = re.compile(r"#?(\d{1,18})(?:-(\d{1,18}))?", re.ASCII)


def read_numbers(text: str) -> list[range]:
    """Read trade numbers and ranges, such as `7 9,12-20`."""
    runs = []
    for word in text.replace(",", " ").split() or [text]:
        match = _NUMBERS.fullmatch(word)
        if not match or not (run := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise BadInput(f'bad-trade: "{excerpt(word)}" is not a trade\'s number, or a range such as 12-20')
        runs.append(run)
    return runs


def standing(state: State, runs: list[range]) -> Work[set[int]]:
    """The numbers in these ranges. Raises `Refused` if one is no trade's, or its trade has been busted."""
    numbers = set()
    for number in itertools.chain(*runs):
        if not 1 <= number <= state.trades:
            latest = f"the latest is trade {state.trades}" if state.trades else "nothing has traded"
            raise Refused(f"unknown-trade: there is no trade {number}; {latest}")
        if state.breaks.prices.get(number) == BUSTED:
            raise already_busted(number)
        numbers.add(number)
        yield
    return numbers


class OnTrades(Action, kw_only=True, frozen=True):
    """An action that ends in a ruling."""

    may_take_long = True

    async def gather(self, session: OperatorSession, ruling: Ruling) -> tuple[Ruled, Outcome]:
        """Add the breaks to the ruling, or raise `Refused`. The outcome needs only its sentence."""
        raise NotImplementedError

    async def answer(self, session: OperatorSession) -> Outcome:
        source = session.live
        self.require_recordable(source)
        if self.dry_run:
            return await self._rule(session)
        async with source.ruling:  # one at a time, as each starts from what the last has told its parties
            while source.state.breaks.untold:
                commit(source)
                await asyncio.sleep(0)
            return await self._rule(session)

    async def _rule(self, session: OperatorSession) -> Outcome:
        ruling = Ruling(session.live)
        try:
            ruled, outcome = await self.gather(session, ruling)
            ruled.busted, ruled.adjusted = ruling.busted, ruling.adjusted
            if ruling.earlier:
                earlier = counted(ruling.earlier, "trade")
                outcome.text += f" Today's positions and volumes do not include {earlier} of an earlier day."
            outcome.trades, outcome.parties = ruling.numbers[::-1], ruling.parties
            ruled.efids = tuple(party.efid for party in outcome.parties)
            outcome.changes = [describe(party) for party in outcome.parties]
            if not self.dry_run:
                await ruling.make(ruled)
            return outcome
        finally:
            await ruling.close()

    def outcome(self, will: str, did: str, what: str) -> Outcome:
        return Outcome(f"This {will} {what}" if self.dry_run else f"{did} {what}", not self.dry_run)


class Bust(OnTrades, kw_only=True, frozen=True):
    """Break trades, as if they had not happened. Nothing returns to the book."""

    name = "bust"

    trades: Annotated[
        str, Argument("numbers from `trades`, or ranges such as 12-20", "TRADE", positional=True, phrase=True)
    ]

    def check(self) -> None:
        read_numbers(self.trades)

    async def gather(self, session: OperatorSession, ruling: Ruling) -> tuple[Ruled, Outcome]:
        numbers = await in_turns(standing(session.source.state, read_numbers(self.trades)))
        await in_turns(ruling.find(numbers, None))
        what = ruling.oldest.describe() if len(numbers) == 1 else counted(len(numbers), "trade")
        outcome = self.outcome("busts", "Busted", f"{what}." + " A bust cannot be undone." * self.dry_run)
        return Ruled(session.actor(self.reason), "bust"), outcome


class Adjust(OnTrades, kw_only=True, frozen=True):
    """Change the price of a trade."""

    name = "adjust"

    trade: Annotated[int, Argument("its number, from `trades`", "TRADE", positional=True)]
    price: Annotated[str, Argument("its new price", "PRICE", positional=True)]

    def check(self) -> None:
        typed_price(self.price)

    async def gather(self, session: OperatorSession, ruling: Ruling) -> tuple[Ruled, Outcome]:
        price = typed_price(self.price)
        numbers = await in_turns(standing(session.source.state, [range(self.trade, self.trade + 1)]))
        await in_turns(ruling.find(numbers, price))
        broken = ruling.oldest
        if price == broken.old_price:
            raise Refused(f"bad-price: trade {self.trade} is at {dollars(price)} already")
        what = f"{broken.describe()} to {dollars(price)}.{_caution(broken.trade, price)}"
        for order in broken.trade.orders:
            if order.capacity == "C" and not order.allows(price):
                what += (
                    f" That is beyond the limit of {dollars(order.price or 0)} of {order.efid}'s Customer."
                )
        outcome = self.outcome("adjusts", "Adjusted", what)
        outcome.undo = f"adjust {self.trade} {dollars(broken.old_price)}"
        return Ruled(session.actor(self.reason), "adjust"), outcome


def _caution(trade: Traded, price: int) -> str:
    """A warning if the price is further from the market than a review would set, and so may be a slip."""
    market = trade.fair or trade.market
    low, high = market.bid or market.ask or trade.price, market.ask or market.bid or trade.price
    if low - error_rule.most_penalty(low) <= price <= high + error_rule.most_penalty(high):
        return ""
    if market.bid or market.ask:
        return f" Caution: that is far from the market when it traded, which was {market}."
    return f" Caution: that is far from the {dollars(trade.price)} that it traded at."
