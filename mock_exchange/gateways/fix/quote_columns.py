"""Reading a MassQuote as whole columns of values, for the engine's plain requote.

A market maker sends the same few layouts over and over. So where each entry's values stand is worked out once
for a layout, and reading a message is then one call for each column, whatever the number of entries.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from mock_exchange.engine.records.terms import check_ids, read_price, read_quantity
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.instrument import ID_TAGS, SERIES_TAGS, symbol_from
from mock_exchange.gateways.fix.tags import Tag

T = TypeVar("T")
Pick = Callable[[Sequence[str]], Sequence[Any]]

_INHERITED = ((Tag.QuoteSetID, Tag.QuoteSetID), (Tag.Symbol, Tag.UnderlyingSymbol))  # an entry's, its set's
_SIDES = ((Tag.BidPx, Tag.BidSize), (Tag.OfferPx, Tag.OfferSize))


class Columns(NamedTuple):
    ids: list[str]
    series: list[str]
    bids: list[int]
    bid_sizes: list[int]
    asks: list[int]
    ask_sizes: list[int]


class _Plan(NamedTuple):
    ids: Pick
    series: list[Pick]  # Symbol alone, or one for each of SERIES_TAGS
    sides: list[tuple[Pick, Pick] | None]  # None if no entry has that side


def columns_of(message: Message) -> Columns | None:
    """None unless the entries have the same fields. Raises `Denied` for a bad value, or a size of zero."""
    layout, values = message.layout, message.values
    if _Plan not in layout.plans:
        layout.plans[_Plan] = _plan(layout.tags)
    if (plan := layout.plans[_Plan]) is None:
        return None
    ids, parts = list(plan.ids(values)), [pick(values) for pick in plan.series]
    check_ids(ids)
    numbers: list[list[int]] = []
    for side in plan.sides:
        if side:
            numbers += list(map(read_price, side[0](values))), list(map(read_quantity, side[1](values)))
        else:
            numbers += [[0] * len(ids)] * 2
    return Columns(ids, list(parts[0] if len(parts) == 1 else map(symbol_from, *parts)), *numbers)


def entries_of(tags: Sequence[str], values: Sequence[T]) -> list[dict[str, T]]:
    """Each with its set's id, and its set's underlying unless it gives a symbol of its own."""
    entries: list[dict[str, T]] = []
    quote_set: dict[str, T] = {}
    current = inherited = quote_set
    for tag, value in zip(tags, values, strict=True):
        if tag == Tag.QuoteSetID:
            current = quote_set = {}
        elif tag == Tag.QuoteEntryID:
            if current is quote_set:
                inherited = {own: quote_set[sets] for own, sets in _INHERITED if sets in quote_set}
            current = inherited.copy()
            entries.append(current)
        current[tag] = value
    return entries


def _plan(tags: tuple[str, ...]) -> _Plan | None:
    entries = entries_of(tags, range(len(tags)))
    wanted = {*ID_TAGS, *SERIES_TAGS, *(tag for side in _SIDES for tag in side)}
    forms = {frozenset(wanted.intersection(given)) for given in set(map(tuple, entries))}
    form = forms.pop() if len(forms) == 1 else frozenset()
    if Tag.Symbol not in form or form & ID_TAGS.keys() or any((a in form) != (b in form) for a, b in _SIDES):
        return None

    def column(tag: str) -> Pick:
        if tag not in entries[0]:
            return lambda values: [None] * len(entries)
        places = [entry[tag] for entry in entries]
        return itemgetter(*places) if places[1:] else itemgetter(slice(places[0], places[0] + 1))

    named_by = SERIES_TAGS if len(form.intersection(SERIES_TAGS)) > 1 else (Tag.Symbol,)
    sides = [(column(price), column(size)) if price in form else None for price, size in _SIDES]
    return _Plan(column(Tag.QuoteEntryID), list(map(column, named_by)), sides)
