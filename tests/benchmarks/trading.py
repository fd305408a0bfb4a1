"""Orders a second, the round trip and the Kill Switch, each beside QuickFIX."""

import statistics
import threading
import time

from mock_exchange.engine.events import Killed, Traded
from mock_exchange.journal.store import Journal
from tests.benchmarks import workload
from tests.benchmarks.driver import CANCELLED, RUNS, percentile, pitwatch, quickfix, span
from tests.benchmarks.swarm import swarming

ROUNDS = 5
PEERS = {"QuickFIX": False, "tuned QuickFIX": True}  # the targets are set against the first


def quickfix_rates():
    rates = []
    for tuned in PEERS.values():
        with quickfix(tuned) as driver:
            rates.append(20_000 / driver.stock(20_000, 0.1))
    return rates


def medians(rounds):
    """Everything is measured in turns, so that all meet the same weather."""
    return map(statistics.median, zip(*rounds, strict=True))


def beside_peers(what, ours, peers, least):
    for (name, tuned), theirs in zip(PEERS.items(), peers, strict=True):
        yield (
            what,
            f"{ours:,.0f}",
            f"{name} {theirs:,.0f}",
            f"{ours / theirs:.1f}x",
            None if tuned else ours >= least * theirs,
        )


def orders():
    def rate():
        with pitwatch() as (_, driver):
            return 100_000 / driver.stock(100_000, 0.1)

    ours, *peers = medians([rate(), *quickfix_rates()] for _ in range(ROUNDS))
    yield from beside_peers("FIX orders a second", ours, peers, least=3)


def _round_trips():
    with pitwatch() as (_, exchange), quickfix() as usual, quickfix(tuned=True) as fastest:
        return list(
            medians(
                [
                    percentile(each.round_trips(each.prepare(workload.orders(500, seed=seed))), 0.5)
                    for each in (exchange, usual, fastest)
                ]
                for seed in range(10)
            )
        )


def round_trip():
    ours, *peers = zip(*(_round_trips() for _ in range(RUNS)), strict=True)
    for (name, tuned), theirs in zip(PEERS.items(), peers, strict=True):
        ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
        yield (
            "round trip, p50",
            span(ours, "µs", 1e6),
            f"{name} {span(theirs, 'µs', 1e6)}",
            span(ratios, "x", digits=2),
            None if tuned else max(ratios) <= 1,
        )


def kill_once(count, swarm):
    """Reports a second, trades after the kill, and healthy clients lost. A taker keeps trading throughout."""
    with pitwatch(swarm + 1) as (live, driver):
        driver.stock(count)
        with swarming(live.cmi_port, swarm) as (_, results):
            taker, done = live.cmi(f"S{swarm:05}"), threading.Event()

            def take():
                while not done.wait(0.01):
                    taker.order("t", "buy", "4.20", 1, tif="ioc")
                    taker.read()

            taking = threading.Thread(target=take)
            taking.start()
            time.sleep(0.2)
            began, delivered = time.perf_counter(), 0
            cancelled = live.run("kill LOAD").orders
            while delivered < cancelled:
                delivered += driver.count(CANCELLED)
            rate = cancelled / (time.perf_counter() - began)
            time.sleep(1)
            done.set()
            taking.join()
        journal = Journal(live.folder / "journal.db", read_only=True)
        kinds = [type(event) for event in journal.events_after(0) if isinstance(event, Killed | Traded)]
        journal.close()
    assert kinds[0] is Traded, "the taker never traded, so the check would prove nothing"
    return rate, len(kinds) - 1 - kinds.index(Killed), len(results["logouts"])


def kill():
    rounds = [(kill_once(100_000, 200), quickfix_rates()) for _ in range(ROUNDS)]
    rates, trades, lost = zip(*(ours for ours, _ in rounds), strict=True)
    peers = medians(theirs for _, theirs in rounds)
    yield from beside_peers("kill of 100,000: reports a second", statistics.median(rates), peers, least=10)
    yield "kill of 100,000: trades after it", sum(trades), "", "", not sum(trades)
    yield "kill of 100,000: healthy clients lost, of 200", sum(lost), "", "", not sum(lost)
