"""Moving underlyings, and Black-Scholes values for a chain of options on each."""

import math
import random
from datetime import date, timedelta
from statistics import NormalDist
from typing import NamedTuple

STRIKES_EACH_SIDE = 3
_STARTS = {"SPY": (500.0, 0.16), "AAPL": (230.0, 0.27), "QQQ": (440.0, 0.21)}  # price and volatility
_STRIKE_STEP = 5
_cdf = NormalDist().cdf


class Option(NamedTuple):
    symbol: str
    underlying: str
    years: float
    call: bool
    strike: int


class Market:
    def __init__(self, seed: int, today: date) -> None:
        self._random = random.Random(f"{seed}/market")
        self.spots = {underlying: price for underlying, (price, _) in _STARTS.items()}
        self.chain = [
            Option(
                f"{underlying}{expiry:%y%m%d}{right}{strike * 1000:08}",
                underlying,
                (expiry - today).days / 365,
                right == "C",
                strike,
            )
            for underlying, (price, _) in _STARTS.items()
            for expiry in _monthly_expiries(today + timedelta(days=14), 2)
            for right in "CP"
            for strike in (
                int(price) + _STRIKE_STEP * step for step in range(-STRIKES_EACH_SIDE, STRIKES_EACH_SIDE + 1)
            )
        ]

    def move(self, seconds: float) -> None:
        """A random walk on a leash, so that the strikes stay near the money however long it runs."""
        for underlying, (start, volatility) in _STARTS.items():
            spot = self.spots[underlying]
            shock = self._random.gauss(0, start * volatility * 0.0005 * math.sqrt(seconds))
            self.spots[underlying] = spot + (start - spot) * seconds / 600 + shock

    def value(self, option: Option) -> int:
        """In cents."""
        spot, strike = self.spots[option.underlying], option.strike
        skewed = _STARTS[option.underlying][1] * (1 - 1.5 * math.log(strike / spot))
        deviation = skewed * math.sqrt(option.years)
        d1 = math.log(spot / strike) / deviation + deviation / 2
        call = spot * _cdf(d1) - strike * _cdf(d1 - deviation)
        return max(10, round(100 * (call if option.call else call - spot + strike)))

    def half_spread(self, option: Option) -> int:
        return 4 + self.value(option) // 150


def _monthly_expiries(earliest: date, count: int) -> list[date]:
    """Third Fridays."""
    days = (earliest + timedelta(days=ahead) for ahead in range(35 * count + 7))
    return [day for day in days if day.weekday() == 4 and 15 <= day.day <= 21][:count]
