"""Done For Day and Carried Restatement, a slice at a time, since a client may carry any number of orders.

The state says only how far each client has been told, so a crash neither repeats an order nor leaves one out.
An order is told of as it stands when its turn comes, and not at all if it has ended by then.
"""

from bisect import bisect
from operator import attrgetter

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import CarriedOver
from mock_exchange.engine.state import State

A_SLICE = 100
_NUMBER = attrgetter("number")


class Restating:
    def __init__(self, state: State) -> None:
        self._state = state
        self._numbers: dict[tuple[str, int], list[int]] = {}  # by client and `Restatement.last`

    @property
    def next_account(self) -> Account | None:
        """The next account to tell.

        It must have been told of everything that expired, as that comes first.
        """
        accounts = map(self._state.accounts.__getitem__, self._state.restatements)
        return next((account for account in accounts if not account.sweeps), None)

    def next_slice(self, account: Account) -> CarriedOver:
        client = account.client.id
        due = self._state.restatements[client][0]
        if (key := (client, due.last)) not in self._numbers:
            every = sorted(map(_NUMBER, account.orders.values()))
            self._numbers[key] = every[: bisect(every, due.last)]
        start = bisect(self._numbers[key], due.after)
        some = self._numbers[key][start : start + A_SLICE]
        if is_last := start + A_SLICE >= len(self._numbers[key]):
            del self._numbers[key]
        orders = [order for order in map(self._state.resting.get, some) if order]
        return CarriedOver(client, due.occasion, orders, None if is_last else some[-1])
