"""What a client is told, whatever its protocol. Numbered and journalled, so that each can be sent again.

The journal stores these by class and field name, like events.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import final

from msgspec import Struct

from mock_exchange.engine import events
from mock_exchange.engine.events import Accepted, Cancelled, Event, Rejected, Replaced, Restated
from mock_exchange.engine.records.orders import Echo, Order


class Fill(Event):
    order: Order
    price: int
    quantity: int
    was_resting: bool
    contra_efid: str = ""
    contra_capacity: str = ""


class TradeBreak(Event):
    """A fill has been busted, or has a new price."""

    order: Order  # with its fills counted anew
    is_open: bool
    quantity: int
    old_price: int
    price: int | None  # None for a bust
    was_resting: bool
    fill_seq: int
    fill_time: int
    last_told: int  # the `seq` of the fill's latest correction before this, or else of the fill
    grounds: events.Grounds

    @property
    def leaves(self) -> int:
        return self.order.open if self.is_open else 0

    @property
    def reason(self) -> str:
        code = "trade-break" if self.grounds == "desk" else self.grounds
        return f"{code}: the Trade Desk {'adjusted' if self.price else 'busted'} this trade"


class QuoteAck(Event):
    id: str
    accepted: int
    withdrawn: int
    refusals: tuple[events.QuoteRefusal, ...] = ()
    withdrawal: str | None = None
    results: tuple[events.QuoteResult, ...] = ()


class KillAck(Event):
    request: events.KillRequest
    cancelled: int
    blocked: bool
    purged: tuple[int, str, str] | None = None  # BOE only: the matching unit, the EFID and the underlying


class MassStatusPlace(Struct, frozen=True, gc=False):
    request_id: str
    count: int  # of the reports so far, with this one
    total: int


class OrderStatus(Event):
    id: str
    order: Order | None  # None if the exchange does not know it
    is_open: bool
    place: MassStatusPlace | None = None  # if it is one of the answers to a request about many orders


class BusinessRejected(Event):
    """FIX only."""

    number: int
    message_type: str
    code: int
    text: str
    id: str | None = None


Original = (
    Accepted
    | Replaced
    | Restated
    | Cancelled
    | Rejected
    | Fill
    | TradeBreak
    | QuoteAck
    | KillAck
    | OrderStatus
    | BusinessRejected
)


# What a client's own request can be answered with, apart from its order's next state.
Answer = Cancelled | Rejected | QuoteAck | KillAck | OrderStatus


class Reply(Event):
    """An answer, with the fields of the request that its protocol needs in order to write it."""

    report: Answer | BusinessRejected
    echo: Echo


class Again(Event):
    """A report under a new number, because the client reset its numbers without having seen it."""

    report: Original | Reply


Report = Original | Reply | Again

CANCELS_A_RUN = 500


@final
class Cancels(Event):
    """Consecutive `Cancelled` reports of one sweep. Stored as one, and made only as they are sent."""

    orders: list[Order]
    reason: str
    again: bool = False
    declined: bool = False  # the client asked for only a summary, so these are for its drop copies alone
    origin: events.Origin | None = None

    def each(self) -> Iterator[Cancelled | Again]:
        for order in self.orders:
            report = Cancelled(order, self.reason, origin=self.origin, seq=self.seq, time=self.time)
            yield Again(report, seq=self.seq, time=self.time) if self.again else report


Post = Callable[[str, Report | Cancels], None]


def distribute(event: events.AnyEvent, post: Post) -> None:
    """Post each client its share of an event."""
    seq, time = event.seq, event.time
    if isinstance(event, Accepted):  # the commonest come first
        post(event.order.client, event)
    elif isinstance(event, events.Requoted):
        post(event.client, QuoteAck(event.id, len(event.series), 0, seq=seq, time=time))
    elif isinstance(event, events.Traded):
        resting, incoming, terms = event.resting, event.incoming, (event.price, event.quantity)
        post(
            resting.client, Fill(resting, *terms, True, incoming.efid, incoming.capacity, seq=seq, time=time)
        )
        post(
            incoming.client, Fill(incoming, *terms, False, resting.efid, resting.capacity, seq=seq, time=time)
        )
    elif isinstance(event, (Cancelled, Replaced, Restated)):
        post(event.order.client, event)
    elif isinstance(event, events.BreakTold):
        _tell_of_break(event, post)
    elif isinstance(event, events.Proposed):
        pass
    elif isinstance(event, events.Quoted):
        ack = QuoteAck(
            event.id,
            event.accepted,
            len(event.withdrawn),
            event.refusals,
            event.withdrawal,
            event.results,
            seq=seq,
            time=time,
        )
        post(event.client, ack)
    elif isinstance(event, Rejected):
        post(event.client, event)
    elif isinstance(event, events.Withdrawn):
        post(event.client, QuoteAck(event.id, 0, event.tally.total, (), event.extent, seq=seq, time=time))
    elif isinstance(event, events.Removed):
        _tell(event.client, event.notice, event.cancelled, event.is_last, seq, post)
    elif isinstance(event, events.CarriedOver):
        for order in event.orders:
            post(event.client, Restated(order, "", event.occasion, seq=seq, time=time))
    elif isinstance(event, events.Sweep):
        by_client = defaultdict(list)
        for order in event.cancelled:
            by_client[order.client].append(order)
        if isinstance(event, events.Killed) and event.request:  # last, and even if it had nothing in it
            by_client[event.request.client] = by_client.pop(event.request.client, [])
        later = {key.client for key, _ in event.swept}
        for client, orders in by_client.items():
            _tell(client, events.notice_of(event, client), orders, client not in later, seq, post)
    else:
        events.concerns_no_order(event)


def _tell_of_break(event: events.BreakTold, post: Post) -> None:
    broken, trade = event.broken, event.broken.trade
    for order, is_open in zip((event.resting, event.incoming), event.are_open, strict=True):
        report = TradeBreak(
            order,
            is_open,
            trade.quantity,
            broken.old_price,
            broken.price,
            was_resting=order is event.resting,
            fill_seq=trade.seq,
            fill_time=trade.time,
            last_told=broken.last_told,
            grounds=broken.grounds,
            seq=event.seq,
            time=event.time,
        )
        post(order.client, report)


def _tell(
    client: str, notice: events.Notice, orders: list[Order], is_last: bool, seq: int, post: Post
) -> None:
    for at in range(0, len(orders) if notice.reason else 0, CANCELS_A_RUN):
        run = orders[at : at + CANCELS_A_RUN]
        post(
            client,
            Cancels(
                run,
                notice.reason,
                declined=not notice.itemised,
                origin=notice.origin,
                seq=seq,
                time=notice.time,
            ),
        )
    if is_last and (summary := notice.summary):
        post(client, KillAck(summary.request, summary.cancelled, summary.blocked, seq=seq, time=notice.time))
