"""How a simulated client can run away. Each order is priced to trade wherever the market goes."""

import itertools
from collections.abc import Callable, Iterator
from random import Random

from mock_exchange.simulation.briefing import Option
from mock_exchange.simulation.lines import Ticket
from mock_exchange.simulation.market import Market

_DEFAULT_PRICE = 100


def _repeat(market: Market, options: list[Option], random: Random) -> Iterator[Ticket]:
    """The same buy, which Duplicate Order Protection can catch."""
    option = options[len(options) // 8]
    return itertools.repeat(Ticket(option.symbol, "buy", market.value(option) * 2, 3, "ioc"))


def _vary(market: Market, options: list[Option], random: Random) -> Iterator[Ticket]:
    """Buys of any size in any series, so that no two are duplicates."""
    while True:
        option = random.choice(options)
        yield Ticket(option.symbol, "buy", market.value(option) * 2, random.randint(1, 9), "ioc")


def _both_ways(market: Market, options: list[Option], random: Random) -> Iterator[Ticket]:
    """Buys at the offer and sells at the bid, so that it loses money with no position to show for it."""
    while True:
        option, quantity = random.choice(options), random.randint(1, 5)
        yield Ticket(option.symbol, "buy", market.value(option) * 2, quantity, "ioc")
        yield Ticket(option.symbol, "sell", market.value(option) // 2, quantity, "ioc")


def _wild(market: Market, options: list[Option], random: Random) -> Iterator[Ticket]:
    """Sells at a default price, as if it had failed to work one out.

    The first order clears the bids. The rest wait in the book, and every new bid trades at their price.
    """
    option = min(options, key=lambda option: abs(market.value(option) - 10 * _DEFAULT_PRICE))
    price = min(_DEFAULT_PRICE, max(1, market.value(option) // 10))
    for quantity in itertools.chain([150], iter(lambda: random.randint(1, 9), 0)):
        yield Ticket(option.symbol, "sell", price, quantity, "day")


MANNERS: dict[str, Callable[[Market, list[Option], Random], Iterator[Ticket]]] = {
    "repeat": _repeat,
    "vary": _vary,
    "both-ways": _both_ways,
    "wild": _wild,
}
