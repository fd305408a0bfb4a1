"""The premium that each firm has resting.

A running total would be a cost on every quote, so it is added up when somebody asks: in slices, and the less
often the longer that takes.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Iterable

from mock_exchange.control.listing import ITEMS_A_SLICE, SHARE_OF_TIME, slices
from mock_exchange.engine.account import Account

_WORTH_KEEPING_SECONDS = 0.002  # a sum that costs less is made afresh each time


class Exposure:
    def __init__(self) -> None:
        self._by_firm: Counter[str] = Counter()
        self._good_until = 0.0

    async def by_firm(self, accounts: Iterable[Account]) -> Counter[str]:
        if time.monotonic() >= self._good_until:
            sums: Counter[str] = Counter()
            began = time.thread_time()
            in_this_turn = 0
            for account in accounts:
                resting = [*account.orders.values(), *account.quotes.values()]
                async for part in slices(resting):
                    sums[account.firm.name] += sum([order.open * (order.price or 0) for order in part])
                in_this_turn += len(resting) + 1
                if in_this_turn >= ITEMS_A_SLICE:
                    in_this_turn = 0
                    await asyncio.sleep(0)
            cost = time.thread_time() - began
            self._by_firm = sums
            self._good_until = time.monotonic() + cost / SHARE_OF_TIME * (cost > _WORTH_KEEPING_SECONDS)
        return self._by_firm
