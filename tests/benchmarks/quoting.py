"""An options venue's shape: very many shallow books, requoted by a market maker."""

import asyncio
import statistics
import time
from contextlib import contextmanager

from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.client import ControlClient
from mock_exchange.gateways.boe import layouts
from tests.benchmarks import boe_driver, workload
from tests.benchmarks.bystander import ECHOED, pinging, wait_row
from tests.benchmarks.driver import (
    CANCELLED,
    RUNS,
    cpu_seconds,
    logged_on,
    quickfix,
    resident_bytes,
    scratch,
    span,
)
from tests.benchmarks.growth import NO_FASTER
from tests.support.live import LiveVenue

SERIES = 200_000
ROUNDS = 5
SERIES_A_TURN = 20_000
EXPIRED = b"\x01150=C\x01"


@contextmanager
def quoted_venue(folder=None, config=None):
    with scratch() as temporary, LiveVenue(folder or temporary, config or workload.venue_config()) as live:
        yield live, logged_on(live, "MAKR-FIX1")


def requotes():
    series, rounds = workload.chain(SERIES), []
    with quoted_venue() as (live, maker), quickfix(quotes=True) as peer:
        before = resident_bytes(live.pid)
        maker.quote(series)
        for shift in range(1, ROUNDS + 1):
            rounds.append((SERIES / maker.quote(series, shift), SERIES / peer.quote(series, shift)))
        size = (resident_bytes(live.pid) - before) / (2 * SERIES)
        assert live.run("status").quotes == 2 * SERIES
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    yield (
        "two-sided requotes a second",
        f"{ours:,.0f}",
        f"QuickFIX {theirs:,.0f}",
        f"{ours / theirs:.1f}x",
        ours >= theirs,
    )
    yield "memory a quote side, its book included", f"{size:.0f} B", "", "", size <= 700


def boe_requotes():
    (by_boe, by_fix), (boe_cpu, fix_cpu) = _boe_beside_fix(SERIES)
    figures = f"{by_boe:,.0f}", f"FIX {by_fix:,.0f}", f"{by_boe / by_fix:.2f}x"
    yield "two-sided requotes a second, by BOE", *figures, by_boe >= 2 * by_fix
    figures = f"{boe_cpu:.1f} µs", f"FIX {fix_cpu:.1f} µs", f"{fix_cpu / boe_cpu:.2f}x"
    yield "the exchange's CPU time for each", *figures, None
    (by_boe, by_fix), _ = _boe_beside_fix(SERIES // 2, rivals=("TAKR-FIX1", "PING-FIX1"))
    figures = f"{by_boe:,.0f}", f"FIX {by_fix:,.0f}", f"{by_boe / by_fix:.2f}x"
    yield "requotes a second, with two other makers in each book", *figures, None


def _boe_beside_fix(count, rivals=()):
    """Requotes a second and CPU time for each, by BOE and by FIX.

    Each has an exchange of its own, with the same configuration. They take short turns, so that a change in
    the machine's speed falls on both alike.
    """
    series, rounds = workload.chain(count), 2 * ROUNDS
    config = boe_driver.venue_config(series)
    ids = boe_driver.ids_in(config)
    updates = [boe_driver.quote_updates(series, ids, shift) for shift in (0, 1)]
    mass_quotes = [list(workload.mass_quotes(series, shift)) for shift in (0, 1)]
    with (
        quoted_venue(config=config) as (fix_venue, fix),
        quoted_venue(config=config) as (boe_venue, _),
        boe_driver.logged_in(boe_venue, "MAKR-BQ1") as boe,
    ):

        def requote_all(shift):
            turns = count // SERIES_A_TURN
            parts = zip(
                _cut(updates[shift], turns), _cut(fix.prepare(mass_quotes[shift], "i"), turns), strict=True
            )
            return [(boe.requote(binary), fix.requote(text)) for binary, text in parts]

        venues = boe_venue, fix_venue
        others = [logged_on(live, rival) for rival in rivals for live in venues]
        for place, other in enumerate(others):
            other.quote(series, place // 2)
        requote_all(1)
        cpu = [-cpu_seconds(live.pid) for live in venues]
        seconds = [turn for each in range(rounds) for turn in requote_all(each % 2)]
        cpu = [used + cpu_seconds(live.pid) for used, live in zip(cpu, venues, strict=True)]
        for live, client in (boe_venue, "MAKR-BQ1"), (fix_venue, "MAKR-FIX1"):
            status, row = live.run("status"), live.row(client)
            assert (status.quotes, row.quotes, row.rejects) == (2 * count * (1 + len(rivals)), 2 * count, 0)
    requotes = rounds * count
    return [requotes / sum(each) for each in zip(*seconds, strict=True)], [
        1e6 * each / requotes for each in cpu
    ]


def _cut(messages, parts):
    size = len(messages) // parts
    return [messages[at : at + size] for at in range(0, len(messages), size)]


def _purge_once():
    series, sides = workload.chain(SERIES), 2 * SERIES
    config = boe_driver.venue_config(series)
    with (
        quoted_venue(config=config) as (live, _),
        pinging(live) as longest_wait,
        boe_driver.logged_in(live, "MAKR-BQ1", boe_driver.ids_in(config)) as maker,
        boe_driver.logged_in(live, "MAKR-BP1") as purger,
    ):
        maker.quote(series)
        longest_wait()
        began = time.perf_counter()
        purger.send(layouts.PURGE_ORDERS, MassCancelID="all", MassCancelInst="AB", SendTime=1)
        purger.read(boe_driver.PURGED, 1)
        acknowledged = time.perf_counter() - began
        maker.read(boe_driver.QUOTE_CANCELLED, sides)
        return acknowledged, time.perf_counter() - began, longest_wait()


def purge():
    acknowledged, reported, waits = zip(*(_purge_once() for _ in range(RUNS)), strict=True)
    what = f"a purge of {2 * SERIES:,} quotes"
    yield (
        f"{what}: acknowledged",
        span(acknowledged, "ms", 1e3),
        f"all reported {span(reported, 's')}",
        "",
        None,
    )
    yield wait_row(f"{what}: longest wait", waits)


def look(live, verb):
    async def asking():
        async with ControlClient(live.folder) as client:
            return await client.ask(verb, timeout=300)

    return asyncio.run(asking())


def _waits_once():
    series, sides, found = workload.chain(SERIES), 2 * SERIES, {}
    with quoted_venue() as (live, maker), pinging(live) as longest_wait:
        taker = logged_on(live, "TAKR-FIX1")

        def lost():
            nonlocal maker
            maker.link.close()
            while live.row("MAKR-FIX1").state == "live":
                time.sleep(0.01)
            maker = logged_on(live, "MAKR-FIX1")
            maker.read(CANCELLED, sides)

        def tripped():
            taker.round_trips(taker.prepare([f"11=t|55={series[0]}|54=1|38=20|40=1|"]))
            maker.read(CANCELLED, sides - 1)
            live.run("reset MAKR")

        def sorted_by(listing, *fields):
            for field in fields:
                look(live, listing(window=Window(sort=field, filter="u0", limit=40)))

        def withdrawn():
            maker.requote(maker.prepare(["117=w|298=4|"], "Z"))
            maker.flood(maker.prepare(["112=t|"], "1"), ECHOED)  # which waits for their removal

        cases = {
            "nothing happens": lambda: time.sleep(3),
            "the maker requotes": lambda: maker.quote(series, 1),
            "an operator previews": lambda: [
                live.run(f"{verb} --dry-run") for verb in ("kill MAKR", "end-day")
            ],
            "an operator lists": lambda: [look(live, each(window=Window(limit=40))) for each in LISTINGS],
            "an operator sorts": lambda: (
                sorted_by(verbs.Quotes, "price", "id"),
                sorted_by(verbs.Series, "bid"),
            ),
            "an operator exports": lambda: [look(live, each()) for each in LISTINGS],
            "the maker is killed": lambda: (live.run("kill MAKR"), maker.read(CANCELLED, sides)),
            "the maker withdraws": withdrawn,
            "the maker trips": tripped,
            "the day ends": lambda: (live.run("end-day"), maker.read(EXPIRED, sides)),
            "the maker is lost, and comes back": lost,
        }
        for case, happen in cases.items():
            if not live.run("status").quotes:
                maker.quote(series)
            longest_wait()
            happen()
            found[case] = longest_wait()
    return found


def waits():
    runs = [_waits_once() for _ in range(RUNS)]
    for case in runs[0]:
        yield wait_row(f"longest wait while {case}", [run[case] for run in runs])


LISTINGS = (verbs.Quotes, verbs.Series, verbs.Chain)


def venue():
    """On the default limits. The restart is after `kill -9`, with every quote resting."""
    costs = []
    for count in (100_000, 1_000_000):
        series = workload.chain(count)
        with scratch() as folder, quoted_venue(folder) as (live, maker):
            before = resident_bytes(live.pid)
            seconds = maker.quote(series) + maker.quote(series, 1)
            size = resident_bytes(live.pid) - before
            assert live.run("status").quotes == 2 * count
            live.kill()
            began = time.perf_counter()
            with LiveVenue(folder, workload.venue_config()) as again:
                assert again.run("status").quotes == 0
                costs.append((seconds / count / 2 * 1e6, size / count / 2, time.perf_counter() - began))
    (time_few, size_few, restart_few), (time_many, size_many, restart_many) = costs
    for what, few, many, unit in (
        ("time a quote", time_few, time_many, "µs"),
        ("memory a side", size_few, size_many, "B"),
    ):
        figures = f"{many:.0f} {unit}", f"100,000: {few:.0f} {unit}", f"{many / few:.2f}x"
        yield f"{what}, in 1,000,000 series", *figures, many / few < NO_FASTER
    yield (
        "restart, 1,000,000 series quoted",
        f"{restart_many:.1f} s",
        f"100,000: {restart_few:.1f} s",
        "",
        restart_many < 15,
    )
