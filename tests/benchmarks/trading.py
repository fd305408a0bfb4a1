"""Orders a second, the round trip and the Kill Switch, each beside QuickFIX."""

import statistics
import threading
import time

from mock_exchange.engine.events import Killed, Traded
from mock_exchange.journal.store import Journal
from tests.benchmarks import workload
from tests.benchmarks.driver import CANCELLED, percentile, pitwatch, quickfix
from tests.benchmarks.swarm import swarming

ROUNDS = 3


def quickfix_rate():
    with quickfix() as driver:
        return 30_000 / driver.stock(30_000, 0.1)


def orders():
    ours, theirs = [], []
    for _ in range(ROUNDS):
        theirs.append(quickfix_rate())
        with pitwatch() as (_, driver):
            ours.append(100_000 / driver.stock(100_000, 0.1))
    ours, theirs = statistics.median(ours), statistics.median(theirs)
    yield (
        "FIX orders a second",
        f"{ours:,.0f}",
        f"QuickFIX {theirs:,.0f}",
        f"{ours / theirs:.1f}x",
        ours >= 3 * theirs,
    )


def round_trip():
    ours, theirs = [], []
    with quickfix() as peer, pitwatch() as (_, driver):
        for seed in range(10):  # in turns, so that both meet the same weather
            theirs += peer.round_trips(peer.prepare(workload.orders(1_000, seed=seed)))
            ours += driver.round_trips(driver.prepare(workload.orders(1_000, seed=seed)))
    ours, theirs = percentile(ours, 0.5) * 1e6, percentile(theirs, 0.5) * 1e6
    yield (
        "round trip, p50",
        f"{ours:.0f} µs",
        f"QuickFIX {theirs:.0f} µs",
        f"{ours / theirs:.2f} of it",
        ours <= theirs,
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
    theirs = statistics.median(quickfix_rate() for _ in range(ROUNDS))
    rates, trades, lost = zip(*(kill_once(100_000, 200) for _ in range(ROUNDS)), strict=True)
    ours = statistics.median(rates)
    yield (
        "kill of 100,000: reports a second",
        f"{ours:,.0f}",
        f"QuickFIX {theirs:,.0f}",
        f"{ours / theirs:.1f}x",
        ours >= 10 * theirs,
    )
    yield "kill of 100,000: trades after it", sum(trades), "", "", not sum(trades)
    yield "kill of 100,000: healthy clients lost, of 200", sum(lost), "", "", not sum(lost)
