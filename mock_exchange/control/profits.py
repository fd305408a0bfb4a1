"""Each firm's profit or loss on the day, with its open positions valued at the midpoint."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from mock_exchange.basics.money import whole_dollars
from mock_exchange.basics.units import SECOND
from mock_exchange.control.tables.turns import ROWS_A_SLICE, slices
from mock_exchange.engine.state import State

POSITIONS_A_SECOND = 20_000  # a sum is reused for one second for every so many positions


@dataclass
class Profit:
    total: float = 0
    priced: int = 0  # open positions
    unpriced: int = 0

    @property
    def dollars(self) -> int | None:
        return None if self.unpriced and not self.priced else whole_dollars(self.total)


class Profits:
    """Caches the sums, since every console asks four times a second and there may be a million positions."""

    def __init__(self) -> None:
        self._latest: defaultdict[str, Profit] = defaultdict(Profit)
        self._good_for = range(0)  # the times at which `_latest` may be reused

    async def by_firm(self, state: State, now: int) -> defaultdict[str, Profit]:
        seconds = len(state.ledger.positions) // POSITIONS_A_SECOND
        if not (seconds and now in self._good_for):
            self._latest, self._good_for = await _add_up(state), range(now, now + seconds * SECOND)
        return self._latest


async def _add_up(state: State) -> defaultdict[str, Profit]:
    profits: defaultdict[str, Profit] = defaultdict(Profit)
    midpoint = cache(state.national.midpoint)
    async for part in slices(list(state.ledger.positions.values()), ROWS_A_SLICE):
        for position in part:
            if firm := state.firm_of.get(position.efid):
                profit, amount = profits[firm.name], position.profit(midpoint(position.series))
                profit.total += amount or 0
                profit.unpriced += amount is None
                profit.priced += amount is not None and position.bought != position.sold
    return profits
