"""What one thing costs when it comes alone: a quote from one of many clients, and a shell command.

The targets are set against an earlier release. `make bench BESIDE=FOLDER` names a checkout of it.
"""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from unittest.mock import patch

from tests.benchmarks.driver import RUNS, cpu_seconds, pitwatch, span
from tests.benchmarks.swarm import swarming

BESIDE = os.environ.get("BESIDE")
CLIENTS, SECONDS = 1_000, 5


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
