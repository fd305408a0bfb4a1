"""A message on its way to a client, as every protocol hands it to the outbox."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from mock_exchange.engine.events import Accepted, Cancelled, Rejected, Replaced
from mock_exchange.gateways.delivery.reports import Again, Cancels, Fill, QuoteAck, Reply, Report

Kind = Literal[
    "ack",  # of an order or a quote message
    "fill",
    "cancelled",
    "replaced",
    "rejected",
    "report",  # any other
    "resent",  # a report that the client has asked for again, or a gap fill
    "session",  # logons, heartbeats and whatever else the protocol says for itself
    "market-data",
]

KINDS: dict[type, Kind] = {
    Accepted: "ack",
    QuoteAck: "ack",
    Fill: "fill",
    Cancelled: "cancelled",
    Cancels: "cancelled",
    Replaced: "replaced",
    Rejected: "rejected",
}


class Outgoing(Struct, gc=False):
    kind: Kind
    data: bytes  # empty, if it only moves the client's place in the numbering
    number: int | None = None  # the mailbox's last number that it accounts for
    report: Report | None = None  # if it is a report's first sending, and not one of a run of cancels


# Messages that are made only as their turn comes. None is a step of work with nothing yet to show for it.
Run = Iterator[Outgoing | None]


def kind_of(report: Report | Cancels) -> Kind:
    if kind := KINDS.get(type(report)):
        return kind
    return kind_of(report.report) if isinstance(report, (Reply, Again)) else "report"
