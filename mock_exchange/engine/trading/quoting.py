"""Market-maker quotes. There is one for each client, EFID, series and side, and a new one replaces it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls import cancel_on_reject
from mock_exchange.engine.events import Best, Quoted, QuoteRefusal, QuoteResult, Withdrawn
from mock_exchange.engine.market.book import rank
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Echo, Order, Scope, Side, in_place_of, keeps_place
from mock_exchange.engine.records.terms import Denied, Series, read_price, read_quantity
from mock_exchange.engine.state import State
from mock_exchange.engine.sweeps import select
from mock_exchange.engine.trading.admission import Admission, tripped_level
from mock_exchange.engine.trading.check import Pending
from mock_exchange.engine.trading.matching import Emit, match

SIDES: tuple[Side, Side] = ("buy", "sell")

Key = tuple[str, str, Side]  # EFID, series and side
Wanted = dict[Key, Order | str | None]  # the new quote, why there is none, or None to withdraw the old one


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


class QuoteTerms(NamedTuple):
    """What every entry of one message has in common."""

    instructions: Instructions | None = None
    echo: Echo | None = None
    ioc: bool = False  # they take the place of what rests, and do not rest themselves
    reduce: bool = False  # each size is to be taken off what is left
    requeue_unchanged: bool = False  # only a smaller size keeps a quote's place
    itemise: bool = False  # give a QuoteResult for each side of each entry


PLAIN = QuoteTerms()


def post(
    admission: Admission,
    message_id: str,
    updates: Sequence[QuoteUpdate],
    denial: Denied | None,
    terms: QuoteTerms,
    emit: Emit,
) -> None:
    """Accept or refuse each update by itself; `denial` refuses them all."""
    state, account = admission.state, admission.account
    wanted: Wanted = {}
    refusals: dict[int, QuoteRefusal] = {}  # by the update's place in the message
    pending = Pending(leaving=_named_by(state, account, updates))
    for place, update in enumerate(updates):
        outcome = _read(admission, update, denial, terms, wanted, pending)
        if isinstance(outcome, str):
            tripped = _tripped_level(state, account, update, terms, outcome)
            refusals[place] = QuoteRefusal(
                update.id, excerpt(update.symbol), outcome, update.quote_set, tripped
            )
        if isinstance(update.series, Series):
            for key in _keys(update):
                new = outcome if isinstance(outcome, str) else outcome[key[2]]
                pending.added += isinstance(new, Order) - bool(_standing(state, account, key, wanted))
                if isinstance(new, Order) and new.series not in state.resting.books:
                    pending.opened.add(new.series)
                wanted[key] = new

    posted, withdrawn, cancels = [], [], []
    number = state.last_number
    for key, new in wanted.items():
        old = _resting(state, account, key)
        if isinstance(new, str):
            cancels += [cancel_on_reject.of_quote(old, new)] if old else []
        elif old and new and keeps_place(old, new) and (terms is PLAIN or _may_stay(old, new, terms)):
            posted.append(in_place_of(old, new))
        else:
            withdrawn += [old] if old else []
            if new:
                number += 1
                posted.append(replace(new, number=number, entered=state.now))

    event = Quoted(
        account.client.id,
        message_id,
        posted,
        withdrawn,
        len(updates) - len(refusals),
        tuple(refusals.values()),
    )
    if terms.itemise:
        event.results = tuple(_results(state, account, updates, posted, refusals, pending))
    takers = itertools.filterfalse(state.resting.is_clear_of_the_book, posted)
    arrivals = {quote.number: state.national.before(quote) for quote in takers}
    emit(event)
    for cancel in cancels:
        emit(cancel)
    for quote in posted:
        match(state, quote, arrivals.get(quote.number), emit)


def updates_were_rejected(
    state: State, account: Account, updates: Iterable[QuoteUpdate], reason: str, emit: Emit
) -> None:
    """For a message that its protocol has already rejected whole."""
    for update in updates:
        for key in _keys(update):
            if old := _resting(state, account, key):
                emit(cancel_on_reject.of_quote(old, reason))


def withdraw(
    state: State,
    account: Account,
    message_id: str,
    series: set[str],
    underlyings: set[str],
    within: Scope | None,
) -> Withdrawn:
    """The quotes of the series and underlyings named, or all if none is."""
    extent: Literal["series", "underlying", "all"] = (
        "series" if series else "underlying" if underlyings else "all"
    )
    scope = replace(
        within or Scope(account.firm.name, account.firm.efids), client=account.client.id, only="quotes"
    )
    bins = state.bins_in(scope) if underlyings or not series else []
    selection = select(each for each in bins if extent == "all" or each.key.underlying in underlyings)
    keys = (
        (efid, symbol, side) for symbol in sorted(series) for efid in account.firm.efids for side in SIDES
    )
    quotes = filter(None, (_resting(state, account, key) for key in keys))
    selection["cancelled"] += [
        quote for quote in quotes if quote.underlying not in underlyings and scope.covers(quote)
    ]
    return Withdrawn(account.client.id, message_id, extent, reason="", **selection)


def _resting(state: State, account: Account, key: Key) -> Order | None:
    return state.resting.quote(account.client.id, *key)


def _standing(state: State, account: Account, key: Key, earlier: Wanted) -> Order | None:
    """The quote that would rest if the message ended with the earlier entries."""
    quote = earlier[key] if key in earlier else _resting(state, account, key)
    return quote if isinstance(quote, Order) else None


def _read(
    admission: Admission,
    update: QuoteUpdate,
    denial: Denied | None,
    terms: QuoteTerms,
    earlier: Wanted,
    pending: Pending,
) -> dict[Side, Order | None] | str:
    """Each side's new quote, or why the update is refused. Withdrawing is cancelling, so it always works."""
    state, account = admission.state, admission.account
    if isinstance(update.series, Denied):
        return str(update.series)
    if not update.sides:
        return "bad-quote: a quote needs a bid or an offer"
    try:
        quotes = {
            side.side: _read_side(state, account, update, update.series, side, terms, earlier)
            for side in update.sides
        }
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
        old = _standing(state, account, (quote.efid, quote.series, quote.side), earlier)
        if reason := str(denial) if denial else admission.refusal(quote, old, pending):
            return reason
        if old is None:  # the other side needs room as well
            pending = replace(pending, added=pending.added + 1)
    return quotes


def _read_side(
    state: State,
    account: Account,
    update: QuoteUpdate,
    series: Series,
    side: QuoteSide,
    terms: QuoteTerms,
    earlier: Wanted,
) -> Order | None:
    size = None if side.size is None else read_quantity(side.size, 0)
    if terms.reduce and size is not None:
        old = _standing(state, account, (update.efid, series.symbol, side.side), earlier)
        size = max(0, old.open - size) if old else 0
    if size == 0:
        return None
    if size is None or side.price is None:
        raise Denied(
            "bad-quote", f"the {'bid' if side.side == 'buy' else 'offer'} needs both a price and a size"
        )
    return _quote(account, update, series, side.side, read_price(side.price), size, terms)


def _quote(
    account: Account,
    update: QuoteUpdate,
    series: Series,
    side: Side,
    price: int,
    size: int,
    terms: QuoteTerms,
) -> Order:
    return Order(
        account.client.id,
        update.id,
        update.efid,
        series.symbol,
        series.underlying,
        side,
        price,
        size,
        "ioc" if terms.ioc else "day",
        "M",
        is_quote=True,
        instructions=terms.instructions,
        echo=terms.echo,
    )


def _may_stay(old: Order, new: Order, terms: QuoteTerms) -> bool:
    return not terms.ioc and not (terms.requeue_unchanged and new.open == old.open)


def _keys(update: QuoteUpdate) -> list[Key]:
    symbol = update.series.symbol if isinstance(update.series, Series) else ""
    return [(update.efid, symbol, side) for side, _, _ in update.sides]


def _named_by(state: State, account: Account, updates: Sequence[QuoteUpdate]) -> set[int]:
    """A message is one step, so a new bid does not meet the old offer that the same message moves."""
    named = (_resting(state, account, key) for update in updates for key in _keys(update))
    return {quote.number for quote in named if quote}


def _tripped_level(
    state: State, account: Account, update: QuoteUpdate, terms: QuoteTerms, reason: str
) -> ResetLevel | None:
    if not isinstance(update.series, Series):
        return None
    like = (_quote(account, update, update.series, side, 1, 1, terms) for side, _, _ in update.sides)
    return next(filter(None, (tripped_level(state, quote, reason) for quote in like)), None)


def _results(
    state: State,
    account: Account,
    updates: Sequence[QuoteUpdate],
    posted: list[Order],
    refusals: dict[int, QuoteRefusal],
    pending: Pending,
) -> Iterator[QuoteResult]:
    """Before the message is applied. Entries that name the same side all get the result of the last."""
    new_quotes = {(quote.efid, quote.series, quote.side): quote for quote in posted}
    for place, update in enumerate(updates):
        for key in _keys(update):
            old, new = _resting(state, account, key), new_quotes.get(key)
            if place in refusals:
                yield QuoteResult("refused", old.number if old else 0, refusal=refusals[place])
            elif new is None:
                yield QuoteResult("withdrawn", old.number) if old else QuoteResult("absent")
            else:
                yield _result(state, old, new, pending)


def _result(state: State, old: Order | None, new: Order, pending: Pending) -> QuoteResult:
    if old and old.number == new.number:
        return QuoteResult("reduced", new.number)
    met, rival = (
        next((order for order in orders if order.number not in pending.leaving), None)
        for orders in (state.resting.within_reach(new), state.resting.queue(new.series, new.side))
    )
    best: Best = (
        "set" if rival is None or rank(new) < rank(rival) else "joined" if rival.price == new.price else None
    )
    return QuoteResult("changed" if old else "new", new.number, met is not None, best)
