"""One client's numbered reports, and how they are sent again.

A report takes its number when it is made, whether or not the client is connected. It is committed in the
same journal row as the event that caused it, and that row names the client's previous row. A commit
therefore keeps no index. A resend walks back along those rows until it reaches the first number asked for,
a row at a time so that other clients have their turns, and then reads forward.
"""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import msgspec
from msgspec.structs import replace

from mock_exchange.engine.events import Accepted, Cancelled, Numbers
from mock_exchange.gateways.delivery.reports import Again, Answer, Cancels, Reply, Report
from mock_exchange.journal.store import Journal, Mail

Stored = tuple[int, Report | Cancels]  # with its number, or its first
# An `Accepted` is its own report, and the commonest, so the row holds just its `seq` the second time.
_Saved = tuple[int, Report | Cancels | int]
_DECODER: msgspec.msgpack.Decoder[_Saved] = msgspec.msgpack.Decoder(_Saved)

# Yields nothing to send while it looks, so that a long walk takes turns with others. Returns the reports.
Search = Generator[bytes, None, Iterator[tuple[int, Report]]]


class Mailbox:
    def __init__(self, client: str, numbers: Numbers, journal: Journal) -> None:
        self.client = client
        self.numbers = replace(numbers)  # ahead of the state's, until the next commit
        self.cancels_resent = 0  # the evidence that it recovers what it missed
        self.reader: Callable[[Stored], None] | None = None  # its session, while it is logged on
        self.address: Callable[[Answer], Answer | Reply | None] | None = (
            None  # its session may add to an answer
        )
        self._journal = journal
        self._unsaved: list[Stored] = []
        self._saved_at = numbers.mailed_at

    def take_number(self) -> int:
        number = self.numbers.next_out
        self.numbers.next_out = number + 1
        return number

    def add(self, report: Report | Cancels) -> None:
        numbers = self.numbers
        stored = (numbers.next_out, report)
        numbers.next_out += len(report.orders) if type(report) is Cancels else 1
        self._unsaved.append(stored)
        if self.reader:
            self.reader(stored)

    def seal(self, seq: int) -> Mail | None:
        """What to commit in the batch that holds this event."""
        if not self._unsaved:
            return None
        if self.numbers.mailed_at == self._saved_at:  # or this is a second try at the same batch
            self.numbers.mailed_at = seq
        saved = [(number, each.seq if type(each) is Accepted else each) for number, each in self._unsaved]
        return self._saved_at, saved[0][0], saved

    def saved(self) -> None:
        self._unsaved, self._saved_at = [], self.numbers.mailed_at

    def resend(self, first: int, last: int) -> Search:
        """To be run only when everything is committed. It keeps to the numbering in force at this call."""

        def search(numbers: Numbers) -> Search:
            batches = []
            for batch in self._journal.mail_back_to(self.client, numbers.mailed_at, first):
                batches.append(batch)
                yield b""
            reports = itertools.takewhile(lambda each: each[0] <= last, _one_by_one(self._stored_in(batches)))
            return (self._counted(each) for each in reports if each[0] >= first)

        return search(self.numbers)

    def restart(self) -> None:
        """Number from 1 again. Nothing made under the old numbers can be asked for any more."""
        self.numbers = Numbers(protocol=self.numbers.protocol, heard=self.numbers.heard)
        self.saved()

    def reset(self) -> list[Again | Cancels]:
        """Restart, and return what the client may never have seen."""
        first, unseen = self.numbers.confirmed + 1, list[Again | Cancels]()
        batches = list(self._journal.mail_back_to(self.client, self._saved_at, first))
        for number, report in itertools.chain(self._stored_in(batches), self._unsaved):
            if isinstance(report, Cancels):
                if orders := report.orders[max(0, first - number) :]:
                    unseen.append(replace(report, orders=orders, again=True))
            elif number >= first:
                unseen.append(
                    report if isinstance(report, Again) else Again(report, seq=report.seq, time=report.time)
                )
        self.restart()
        return unseen

    def _stored_in(self, newest_first: list[int]) -> Iterator[Stored]:
        for batch in reversed(newest_first):
            events: dict[int, Any] = {}
            for number, report in self._journal.mail_in(self.client, batch, _DECODER):
                if isinstance(report, int):
                    events = events or {event.seq: event for event in self._journal.events_in(batch)}
                    if report in events:  # retention may have taken the row since its mail was read
                        yield number, events[report]
                else:
                    yield number, report

    def _counted(self, numbered: tuple[int, Report]) -> tuple[int, Report]:
        _, report = numbered
        if isinstance(report, Cancelled) and report.reason and report.order.tif not in ("ioc", "fok"):
            self.cancels_resent += 1
        return numbered


def _one_by_one(stored: Iterable[Stored]) -> Iterator[tuple[int, Report]]:
    for number, report in stored:
        if isinstance(report, Cancels):
            yield from enumerate(report.each(), number)
        else:
            yield number, report
