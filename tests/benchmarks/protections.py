"""What the price protections cost. One exchange has them on and off in turns, so both meet the same load."""

import statistics
import time

from mock_exchange.engine.events import Referenced
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.trading import admission
from mock_exchange.engine.trading.price_protection import PriceProtection
from tests.benchmarks import workload
from tests.benchmarks.driver import RUNS, span
from tests.support.venue import Pipe, Venue

ROUNDS, A_ROUND = 30, 1_000
MOST = 10  # per cent
NOISE = 2


class Client:
    """Of an exchange in this process."""

    def __init__(self, config, name, kind, bodies):
        self.venue, self.name, self._kind, self._bodies = Venue(config), name, kind, bodies
        self._encoder, self._pipe = workload.Encoder(name, "PITWATCH"), Pipe(self.venue, "fix")
        self.venue.clock.wall_offset = time.time_ns()
        self._pipe.send(self._encoder.encode("A", "98=0|108=3600|141=Y|"))
        self._rounds = 0

    def cpu_seconds(self, setting):
        venue, self._rounds = self.venue, self._rounds + 1
        venue.run(f"set {self.name} price_protection {setting}")
        venue.clock.wall_offset = max(venue.clock.wall_offset, time.time_ns() - venue.clock.elapsed)
        data = b"".join(self._encoder.encode(self._kind, body) for body in self._bodies(self._rounds))
        began = time.process_time()
        self._pipe.send(data)
        venue.advance(0.04)
        spent = time.process_time() - began
        self._pipe.receive()
        assert not venue.state.accounts[self.name].status.rejects
        return spent

    def refer(self, markets):
        self.venue.exchange.engine.emit(Referenced(markets))
        return self

    def per_cent_more(self, tried, beside):
        """In the median round."""
        rounds = ([tried(self), beside(self), beside(self), tried(self)] for _ in range(ROUNDS))
        return 100 * (statistics.median((a + d) / (b + c) for a, b, c, d in rounds) - 1)


def trader():
    client = Client(workload.config(), "LOAD-FIX1", "D", lambda seed: workload.orders(A_ROUND, 0.1, seed))
    series = (f"SPY491217{'PC'[right]}{strike:05}000" for right, strike in workload.SERIES)
    return client.refer(dict.fromkeys(series, Market(390, 410)))


def maker():
    series = workload.chain(2 * A_ROUND)
    client = Client(
        workload.venue_config(), "MAKR-FIX1", "i", lambda turn: workload.mass_quotes(series, turn % 2)
    )
    return client.refer({each: Market(100 + number, 111 + number) for number, each in enumerate(series)})


def on(client):
    return client.cpu_seconds("on")


def off(client):
    return client.cpu_seconds("off")


def absent(client):
    checks = admission.CHECKS
    admission.CHECKS = [check for check in checks if check is not PriceProtection]
    try:
        return off(client)
    finally:
        admission.CHECKS = checks


def protections():
    for what, client, tried, beside, most in (
        ("an order, when off", trader, off, absent, NOISE),
        ("an order, when on", trader, on, off, MOST),
        ("a requote by MassQuote, when on", maker, on, off, MOST),
    ):
        costs = [client().per_cent_more(tried, beside) for _ in range(RUNS)]
        yield (
            f"CPU time that price protections add to {what}",
            span(costs, "%", digits=1),
            "",
            "",
            max(costs) < most,
        )
