"""A client's numbered reports. It fills whether or not the client is there."""

import itertools
from collections.abc import Iterable, Iterator

import msgspec
from msgspec.structs import replace

from mock_exchange.engine.events import Cancelled, Numbers
from mock_exchange.gateways.reports import Again, Cancels, Report
from mock_exchange.journal.store import Journal, Mail

_REPORTS_A_ROW = 500

Stored = tuple[int, Report | Cancels]  # with its number, or its first
_DECODER: msgspec.msgpack.Decoder[list[Stored]] = msgspec.msgpack.Decoder(list[Stored])


class Mailbox:
    def __init__(self, client: str, numbers: Numbers, journal: Journal) -> None:
        self.client = client
        self.numbers = replace(numbers)  # ahead of the state's, until the next commit
        self.unsaved: list[Stored] = []
        self.cancels_resent = 0
        self._journal = journal

    def take_number(self) -> int:
        number = self.numbers.next_out
        self.numbers.next_out = number + 1
        return number

    def add(self, report: Report | Cancels) -> Stored:
        stored = (self.numbers.next_out, report)
        self.numbers.next_out += len(report.orders) if type(report) is Cancels else 1
        self.unsaved.append(stored)
        return stored

    def mail(self) -> Iterator[Mail]:
        """In rows small enough for a resend to read one at a time."""
        start = 0
        for at, (number, report) in enumerate(self.unsaved, 1):
            last = number + len(report.orders) - 1 if type(report) is Cancels else number
            if last - self.unsaved[start][0] >= _REPORTS_A_ROW - 1 or at == len(self.unsaved):
                yield Mail(self.client, self.numbers.epoch, last, self.unsaved[start:at])
                start = at

    def saved(self, first: int, last: int) -> Iterator[tuple[int, Report]]:
        """Read lazily, from the numbering in force at this call."""
        reports = itertools.takewhile(lambda each: each[0] <= last, _one_by_one(self._stored_from(first)))
        return (numbered for numbered in reports if numbered[0] >= first)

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

    def reset(self) -> list[Again | Cancels]:
        """Restart, and return what the client may never have seen."""
        first, unseen = self.numbers.confirmed + 1, list[Again | Cancels]()
        for number, report in itertools.chain(self._stored_from(first), self.unsaved):
            if isinstance(report, Cancels):
                if orders := report.orders[max(0, first - number) :]:
                    unseen.append(replace(report, orders=orders, again=True))
            elif number >= first:
                unseen.append(
                    report if isinstance(report, Again) else Again(report, seq=report.seq, time=report.time)
                )
        self.restart()
        return unseen

    def _stored_from(self, number: int) -> Iterator[Stored]:
        """Whole rows, so it may start a little earlier."""
        return itertools.chain.from_iterable(
            self._journal.reports_from(self.client, self.numbers.epoch, number, _DECODER)
        )


def _one_by_one(stored: Iterable[Stored]) -> Iterator[tuple[int, Report]]:
    for number, report in stored:
        if isinstance(report, Cancels):
            yield from enumerate(report.each(), number)
        else:
            yield number, report
