"""The Obvious and Catastrophic Error rule: whether a trade stands, is adjusted or is busted.

docs/errors.md gives the rule, and says which parts of it are ours. Amounts are in cents.
"""

import sys
from bisect import bisect_left
from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from mock_exchange.basics.units import SECOND, dollars, from_datetime, to_datetime
from mock_exchange.engine.events import Traded
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.prices import Market


class Amounts(NamedTuple):
    up_to: int  # the dearest price in its row
    obvious: int
    catastrophic: int
    wide: int  # the bid chooses this one's row, and the theoretical price the others'


_TABLE = (
    Amounts(1_99, 25, 50, 75),
    Amounts(5_00, 40, 1_00, 1_25),
    Amounts(10_00, 50, 1_50, 1_50),
    Amounts(20_00, 80, 2_00, 2_50),
    Amounts(50_00, 1_00, 2_50, 3_00),
    Amounts(100_00, 1_50, 3_00, 4_50),
    Amounts(2**63, 2_00, 4_00, 6_00),
)
_LEAST_ERROR = _TABLE[0].obvious
_FILING_MINUTES, _CUSTOMERS_FILING_MINUTES = 15, 30
_NEXT_MORNING, _ZONE = time(8, 30), "America/New_York"
_SATURDAY = 5


class Finding(NamedTuple):
    verdict: Literal["stands", "adjust", "bust"]
    reason: str
    theoretical: int | None = None
    new_price: int | None = None
    in_error: Order | None = None  # if the trade is far enough from the theoretical price
    file_by: int | None = None  # until when that party may ask, if a review would help it


def amounts_for(price: int) -> Amounts:
    return _TABLE[bisect_left(_TABLE, (price,))]


def judge(trade: Traded, *, catastrophic: bool = False, theoretical: int | None = None) -> Finding:
    """Judge one trade. `theoretical` is a price that the Trade Desk has set, in place of the market's."""
    market = Market(theoretical, theoretical) if theoretical else _market(trade)
    if why := _why_invalid(trade, market):
        return Finding("stands", f"{why}, so only the Trade Desk can set a theoretical price.")
    order = _further_out(trade, market)
    is_sale = order.side == "sell"
    theoretical = market.bid if is_sale else market.ask
    assert theoretical is not None
    distance = theoretical - trade.price if is_sale else trade.price - theoretical
    if distance <= 0:
        return Finding("stands", "It traded no worse than the theoretical price.", theoretical)

    amounts = amounts_for(theoretical)
    least, kind = (
        (amounts.catastrophic, "a catastrophic") if catastrophic else (amounts.obvious, "an obvious")
    )
    what = f"Sold {dollars(distance)} below" if is_sale else f"Bought {dollars(distance)} above"
    what += f" the theoretical price, and {kind} error is {dollars(least)} or more"
    if distance < least:
        return Finding("stands", f"{what}.", theoretical)

    penalty = least if catastrophic else _penalty(theoretical, trade.quantity)
    price = theoretical - penalty if is_sale else theoretical + penalty
    if penalty >= distance:
        why = f"a penalty of {dollars(penalty)} would leave the {_role(order)} no better off"
        return Finding("stands", f"{what}. But {why}.", theoretical, in_error=order)
    other = trade.buy if is_sale else trade.sell
    file_by = last_deadline(trade.time) if catastrophic else filing_deadline(trade.time, order)
    if other.capacity == "C" and not other.allows(price):
        why = f"{dollars(price)} would break the limit of the {_role(other)}, a Customer"
        return Finding("bust", f"{what}. Adjusting it to {why}.", theoretical, None, order, file_by)
    how = f"It goes to the theoretical price {'less' if is_sale else 'plus'} a penalty of {dollars(penalty)}"
    return Finding("adjust", f"{what}. {how}.", theoretical, price, order, file_by)


def most_penalty(theoretical: int) -> int:
    """The furthest from this price that any review adjusts a trade to."""
    return max(amounts_for(theoretical).catastrophic, _penalty(theoretical, sys.maxsize))


def party_to_relieve(trade: Traded) -> Order | None:
    """The side that a review for obvious errors would help. It is quick for a trade near the market."""
    market, price = trade.fair or trade, trade.price
    if (market.bid or price) - _LEAST_ERROR < price < (market.ask or price) + _LEAST_ERROR:
        return None
    finding = judge(trade)
    return None if finding.verdict == "stands" else finding.in_error


def has_valid_market(trade: Traded) -> bool:
    return not _why_invalid(trade, _market(trade))


def filing_deadline(traded: int, order: Order) -> int:
    """Until when its firm may ask for a review for an obvious error."""
    return traded + (_CUSTOMERS_FILING_MINUTES if order.capacity == "C" else _FILING_MINUTES) * 60 * SECOND


def last_deadline(traded: int) -> int:
    """For a catastrophic error, and for the exchange's own review: 08:30 in New York on the next weekday."""
    return _at(_weekday_from(_date_at(traded), +1), _NEXT_MORNING)


def oldest_in_time(now: int) -> int:
    """The earliest that a trade can have been, for its `last_deadline` not to have passed."""
    day = _date_at(now)
    if day.weekday() < _SATURDAY and now > _at(day, _NEXT_MORNING):
        return _at(day, time())
    return _at(_weekday_from(day, -1), time())


def _weekday_from(day: date, step: int) -> date:
    day += timedelta(days=step)
    return day if day.weekday() < _SATURDAY else _weekday_from(day, step)


def _date_at(now: int) -> date:
    return to_datetime(now).astimezone(ZoneInfo(_ZONE)).date()


def _at(day: date, clock: time) -> int:
    return from_datetime(datetime.combine(day, clock, ZoneInfo(_ZONE)))


def _market(trade: Traded) -> Market:
    return trade.fair or Market(trade.bid, trade.ask)


def _further_out(trade: Traded, market: Market) -> Order:
    """The side that may be in error. Inside the market that is the one that took the price."""
    if market.bid and trade.price < market.bid:
        return trade.sell
    return trade.buy if market.ask and trade.price > market.ask else trade.incoming


def _why_invalid(trade: Traded, market: Market) -> str | None:
    bid, ask = market.bid, market.ask
    if bid and ask:
        is_wide = ask - bid >= amounts_for(bid).wide
        return f"The market, {market}, was too wide to judge by" if is_wide else None
    if _further_out(trade, market).side == "sell":
        return None if bid else "There was no bid to judge by"
    return None if ask else "There was no offer to judge by"


def _penalty(theoretical: int, contracts: int) -> int:
    """Half a cent is rounded up."""
    halves = 2 if contracts <= 50 else 4 if contracts <= 250 else 5 if contracts <= 1_000 else 6
    return ((15 if theoretical < 3_00 else 30) * halves + 1) // 2


def _role(order: Order) -> str:
    return "buyer" if order.side == "buy" else "seller"
