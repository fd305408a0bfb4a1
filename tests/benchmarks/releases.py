"""The figures whose targets are set against an earlier release.

`make bench BESIDE=FOLDER` names a checkout of that release.
"""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, nullcontext
from unittest.mock import patch

from tests.benchmarks import boe_driver, workload
from tests.benchmarks.driver import RUNS, cpu_seconds, pitwatch, resident_bytes, span
from tests.benchmarks.quoting import quoted_venue
from tests.benchmarks.swarm import swarming

BESIDE = os.environ.get("BESIDE")
CLIENTS, SECONDS = 1_000, 5
TURNS, ORDERS_A_TURN, SERIES = 20, 4_000, 20_000


@contextmanager
def _earlier_release():
    """Every process that starts meanwhile runs its code."""
    with patch.dict(os.environ, PYTHONPATH=os.path.abspath(BESIDE)):
        yield


def _side_by_side(what, measure, unit, scale):
    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(measure())
        if BESIDE:
            with _earlier_release():
                theirs.append(measure())
    if not BESIDE:
        return what, span(ours, unit, scale), "", "", None
    ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
    beside = f"the earlier release {span(theirs, unit, scale)}"
    return what, span(ours, unit, scale), beside, span(ratios, "x", digits=2), max(ratios) <= 0.5


def _cpu_a_quote():
    """The exchange is never idle, and yet no client ever has two quotes waiting."""
    with pitwatch(CLIENTS) as (live, _), swarming(live.cmi_port, CLIENTS, rate=None) as (_, results):
        before = cpu_seconds(live.pid)
        time.sleep(SECONDS)
        used = cpu_seconds(live.pid) - before
    return used / results["answered"]


def lone_quote():
    what = f"CPU a lone two-sided quote, from one of {CLIENTS:,} clients"
    yield _side_by_side(what, _cpu_a_quote, "µs", 1e6)


def _status_seconds():
    with pitwatch() as (live, _):
        command, times = [sys.executable, "-P", "-m", "console.cli", "status", "--data", live.folder], []
        for _ in range(5):
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
    return sorted(times)[2]


def status():
    yield _side_by_side("`pitwatch status`, start to exit", _status_seconds, "ms", 1e3)


@contextmanager
def _ordering():
    with pitwatch() as (live, driver):
        yield live, lambda turn: driver.stock(ORDERS_A_TURN, 0.1)


@contextmanager
def _requoting_by_fix():
    series = workload.chain(SERIES)
    bodies = [list(workload.mass_quotes(series, shift)) for shift in (0, 1)]
    with quoted_venue() as (live, maker):
        yield live, lambda turn: maker.requote(maker.prepare(bodies[turn % 2], "i"))


@contextmanager
def _requoting_by_boe():
    series = workload.chain(SERIES)
    config = boe_driver.venue_config(series)
    updates = [boe_driver.quote_updates(series, boe_driver.ids_in(config), shift) for shift in (0, 1)]
    with quoted_venue(config=config) as (live, _), boe_driver.logged_in(live, "MAKR-BQ1") as maker:
        yield live, lambda turn: maker.requote(updates[turn % 2])


def _ratios(load):
    """Of CPU time and of memory. The two take short turns, so that both meet the same weather."""
    with ExitStack() as stack:
        both = []
        for release in (nullcontext, _earlier_release):
            with release():
                both.append(stack.enter_context(load()))
        before = [cpu_seconds(live.pid) for live, _ in both]
        for turn in range(TURNS):
            for _, take_turn in both:
                take_turn(turn)
        ours, theirs = (cpu_seconds(live.pid) - at for (live, _), at in zip(both, before, strict=True))
        our_size, their_size = (resident_bytes(live.pid) for live, _ in both)
    return ours / theirs, our_size / their_size


def regressions():
    loads = {"orders": _ordering, "requotes by FIX": _requoting_by_fix, "requotes by BOE": _requoting_by_boe}
    for what, load in loads.items() if BESIDE else ():
        figures = zip(*(_ratios(load) for _ in range(RUNS)), strict=True)
        for cost, ratios in zip(("CPU time", "memory"), figures, strict=True):
            row = f"{cost} for {what}", "", "the earlier release", span(ratios, "x", digits=2)
            yield *row, max(ratios) <= 1.1
