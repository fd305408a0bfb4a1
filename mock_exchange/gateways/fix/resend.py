"""Sending a range of numbers from the journal. Reports go again; everything else is gap-filled."""

from collections.abc import Iterator

from mock_exchange.gateways.delivery.mailbox import Search
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.outbound import Renderer
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.outbox import Outbox


def requested(request: Message, newest: int) -> tuple[int, int]:
    """The first and last numbers that a ResendRequest asks for."""
    first, last = validation.number(request, Tag.BeginSeqNo), validation.number(request, Tag.EndSeqNo)
    if not 1 <= first <= newest:
        raise validation.out_of_range(Tag.BeginSeqNo, first, f"from 1 to {newest}")
    if 0 < last < first:
        raise validation.out_of_range(Tag.EndSeqNo, last, f"0, or {first} or more")
    return first, min(last or newest, newest)


def replay(
    search: Search, first: int, last: int, writer: Writer, renderer: Renderer, outbox: Outbox, *, again: bool
) -> Iterator[bytes]:
    """`again` is whether these numbers have been used before, and so need PossDupFlag."""
    outbox.written = first - 1
    for number, report in (yield from search):
        if number > first:
            yield writer.gap_fill(first, number)
        kind, fields = renderer.render(report)
        outbox.written, first = number, number + 1
        yield (
            writer.duplicate(number, kind, fields, report.time)
            if again
            else writer.message(number, kind, fields)
        )
    outbox.written = last
    if first <= last:
        yield writer.gap_fill(first, last + 1)
