"""A series' open, high, low and previous close. A figure is 0 if there is none, or it is not known."""

from collections.abc import Collection, Sequence

from msgspec import Struct


class DayPrices(Struct, frozen=True, array_like=True, gc=False):
    open: int = 0
    high: int = 0
    low: int = 0
    close: int = 0  # the last price of the day before

    def with_trade(self, price: int, is_first: bool) -> "DayPrices":
        if is_first:
            return DayPrices(price, price, price, self.close)
        if self.low <= price <= self.high:
            return self
        return DayPrices(self.open, self.high and max(self.high, price), min(self.low, price), self.close)

    def of(self, prices: Sequence[int]) -> "DayPrices":
        """Anew, from all of the day's prices in order."""
        return (
            DayPrices(prices[0], max(prices), min(prices), self.close)
            if prices
            else DayPrices(close=self.close)
        )

    def without(self, prices: Collection[int]) -> "DayPrices":
        """After trades at these prices are broken, when the day's others are too many to look through."""
        first, high, low = (0 if each in prices else each for each in (self.open, self.high, self.low))
        return DayPrices(first, high, low, self.close)


NO_PRICES = DayPrices()
