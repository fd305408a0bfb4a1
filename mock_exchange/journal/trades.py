"""Finding trades in the journal, with all that it takes to break one.

Trades have no index, since keeping one would slow every order that trades. They are read from the newest
back, counting their numbers down, so a search takes as long as its oldest trade is old. On the way the
reader meets each order's last fill and each trade's last correction before the trade itself.
"""

from collections.abc import Iterator

from msgspec import Struct

from mock_exchange.engine.events import BreakTold, DayEnded, Traded
from mock_exchange.engine.records.orders import Order
from mock_exchange.journal.store import Journal


class HeldTrade(Struct, frozen=True, gc=False):
    number: int
    trade: Traded
    is_today: bool
    last_told: int  # the `seq` of its latest correction, or else its own
    orders: tuple[Order, Order]  # as their last fill or break left them


def trades_back_from(journal: Journal, seq: int, count: int) -> Iterator[HeldTrade | None]:
    """Newest first, as far as they are kept. `count` is how many there had been by the event `seq`.

    None is a step of the search that found nothing.
    """
    is_today = True
    latest: dict[int, Order] = {}  # of the orders that have earlier fills still to be met
    corrected: dict[int, int] = {}
    for event in journal.events_of_kinds(seq, (Traded, BreakTold, DayEnded)):
        if event is None:
            yield None
        elif isinstance(event, Traded):
            resting, incoming = (latest.setdefault(each.number, each) for each in event.orders)
            yield HeldTrade(count, event, is_today, corrected.pop(count, event.seq), (resting, incoming))
            count -= 1
            for order in event.orders:
                if order.filled == event.quantity:
                    del latest[order.number]
        elif isinstance(event, BreakTold):
            corrected.setdefault(event.broken.number, event.seq)
            for order in (event.resting, event.incoming):
                latest.setdefault(order.number, order)
        else:
            is_today = False
