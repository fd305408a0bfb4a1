"""A client's numbered reports. It fills whether or not the client is there."""

import itertools
from collections.abc import Iterator
from copy import copy

import msgspec

from mock_exchange.engine.events import Cancelled, Numbers
from mock_exchange.gateways.reports import Again, Report
from mock_exchange.journal.store import Journal, Mail

_REPORTS_A_ROW = 500
_DECODER: msgspec.msgpack.Decoder[list[tuple[int, Report]]] = msgspec.msgpack.Decoder(
    list[tuple[int, Report]]
)


class Mailbox:
    def __init__(self, client: str, numbers: Numbers, journal: Journal) -> None:
        self.client = client
        self.numbers = copy(numbers)  # ahead of the state's, until the next commit
        self.unsaved: list[tuple[int, Report]] = []
        self.cancels_resent = 0
        self._journal = journal

    def take_number(self) -> int:
        number = self.numbers.next_out
        self.numbers.next_out = number + 1
        return number

    def mail(self) -> Iterator[Mail]:
        for start in range(0, len(self.unsaved), _REPORTS_A_ROW):
            yield Mail(self.client, self.numbers.epoch, self.unsaved[start : start + _REPORTS_A_ROW])

    def saved(self, first: int, last: int) -> Iterator[tuple[int, Report]]:
        """Read lazily, from the numbering in force at this call."""
        reports = self._journal.reports_from(self.client, self.numbers.epoch, first, _DECODER)
        return itertools.takewhile(lambda numbered: numbered[0] <= last, reports)

    def resend(self, first: int, last: int) -> Iterator[tuple[int, Report]]:
        """`saved`, at the client's request. The count is the evidence that it recovers what it missed."""
        return map(self._counted, self.saved(first, last))

    def _counted(self, numbered: tuple[int, Report]) -> tuple[int, Report]:
        _, report = numbered
        if isinstance(report, Cancelled) and report.reason and report.order.tif not in ("ioc", "fok"):
            self.cancels_resent += 1
        return numbered

    def restart(self) -> None:
        """Number from 1 again. Nothing made under the old numbers can be asked for any more."""
        old = self.numbers
        self.numbers = Numbers(epoch=old.epoch + 1, protocol=old.protocol, heard=old.heard)
        self.unsaved = []

    def reset(self) -> list[Again]:
        """Restart, and return what the client may never have seen."""
        old = self.numbers
        unseen = [*self.saved(old.confirmed + 1, old.next_out), *self.unsaved]
        self.restart()
        return [
            report if isinstance(report, Again) else Again(report, seq=report.seq, time=report.time)
            for _, report in unseen
        ]
