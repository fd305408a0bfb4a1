"""Each client's obvious errors that nobody has put right, so that a banner can count them at no cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sortedcontainers import SortedList

from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.events import Traded
from mock_exchange.engine.market import error_rule

Error = tuple[int, int, int]  # the trade's time and `seq`, and its filing deadline


class Awaiting(NamedTuple):
    trades: int = 0
    file_by: int | None = None  # the filing deadline of the first of them


class AwaitingReview:
    def __init__(self) -> None:
        self._by_client: defaultdict[str, SortedList[Error]] = defaultdict(SortedList)

    @property
    def clients(self) -> Iterable[str]:
        """The clients that have ever had an obvious error."""
        return self._by_client.keys()

    def of(self, client: str, first: int, last: int | None, now: int) -> Awaiting:
        """A client's errors from `first` to `last`, or to now. Those too old to review do not count."""
        errors = self._by_client.get(client)
        if errors is None:
            return Awaiting()
        start = errors.bisect_left((max(first, error_rule.oldest_in_time(now)), 0, 0))
        count = errors.bisect_right((LARGEST if last is None else last, LARGEST, 0)) - start
        return Awaiting(count, errors[start][2]) if count > 0 else Awaiting()

    def add(self, trade: Traded) -> None:
        if order := error_rule.party_to_relieve(trade):
            self._by_client[order.client].add(
                (trade.time, trade.seq, error_rule.filing_deadline(trade.time, order))
            )

    def discard(self, trade: Traded) -> None:
        for order in trade.orders:
            if errors := self._by_client.get(order.client):
                errors.discard((trade.time, trade.seq, error_rule.filing_deadline(trade.time, order)))

    def forget_overdue(self, now: int) -> None:
        for errors in self._by_client.values():
            del errors[: errors.bisect_left((error_rule.oldest_in_time(now), 0, 0))]

    def save(self) -> tuple[int, Iterator[tuple[str, Error]]]:
        """How many there are, and each with its client. They may be read later, whatever has changed."""
        copies = {client: list(self._by_client[client]) for client in sorted(self._by_client)}
        pairs = ((client, error) for client, errors in copies.items() for error in errors)
        return sum(map(len, copies.values())), pairs

    def restore(self, saved: Iterable[tuple[str, Error]]) -> None:
        for client, error in saved:
            self._by_client[client].add(error)
