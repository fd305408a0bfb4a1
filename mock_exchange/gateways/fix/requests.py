"""What the readers of application messages share."""

from collections.abc import Iterator, Mapping, Sequence

from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.fix.codec import Message

Fields = Mapping[str, str]
# Those that a message has slept through: it was first sent into a link that then died.
Losses = Sequence[Loss]


class Unsupported(Exception):
    """Ends in a BusinessMessageReject with this BusinessRejectReason (380)."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


def stale(loss: Loss) -> Denied:
    return Denied(loss.code, "it was sent before the client was lost, and would have been cancelled then")


def entries(message: Message, start: str) -> Iterator[dict[str, str]]:
    """A repeating group's entries. Each runs from one `start` tag to the next."""
    starts = [at for at, tag in enumerate(message.tags) if tag == start]
    for at, end in zip(starts, [*starts[1:], len(message.tags)], strict=False):
        yield dict(zip(message.tags[at:end], message.values[at:end], strict=True))
