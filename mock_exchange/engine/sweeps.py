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
from dataclasses import dataclass
from typing import TypedDict

from mock_exchange.engine.events import Notice, Removed
from mock_exchange.engine.records.bins import Bin, BinKey, orders_in, orders_in_steps
from mock_exchange.engine.records.orders import Order

AT_ONCE = 1_000  # the most that a mass cancel removes in its own event
A_SLICE = 500
MANY_BINS = 1_000  # inner ones. Closing a bin costs as much as removing several orders, so slices are shorter


class Selection(TypedDict):
    """The fields of a `Sweep` that say what it cancels."""

    cancelled: list[Order]
    swept: list[tuple[BinKey, int]]


def select(bins: Iterable[Bin]) -> Selection:
    """Choose what a sweep removes at once and what later.

    Clients with the least go first, while there is room.
    """
    by_client: defaultdict[str, list[Bin]] = defaultdict(list)
    for each in bins:
        by_client[each.key.client].append(each)
    sizes = {client: sum([each.size for each in held]) for client, held in by_client.items()}
    cancelled: list[Order] = []
    swept: list[tuple[BinKey, int]] = []
    for client in sorted(sizes, key=sizes.__getitem__):
        if len(cancelled) + sizes[client] <= AT_ONCE:
            orders = orders_in(by_client[client])
            cancelled += sorted(orders, key=lambda order: (not order.is_quote, order.number))
        else:
            swept += [(each.key, each.size) for each in by_client[client]]
    return {"cancelled": cancelled, "swept": swept}


@dataclass(eq=False)
class Removal:
    """What one mass cancel swept of one client's."""

    notice: Notice
    bins: list[Bin]
    left: int  # orders and quotes still to be removed
    _upcoming: Iterator[Order] | None = None  # only a place in the bins, which can be found again

    def next_slice(self, client: str, inner_bins: int) -> Removed:
        """`inner_bins` is how many the client has."""
        count = min(self.left, A_SLICE if inner_bins < MANY_BINS else A_SLICE // 4 + 1)
        orders = list(itertools.islice(self._upcoming or (), count))
        if len(orders) < count:
            self._upcoming = orders_in_steps(self.bins)
            orders = list(itertools.islice(self._upcoming, count))
        return Removed(client, self.notice, count == self.left, reason=self.notice.reason, cancelled=orders)
