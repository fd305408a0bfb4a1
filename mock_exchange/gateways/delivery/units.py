"""A mailbox whose reports are numbered for each matching unit, as BOE's are.

Only some reports are sequenced. The rest go straight to the client if it is logged on, and are kept nowhere.

A report's number in its unit is not stored with it. `Numbers.units` has the last one given in each unit, so
counting down while reading the mailbox backwards gives every earlier one. A replay does that until it has
passed what the client has in every unit, and then reads forward like any resend.
"""

from array import array
from collections.abc import Generator, Iterator, Sequence

from msgspec.structs import replace

from mock_exchange.engine.events import Accepted, Cancelled, Numbers, Replaced, Restated
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.gateways.delivery.mailbox import Mailbox, Stored
from mock_exchange.gateways.delivery.reports import Cancels, Fill, Report, TradeBreak
from mock_exchange.journal.store import Journal

_COST_OF_A_ROW = 8  # in messages, for the outbox's count of the work in a turn

# As `Search`, but it returns each report with its unit and its number there, or None for one that is skipped.
Replay = Generator[None, None, Iterator[tuple[int, int, Report] | None]]


def sequenced_order(report: Report | Cancels) -> Order | None:
    """The order or quote that a report is about, if the report takes a number in its unit."""
    if isinstance(report, (Accepted, Fill, TradeBreak, Replaced, Restated)):
        return report.order
    return report.order if isinstance(report, Cancelled) and not report.order.is_quote else None


class UnitMailbox(Mailbox):
    def __init__(self, client: str, numbers: Numbers, journal: Journal, state: State) -> None:
        super().__init__(client, numbers, journal)
        self._state = state

    @property
    def units(self) -> tuple[int, ...]:
        """The last number given in each. Numbers start again if the underlyings have been dealt out anew."""
        numbers, count = self.numbers, self._state.config.venue.matching_units
        if len(numbers.units) != count:
            numbers.units = numbers.units_read = (0,) * count
        return numbers.units

    def add(self, report: Report | Cancels) -> None:
        if isinstance(report, Cancels):
            if quotes := [order for order in report.orders if order.is_quote]:
                self._pass_on(replace(report, orders=quotes))
            if orders := [order for order in report.orders if not order.is_quote]:
                self._keep(replace(report, orders=orders), orders)
        elif order := sequenced_order(report):
            self._keep(report, [order])
        else:
            self._pass_on(report)

    def log_in(self, units: tuple[int, ...], has: tuple[int, ...]) -> None:
        """The last number given in each unit, which a new day lowers, and the last that the client has."""
        self.numbers.units, self.numbers.units_read = units, has

    def read_in_units(self, last: Sequence[int]) -> None:
        self.numbers.units_read = tuple(last)

    def unread(self) -> tuple[int, ...]:
        """What `units` would be if the numbers started again with the first report that it has not read."""
        return tuple(last - read for last, read in zip(self.units, self.numbers.units_read, strict=True))

    def replay(self, has: Sequence[int]) -> Replay:
        """What follows the numbers that the client `has`, up to now. Run it when everything is committed."""
        return self._replay(has, list(self.units), self.numbers.next_out - 1)

    def _replay(self, has: Sequence[int], counts: list[int], last: int) -> Replay:
        missing = sum(counts) - sum(has)
        numbers = array("Q")  # newest first: each report's number in its unit, or 0 if the client has it
        for page in self._journal.mail_back_to(self.client, self.numbers.mailed_at, 1):
            orders = [each for each in _orders(self._stored_in([page])) if each[0] <= last]
            for number, order in reversed(orders):
                if not missing or number != last - len(numbers):  # retention has taken the rest
                    missing = 0
                    break
                place = self._state.listings.unit(order.underlying) - 1
                is_missing = counts[place] > has[place]
                numbers.append(counts[place] if is_missing else 0)
                counts[place] -= 1
                missing -= is_missing
            if not missing:
                break
            yield from [None] * (len(orders) + _COST_OF_A_ROW)
        reports = yield from self.resend(last - len(numbers) + 1, last)
        return (self._in_unit(report, numbers[last - number]) for number, report in reports)

    def _in_unit(self, report: Report, number: int) -> tuple[int, int, Report] | None:
        order = sequenced_order(report)
        return (self._state.listings.unit(order.underlying), number, report) if order and number else None

    def _keep(self, report: Report | Cancels, orders: list[Order]) -> None:
        units, unit_of = list(self.units), self._state.listings.unit
        for order in orders:
            units[unit_of(order.underlying) - 1] += 1
        self.numbers.units = tuple(units)
        super().add(report)

    def _pass_on(self, report: Report | Cancels) -> None:
        if self.reader:
            self.reader((self.numbers.next_out - 1, report))


def _orders(stored: Iterator[Stored]) -> Iterator[tuple[int, Order]]:
    for number, report in stored:
        if isinstance(report, Cancels):
            yield from enumerate(report.orders, number)
        elif order := sequenced_order(report):
            yield number, order
