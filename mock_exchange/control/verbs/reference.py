"""The reference market, which stands in for the other exchanges' quotes."""

from typing import Annotated

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.units import dollars
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, Plan
from mock_exchange.control.verbs.market import typed_price, typed_series
from mock_exchange.engine.events import Referenced
from mock_exchange.engine.records.prices import NO_MARKET, Market
from mock_exchange.engine.records.terms import scaled


class Reference(Action, kw_only=True, frozen=True):
    """Set the other exchanges' best bid and offer in a series, which prices are judged against."""

    name = "reference"

    series: Annotated[
        str,
        Argument("such as SPY 17Dec27 500 C, its OSI symbol or id", "SERIES", positional=True, phrase=True),
    ]
    bid: Annotated[str, Argument("a price, or none", "BID", positional=True)]
    ask: Annotated[
        str, Argument("a price, or none; `none none` removes the reference", "ASK", positional=True)
    ]

    @property
    def asks_first(self) -> bool:
        return False

    @property
    def market(self) -> Market:
        market = Market(_side(self.bid), _side(self.ask))
        if market.is_crossed:
            raise BadInput(f"crossed-quote: the bid of {self.bid} is above the offer of {self.ask}")
        return market

    def check(self) -> None:
        _ = self.market

    def plan(self, session: OperatorSession) -> Plan:
        series, market, state = typed_series(session, self.series), self.market, session.source.state
        old = state.national.given.get(series.symbol)
        if series.expires < state.expired_before:
            raise Refused(f"{series.title} has expired")
        if market != NO_MARKET:
            will, did, what = "sets", "Set", f"the reference for {series.title} to {market}."
        elif old:
            will, did, what = "removes", "Removed", f"the reference for {series.title}."
        else:
            raise Refused(f"no operator has set a reference for {series.title}")
        event = Referenced({series.symbol: market}, session.actor(self.reason))
        before = (dollars(price) if price else "none" for price in ((old.bid, old.ask) if old else (0, 0)))
        return Plan(
            f"This {will} {what}",
            f"{did} {what}",
            lambda: session.emit(event),
            undo=f"reference {series.symbol} {' '.join(before)}",
        )


def _side(text: str) -> int | None:
    """A price in cents, or None for `none`. Zero is none too, since quote screens show a missing bid so."""
    return None if text.casefold() == "none" or scaled(text, 2) == 0 else typed_price(text)
