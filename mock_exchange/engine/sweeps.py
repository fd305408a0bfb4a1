"""Mass cancels: indivisible, and yet done in slices.

A mass cancel is one event, which names the bins that it takes. From that instant they are swept: nothing in
them trades, is counted or is shown. What takes time is removing each order from the indexes and reporting it,
and that follows in `Removed` events, a slice at a time, between other clients' messages. A crash in the
middle loses nothing, because the sweep is in the journal and the restart carries on with what is left. A
small mass cancel skips all this, and carries its orders in the event itself.

A client enters nothing while any of its own interest is waiting to be removed. So a swept bin never gains an
order, a client that comes straight back keeps its new quotes, and its cancels are reported before the reply
to whatever it sends next.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypedDict

from mock_exchange.engine.events import Notice, Removed
from mock_exchange.engine.records.bins import Bin, BinKey
from mock_exchange.engine.records.orders import Order

AT_ONCE = 1_000  # the most that a mass cancel removes in its own event
A_SLICE = 500


class Selection(TypedDict):
    """The fields of a `Sweep` that say what it cancels."""

    cancelled: list[Order]
    swept: list[tuple[BinKey, int]]


def select(bins: Iterable[Bin]) -> Selection:
    """Clients with the least to lose are dealt with at once, as far as there is room."""
    by_client: defaultdict[str, list[Bin]] = defaultdict(list)
    for each in bins:
        by_client[each.key.client].append(each)
    sizes = {client: sum([len(each.orders) for each in held]) for client, held in by_client.items()}
    cancelled: list[Order] = []
    swept: list[tuple[BinKey, int]] = []
    for client in sorted(sizes, key=sizes.__getitem__):
        if len(cancelled) + sizes[client] <= AT_ONCE:
            orders = [order for each in by_client[client] for order in each.orders.values()]
            cancelled += sorted(orders, key=lambda order: (not order.is_quote, order.number))
        else:
            swept += [(each.key, len(each.orders)) for each in by_client[client]]
    return {"cancelled": cancelled, "swept": swept}


class Remover:
    """Decides each `Removed`. What it keeps is only a place in a bin, which it can find again."""

    def __init__(self) -> None:
        self._upcoming: dict[str, tuple[Bin, Iterator[Order]]] = {}  # by client

    def next_slice(self, client: str, notice: Notice, bins: Iterable[Bin]) -> Removed:
        orders: list[Order] = []
        is_last = True
        for held in bins:
            room = A_SLICE - len(orders)
            if len(held.orders) > room:
                orders += self._part_of(held, room)
                is_last = False
                break
            orders += held.orders.values()
            self._upcoming.pop(held.key.client, None)
        return Removed(client, notice, is_last, reason=notice.reason, cancelled=orders)

    def _part_of(self, held: Bin, count: int) -> list[Order]:
        """From a copy, since a dict finds its first item by skipping all that have been deleted."""
        place = self._upcoming.get(held.key.client)
        if place is None or place[0] is not held or not (part := list(itertools.islice(place[1], count))):
            place = self._upcoming[held.key.client] = held, iter(list(held.orders.values()))
            part = list(itertools.islice(place[1], count))
        return part
