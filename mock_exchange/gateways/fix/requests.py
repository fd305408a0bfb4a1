"""What the readers of application messages share."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from mock_exchange.basics.text import either, excerpt
from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.tags import Tag

T = TypeVar("T")
Fields = Mapping[str, str]
# The losses of the connection that came after a message was first sent, into a link that then died.
Losses = Sequence[Loss]

SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}

# Values that FIX defines. One of these that we do not trade rejects the order; any other, the message.
_DEFINED = {
    Tag.Side: set("123456789ABCDEFG"),
    Tag.OrdType: set("123456789ABCDEFGHIJKLMP"),
    Tag.TimeInForce: set("01234567"),
}
_FLOAT = re.compile(r"-?(\d+\.?\d*|\.\d+)", re.ASCII)


class Unsupported(Exception):
    """Ends in a BusinessMessageReject with this BusinessRejectReason (380)."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


def choice(tag: str, value: str, choices: Mapping[str, T]) -> T:
    if value in choices:
        return choices[value]
    if tag in _DEFINED and value not in _DEFINED[tag]:
        raise validation.out_of_range(tag, value, either(choices))
    raise Denied("unsupported", f"{named(tag)} must be {either(choices)}, not {excerpt(value)}")


def amount(tag: str, value: str, read: Callable[[str], int]) -> int:
    try:
        return read(value)
    except Denied:
        if len(value) > 64 or not _FLOAT.fullmatch(value):
            raise validation.malformed(tag, value) from None
        raise


def entries(message: Message, start: str) -> Iterator[dict[str, str]]:
    """A repeating group's entries. Each runs from one `start` tag to the next."""
    starts = [at for at, tag in enumerate(message.tags) if tag == start]
    for at, end in zip(starts, [*starts[1:], len(message.tags)], strict=False):
        yield dict(zip(message.tags[at:end], message.values[at:end], strict=True))
