"""Moving underlyings, and Black-Scholes values for a chain of options on each."""

import math
import random
from collections.abc import Iterable
from statistics import NormalDist, fmean

from mock_exchange.simulation.briefing import Chain, Option

_USUAL_VALUE = 2_000  # cents: a chain whose options are dearer than this trades in smaller sizes
_EDGE_ELSEWHERE = 1.25
_cdf = NormalDist().cdf


class Market:
    def __init__(self, seed: int, chains: Iterable[Chain] = ()) -> None:
        self._random = random.Random(f"{seed}/market")
        self.chains: dict[str, Chain] = {}
        self.spots: dict[str, float] = {}
        self.ids: dict[str, str] = {}  # by OSI symbol
        self.crossers: set[str] = set()  # the makers whose bids are crossing everyone's offers
        self._scales: dict[str, float] = {}
        self._trends: dict[str, tuple[float, float]] = {}  # dollars a second, and the seconds left
        for chain in chains:
            self.update(chain)

    def update(self, chain: Chain) -> None:
        self.chains[chain.underlying] = chain
        self.ids |= chain.ids
        self.spots.setdefault(chain.underlying, chain.spot)
        if chain.options:
            self._scales[chain.underlying] = min(1, _USUAL_VALUE / fmean(map(self.value, chain.options)))

    def trading(self, underlyings: Iterable[str]) -> list[Option]:
        """The options of these underlyings, leaving out any that is halted."""
        chains = (self.chains[underlying] for underlying in underlyings)
        return [option for chain in chains if not chain.halted for option in chain.options]

    def trend(self, underlying: str, percent: float, seconds: float) -> None:
        """It replaces any trend that is under way. The price stays within a tenth of its usual one."""
        if chain := self.chains.get(underlying):
            spot = self.spots[underlying]
            goal = min(max(spot * (1 + percent / 100), chain.spot * 0.9), chain.spot * 1.1)
            self._trends[underlying] = (goal - spot) / seconds, seconds

    def move(self, seconds: float) -> None:
        """A random walk that is pulled back to its start, so that the strikes stay near the money."""
        for underlying, chain in self.chains.items():
            spot = self.spots[underlying]
            shock = self._random.gauss(0, chain.spot * chain.volatility * 0.0005 * math.sqrt(seconds))
            pace, left = self._trends.pop(underlying, (0, 0))
            if left > 0:
                shock += pace * min(seconds, left)
                self._trends[underlying] = pace, left - seconds
            self.spots[underlying] = spot + (chain.spot - spot) * seconds / 600 + shock

    def value(self, option: Option) -> int:
        """In cents."""
        spot, strike = self.spots[option.underlying], option.strike
        skew = min(max(1 - 1.5 * math.log(strike / spot), 0.7), 1.6)
        deviation = self.chains[option.underlying].volatility * skew * math.sqrt(option.years)
        d1 = math.log(spot / strike) / deviation + deviation / 2
        call = spot * _cdf(d1) - strike * _cdf(d1 - deviation)
        return max(10, round(100 * (call if option.call else call - spot + strike)))

    def half_spread(self, option: Option) -> int:
        return 4 + self.value(option) // 150

    def markup(self, option: Option) -> int:
        """What makers add to their offers while somebody is lifting them at any price."""
        return 60 + self.value(option) // 15 if self.crossers else 0

    def elsewhere(self, option: Option) -> tuple[int, int]:
        """The other exchanges' best bid and offer, a little wider than our keenest makers' quotes."""
        value, edge = self.value(option), round(self.half_spread(option) * _EDGE_ELSEWHERE)
        return max(1, value - edge), value + edge

    def size(self, option: Option, usual: int) -> int:
        """Smaller where options are dear, so that everyday trading never spends like a runaway."""
        return max(1, round(usual * self._scales[option.underlying]))
