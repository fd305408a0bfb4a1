"""Market-maker quotes: one a client, EFID, series and side, replaced in place."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.engine import admission
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls import cancel_on_reject
from mock_exchange.engine.events import Quoted, QuoteRefusal
from mock_exchange.engine.matching import Emit, match
from mock_exchange.engine.orders import Order, Side
from mock_exchange.engine.state import State, keeps_place
from mock_exchange.engine.terms import Denied, Series, read_price, read_quantity

SIDES: tuple[Side, Side] = ("buy", "sell")

# By EFID, series and side: the new quote, why there is none, or None to withdraw the old one.
Wanted = dict[tuple[str, str, Side], Order | str | None]


class QuoteSide(NamedTuple):
    """As the client wrote it. A size of zero withdraws the side."""

    side: Side
    price: str | None
    size: str | None


class QuoteUpdate(NamedTuple):
    id: str
    efid: str
    symbol: str
    series: Series | Denied  # or why the symbol could not be read
    sides: list[QuoteSide]  # a side left out stays as it is
    quote_set: str = "1"  # FIX groups the entries of a MassQuote


def post(
    state: State,
    account: Account,
    message_id: str,
    updates: Iterable[QuoteUpdate],
    denial: Denied | None,
    emit: Emit,
) -> None:
    """Accept or refuse each update by itself; `denial` refuses them all."""
    wanted: Wanted = {}
    refusals, accepted = [], 0
    for update in updates:
        outcome = _read(state, account, update, denial, wanted)
        if isinstance(outcome, str):
            refusals.append(QuoteRefusal(update.id, excerpt(update.symbol), outcome, update.quote_set))
        else:
            accepted += 1
        if isinstance(update.series, Series):
            for side, _, _ in update.sides:
                wanted[update.efid, update.series.symbol, side] = (
                    outcome if isinstance(outcome, str) else outcome[side]
                )

    posted, withdrawn, cancels = [], [], []
    number = state.last_number
    for key, new in wanted.items():
        old = account.quotes.get(key)
        if isinstance(new, str):
            cancels += [cancel_on_reject.of_quote(old, new)] if old else []
        elif old and new and keeps_place(old, new):
            posted.append(replace(new, number=old.number, entered=old.entered))
        else:
            withdrawn += [old] if old else []
            if new:
                number += 1
                posted.append(replace(new, number=number, entered=state.now))

    emit(Quoted(account.client.id, message_id, posted, withdrawn, accepted, tuple(refusals)))
    for cancel in cancels:
        emit(cancel)
    for quote in posted:
        match(state, quote, emit)


def updates_were_rejected(account: Account, updates: Iterable[QuoteUpdate], reason: str, emit: Emit) -> None:
    """For a message that its protocol has already rejected whole."""
    for update in updates:
        for side, _, _ in update.sides:
            if isinstance(update.series, Series) and (
                old := account.quotes.get((update.efid, update.series.symbol, side))
            ):
                emit(cancel_on_reject.of_quote(old, reason))


def withdraw(
    account: Account,
    message_id: str,
    extent: Literal["series", "underlying", "all"],
    chosen: Callable[[Order], bool],
) -> Quoted:
    quotes = [quote for quote in account.quotes.values() if chosen(quote)]
    return Quoted(account.client.id, message_id, [], quotes, withdrawal=extent)


def _read(
    state: State, account: Account, update: QuoteUpdate, denial: Denied | None, earlier: Wanted
) -> dict[Side, Order | None] | str:
    """Each side's new quote, or why the update is refused. Withdrawing is cancelling, so it always works."""
    if isinstance(update.series, Denied):
        return str(update.series)
    if not update.sides:
        return "bad-quote: a quote needs a bid or an offer"
    try:
        quotes = {side.side: _read_side(account, update, update.series, side) for side in update.sides}
    except Denied as unreadable:
        return str(unreadable)
    # An earlier entry of the same message may have given the other side.
    bid, offer = (quotes.get(side, earlier.get((update.efid, update.series.symbol, side))) for side in SIDES)
    if (
        isinstance(bid, Order)
        and isinstance(offer, Order)
        and bid.price
        and offer.price
        and bid.price >= offer.price
    ):
        return (
            f"crossed-quote: the bid of {dollars(bid.price)} is not below the offer of {dollars(offer.price)}"
        )
    for quote in filter(None, quotes.values()):
        old = account.quotes.get((quote.efid, quote.series, quote.side))
        if reason := str(denial) if denial else admission.refusal(state, account, quote, old):
            return reason
    return quotes


def _read_side(account: Account, update: QuoteUpdate, series: Series, side: QuoteSide) -> Order | None:
    size = None if side.size is None else read_quantity(side.size, 0)
    if size == 0:
        return None
    if size is None or side.price is None:
        raise Denied(
            "bad-quote", f"the {'bid' if side.side == 'buy' else 'offer'} needs both a price and a size"
        )
    price = read_price(side.price)
    return Order(
        account.client.id,
        update.id,
        update.efid,
        series.symbol,
        series.underlying,
        side.side,
        price,
        size,
        capacity="M",
        is_quote=True,
    )
