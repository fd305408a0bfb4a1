"""Who the simulated clients are. Between them they use every API and heartbeat mode."""

from typing import NamedTuple

UNDERLYINGS = ("SPY", "AAPL", "QQQ")


class BotSpec(NamedTuple):
    client: str
    protocol: str  # FIX.4.2, FIX.4.4, CMi or BOE
    heartbeat: dict[str, object]  # what it asks for at logon; on BOE, its session
    quotes: tuple[str, ...] = ()  # the underlyings that it makes markets in
    edge: float = 0  # its half-spread, as a multiple of the usual
    quotes_a_second: float = 0  # messages, each of a few series
    orders_a_second: float = 0
    takes: float = 0  # the share of its orders that are meant to trade at once
    trades: tuple[str, ...] = UNDERLYINGS  # those that it sends orders in; it misbehaves in the first
    waits: float = 0  # seconds before its first logon, so that a crowd does not arrive at once


CAST = (
    BotSpec("ALDR-Q1", "CMi", {"heartbeat": "idle", "n": 5}, UNDERLYINGS, edge=1.0, quotes_a_second=9),
    BotSpec("ALDR-Q2", "CMi", {"heartbeat": "periodic", "n": 3}, UNDERLYINGS, edge=1.3, quotes_a_second=6),
    BotSpec("ALDR-FIX1", "FIX.4.4", {"n": 5}, ("AAPL",), edge=1.1, quotes_a_second=2, orders_a_second=1.5),
    BotSpec("BRCH-FIX1", "FIX.4.2", {"n": 5}, orders_a_second=4, takes=0.2),
    BotSpec("BRCH-FIX2", "FIX.4.4", {"n": 10}, orders_a_second=2, takes=0.2),
    BotSpec("CEDR-Q1", "CMi", {"x": 5}, ("SPY", "QQQ"), edge=1.1, quotes_a_second=5),
    BotSpec("CEDR-FIX1", "FIX.4.2", {"n": 5}, ("QQQ",), edge=1.4, quotes_a_second=2, orders_a_second=1),
    BotSpec("DGWD-FIX1", "FIX.4.2", {"n": 5}, orders_a_second=3, takes=0.25),
    BotSpec("DGWD-C1", "CMi", {}, orders_a_second=2, takes=0.2),
    BotSpec("DGWD-C2", "CMi", {}, orders_a_second=0.5),
    BotSpec("ELMQ-C1", "CMi", {"heartbeat": "idle", "n": 3}, orders_a_second=3, takes=0.6),
    BotSpec("ELMQ-FIX1", "FIX.4.4", {"n": 5}, orders_a_second=2, takes=0.5),
    BotSpec(
        "FERN-BQ1",
        "BOE",
        {"SessionId": "FERN", "SessionSubId": "0001"},
        ("AAPL", "QQQ"),
        edge=1.0,
        quotes_a_second=4,
    ),
)
