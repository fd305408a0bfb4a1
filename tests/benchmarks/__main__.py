"""`make bench`: prints a Markdown table. docs/performance.md has the method."""

import os
import platform
import sys

from tests.benchmarks import (
    bystander,
    consoles,
    deadlines,
    firm,
    growth,
    protections,
    quoting,
    releases,
    runaways,
    storage,
    trading,
)

BENCHMARKS = (
    *(trading.orders, trading.round_trip, trading.kill, protections.protections),
    *(quoting.requotes, quoting.boe_requotes, quoting.purge, quoting.waits, quoting.venue),
    *(bystander.lopsided, releases.lone_quote, releases.status, releases.regressions),
    *(deadlines.overload, deadlines.lateness, deadlines.mass_cancels, deadlines.bystanders),
    *(consoles.refresh, consoles.keys, consoles.demo),
    *(runaways.alert_cost, runaways.runaways, runaways.quiet),
    *(growth.book, growth.journal, growth.restart, growth.clients, growth.soak),
    *(storage.large_commit, storage.stored_reports, firm.firms_tests, firm.calls),
)
VERDICTS = {True: "met", False: "MISSED", None: ""}


def main(names):
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if unknown := set(names) - set(by_name):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(by_name)}")
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores\n")
    print("| what | Pitwatch | beside | ratio | target |\n|---|--:|--:|--:|---|")
    missed = 0
    for name in names or by_name:
        for *cells, met in by_name[name]():
            print(f"| {' | '.join(map(str, cells))} | {VERDICTS[met]} |", flush=True)
            missed += met is False
    sys.exit(bool(missed))


if __name__ == "__main__":
    main(sys.argv[1:])
