"""One client's numbered reports, and how they are sent again.

A report takes its number when it is made, whether or not the client is connected. It is committed
with the event that caused it, in a journal row that names the client's previous row. A usual commit
therefore keeps no index. A resend walks back along those rows until it reaches the first number asked for,
a row at a time so that other clients have their turns, and then reads forward.

When a client starts its numbers again from 1, whatever it may not have read is sent under the new numbers,
marked `Again`. A few reports are simply posted anew. More would hold up the exchange, so they stay where they
are, and the first new numbers are set aside to stand for their old ones. Each such run of numbers is a
`Stretch`, kept in `Numbers.carried`, and is read from the journal in turns like any resend.
"""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from mock_exchange.engine.events import Cancelled, Numbers
from mock_exchange.gateways.delivery.reports import Again, Answer, Cancels, Fill, Reply, Report, TradeBreak
from mock_exchange.gateways.delivery.scripts import Scripts
from mock_exchange.journal.store import Journal, Mail, Page

Stored = tuple[int, Report | Cancels]  # with its number, or its first
_DECODER = msgspec.msgpack.Decoder(list[tuple[int, Report | Cancels | int]])
_OF_TRADES = frozenset({Fill, TradeBreak})

# Yields nothing to send while it looks, so that a long walk takes turns with others. Returns the reports.
Search = Generator[None, None, Iterator[tuple[int, Report]]]

_A_ROWS_WORK = (None,) * 8  # a turn is counted in messages, and a row takes as long as several
FEW = 256  # numbers, whose reports can be read and posted again within one turn
FEW_ROWS = 12  # for those to lie in. A row is read whole, and other clients may have filled it


class Stretch(NamedTuple):
    """The numbers from `first` to `last`, whose reports are stored under numbers that are `shift` lower."""

    mailed_at: int  # where the walk back starts
    first: int
    last: int
    shift: int


class Mailbox:
    def __init__(self, client: str, numbers: Numbers, journal: Journal) -> None:
        self.client = client
        self.numbers = replace(numbers)  # ahead of the state's, until the next commit
        self.cancels_resent = 0  # the evidence that it recovers what it missed
        # Passes a report to the client's session, if it has one.
        self.reader: Callable[[Stored], None] | None = None
        # Set by the client's session. It is shown the answer to each request before that is posted, and may
        # add the request's own fields to it, or withhold it.
        self.address: Callable[[Answer], Answer | Reply | None] | None = None
        self.fail: Callable[[Exception], None] | None = None  # ends its session, for an error in `address`
        self.scripts = Scripts()
        self._journal = journal
        self._unsaved: list[Stored] = []
        self._saved_at = numbers.mailed_at

    def take_number(self) -> int:
        number = self.numbers.next_out
        self.numbers.next_out = number + 1
        return number

    def received(self, number: int) -> None:
        """The client's messages up to this number are dealt with."""
        self.numbers.next_in = number + 1

    def presume_read(self, last: int) -> None:
        """A guess, unlike `prove`: the client has read up to this number, and no further."""
        self.numbers.confirmed = last

    def add(self, report: Report | Cancels) -> None:
        numbers = self.numbers
        stored = (numbers.next_out, report)
        numbers.next_out += len(report.orders) if type(report) is Cancels else 1
        if type(report) in _OF_TRADES:
            numbers.last_fill = stored[0]
            numbers.in_doubt = numbers.in_doubt or stored[0]
        self._unsaved.append(stored)
        if self.reader:
            self.reader(stored)

    def seal(self, seq: int) -> Mail | None:
        """What to commit in the batch that holds this event."""
        if not self._unsaved:
            return None
        if self.numbers.mailed_at == self._saved_at:  # or this is a second try at the same batch
            self.numbers.mailed_at = seq
        return self._saved_at, self._unsaved

    def saved(self) -> None:
        self._unsaved, self._saved_at = [], self.numbers.mailed_at

    def prove(self, last: int) -> None:
        """The client has certainly read everything up to this number."""
        numbers = self.numbers
        numbers.confirmed = max(numbers.confirmed, last)
        if 0 < numbers.in_doubt <= last:
            numbers.in_doubt = last + 1 if numbers.last_fill > last else 0

    def doubt(self, first: int) -> None:
        """The client may have read nothing from this number on."""
        numbers = self.numbers
        numbers.confirmed = min(numbers.confirmed, first - 1)
        if numbers.last_fill >= first:
            numbers.in_doubt = min(numbers.in_doubt or first, first)

    def resend(self, first: int, last: int) -> Search:
        """To be run only when everything is committed. It keeps to the numbering in force at this call."""

        def search(numbers: Numbers) -> Search:
            reports = yield from self._search(_within(numbers.carried, first, last), again=True)
            own = yield from self._search([Stretch(numbers.mailed_at, first, last, 0)], again=False)
            return itertools.chain(reports, map(self._counted, own))

        return search(self.numbers)

    def restart(self) -> list[Again | Cancels]:
        """Number from 1 again, keeping 1 for the logon. Returns what to post anew, after `carried`."""
        old = self.numbers
        first = min(old.confirmed + 1, old.in_doubt or old.next_out)
        last_saved = (self._unsaved[0][0] if self._unsaved else old.next_out) - 1
        stretches = _within((*old.carried, self._own_stretch(last_saved)), first, last_saved)
        unread: list[Again | Cancels] = []
        if last_saved - first < FEW and (few := _if_quick(self._search(stretches, again=True))):
            unread += (_again(report) for _, report in few)
            stretches = []
        for _, report in self._unsaved:
            unread.append(replace(report, again=True) if isinstance(report, Cancels) else _again(report))

        self.numbers = new = Numbers(next_out=2, protocol=old.protocol, heard=old.heard)
        for mailed_at, start, end, shift in stretches:
            by = new.next_out - start
            new.carried += ((mailed_at, start + by, end + by, shift + by),)
            new.next_out = end + by + 1
        if old.last_fill >= first:  # it is somewhere among them
            count = sum(len(each.orders) if isinstance(each, Cancels) else 1 for each in unread)
            new.in_doubt, new.last_fill = 2, new.next_out + count - 1
        self.saved()
        return unread

    def _own_stretch(self, last: int) -> Stretch:
        """It starts from the very key of its newest row, so that `_search` can tell if that row has gone."""
        newest = next(self._journal.mail_back_to(self.client, self._saved_at, last + 1), Page(0)).batch
        carried = self.numbers.carried
        return Stretch(newest, carried[-1][2] + 1 if carried else 1, last if newest else 0, 0)

    def _search(self, stretches: list[Stretch], *, again: bool) -> Search:
        found = []
        for stretch in stretches:
            pages: list[Page] = []
            for page in self._journal.mail_back_to(
                self.client, stretch.mailed_at, stretch.first - stretch.shift
            ):
                if again and page.batch > stretch.mailed_at:  # a row of a later numbering
                    break
                pages.append(page)
                yield from _A_ROWS_WORK
            found.append(self._reports(stretch, pages, again))
        return itertools.chain(*found)

    def _reports(self, stretch: Stretch, pages: list[Page], again: bool) -> Iterator[tuple[int, Report]]:
        for stored_as, report in _one_by_one(self._stored_in(pages)):
            if (number := stored_as + stretch.shift) > stretch.last:
                return
            if number >= stretch.first:
                yield number, _again(report) if again else report

    def _stored_in(self, newest_first: list[Page]) -> Iterator[Stored]:
        for page in reversed(newest_first):
            yield from self._journal.mail_in(self.client, page, _DECODER)

    def _counted(self, numbered: tuple[int, Report]) -> tuple[int, Report]:
        _, report = numbered
        if isinstance(report, Cancelled) and report.reason and report.order.tif not in ("ioc", "fok"):
            self.cancels_resent += 1
        return numbered


def _within(stretches: Iterable[tuple[int, int, int, int]], first: int, last: int) -> list[Stretch]:
    cut = (Stretch(at, max(start, first), min(end, last), shift) for at, start, end, shift in stretches)
    return [stretch for stretch in cut if stretch.first <= stretch.last]


def _again(report: Report) -> Again:
    return report if isinstance(report, Again) else Again(report, seq=report.seq, time=report.time)


def _if_quick(search: Search) -> Iterator[tuple[int, Report]] | None:
    try:
        for _ in range(FEW_ROWS * len(_A_ROWS_WORK) + 1):
            next(search)
    except StopIteration as done:
        reports: Iterator[tuple[int, Report]] = done.value
        return reports
    return None


def _one_by_one(stored: Iterable[Stored]) -> Iterator[tuple[int, Report]]:
    for number, report in stored:
        if isinstance(report, Cancels):
            yield from enumerate(report.each(), number)
        else:
            yield number, report
