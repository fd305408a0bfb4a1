"""The console: what a refresh costs, how soon a key shows, and the demo as a whole."""

import asyncio
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from textual import events
from textual.app import App
from textual.widgets import DataTable

from console.tui.app import PitwatchApp
from console.tui.spans import plain
from console.tui.views.clients import COLUMNS
from console.tui.widgets.columns import Grid
from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.client import ControlClient
from tests.benchmarks import workload
from tests.benchmarks.driver import cpu_seconds, percentile, pitwatch, scratch
from tests.benchmarks.quoting import quoted_venue
from tests.benchmarks.swarm import swarming
from tests.support.processes import descendants
from tests.support.terminal import Demo
from tests.support.waiting import eventually

SIZE = (140, 40)
REFRESHES = 20
KEY_MILLISECONDS = 150
# Moving, paging, jumping, a sort by each column, reversing, and typing and clearing a filter.
KEYS = [
    *"jjjk",
    "pagedown",
    "pagedown",
    "pageup",
    "end",
    "home",
    *"s" * 13,
    *"rr",
    "/",
    *"buy 50",
    "enter",
    "escape",
]


def paint_for_real(app):
    """A headless app skips the last step, turning the screen into escape codes. Put it back."""
    app._display = lambda screen, update: update and update.render_segments(app.console)


async def painted(app):
    done = asyncio.Event()
    app.screen.call_after_refresh(done.set)
    await done.wait()


async def console_refresh(folder):
    """All of the console's CPU, from asking the exchange to painting every panel."""
    app, refreshes = PitwatchApp(ControlClient(folder)), []
    paint_for_real(app)
    load = app.main_screen._load

    async def counted(status):
        refreshes.append(time.process_time())
        await load(status)

    app.main_screen._load = counted
    async with app.run_test(size=SIZE):
        await app.main_screen.poller.until(
            lambda: len(refreshes) >= REFRESHES + 4
        )  # the first few set things up
    return (refreshes[-1] - refreshes[-REFRESHES]) / (REFRESHES - 1)


async def data_table_refresh(folder):
    """The same rows from the same exchange. Also without fetching and formatting them: the widget alone."""
    app, table, grid, costs = App(), DataTable(), Grid(COLUMNS), []
    paint_for_real(app)
    async with app.run_test(size=SIZE) as pilot, ControlClient(folder) as client:

        async def fetch():
            rows = (await client.ask(verbs.Clients())).rows
            return {row.key: [plain(cell) for cell in grid.cells(row)] for row in rows}

        await app.mount(table)
        columns, shown = table.add_columns(*(column.title for column in COLUMNS)), await fetch()
        for key, cells in shown.items():
            table.add_row(*cells, key=key)
        await pilot.pause()
        for _ in range(REFRESHES):
            await asyncio.sleep(0.25)
            began, before, shown, fetched = time.process_time(), shown, await fetch(), time.process_time()
            for key, cells in shown.items():
                for column, old, new in zip(columns, before[key], cells, strict=True):
                    if new != old:
                        table.update_cell(key, column, new)
            await pilot.pause(0)
            await painted(app)
            costs.append((time.process_time() - began, time.process_time() - fetched))
    return map(statistics.mean, zip(*costs, strict=True))


def refresh():
    with pitwatch(1_000) as (live, _), swarming(live.cmi_port, 1_000, rate=2_000):
        ours = asyncio.run(console_refresh(live.folder))
        whole, widget = asyncio.run(data_table_refresh(live.folder))
    for name, theirs, met in (("DataTable", whole, ours <= whole / 8), ("its widget alone", widget, None)):
        figures = f"{ours * 1e3:.1f} ms", f"{name} {theirs * 1e3:.0f} ms", f"1/{theirs / ours:.1f}"
        yield "console CPU a refresh, 1,000 clients", *figures, met


async def key_times(folder, view="2", keys=KEYS):
    """Until the rows that the key asked for are painted, not merely the cursor or the heading."""
    app, times = PitwatchApp(ControlClient(folder)), []
    paint_for_real(app)
    async with app.run_test(size=SIZE) as pilot:
        await pilot.pause(0.5)
        await pilot.press(view)
        await pilot.pause(0.5)
        for key in keys * 3:
            began = time.perf_counter()
            app.post_message(
                events.Key({"/": "slash", " ": "space"}.get(key, key), key if len(key) == 1 else None)
            )
            await pilot.pause(0)
            await app.keyboard.type()
            while app.main_screen.navigator.view.outdated:
                await asyncio.sleep(0.001)
            await painted(app)
            times.append(time.perf_counter() - began)
            await asyncio.sleep(0.15)
    return times


def keys():
    slowest = {}
    for count in (1_000, 100_000, 1_000_000):
        with pitwatch() as (live, driver):
            driver.stock(count)
            slowest[count] = percentile(asyncio.run(key_times(live.folder)), 0.95) * 1e3
            if count == 1_000_000:
                longest_wait = wait_during_sorts(live, driver) * 1e3
    few, many, huge = slowest.values()
    yield (
        "key to paint, p95, 100,000 orders",
        f"{many:.0f} ms",
        f"1,000: {few:.0f} ms",
        f"{many / few:.1f}x",
        many < min(2 * few, 100),
    )
    yield (
        "key to paint, p95, 1,000,000 orders",
        f"{huge:.0f} ms",
        f"1,000: {few:.0f} ms",
        f"{huge / few:.1f}x",
        huge <= KEY_MILLISECONDS,
    )
    yield (
        "longest round trip while a console sorts 1,000,000",
        f"{longest_wait:.0f} ms",
        "",
        "",
        longest_wait < 100,
    )
    yield from keys_on_a_quoted_venue()


def keys_on_a_quoted_venue():
    """The chain has no sides to name, so there the filter is an expiry's month and part of a strike."""
    series, on_the_chain = workload.chain(1_000_000), [*KEYS[: KEYS.index("/") + 1], *"oct 50", *KEYS[-2:]]
    with quoted_venue() as (live, maker):
        for what, more, view, pressed in (
            ("1,000,000 quotes", series[:500_000], "3", KEYS),
            ("the chain of 1,000,000 series", series[500_000:], "4", on_the_chain),
        ):
            maker.quote(more)
            times = asyncio.run(key_times(live.folder, view, pressed))
            slow, slowest = percentile(times, 0.95) * 1e3, f"slowest {max(times) * 1e3:.0f} ms"
            yield f"key to paint, p95, {what}", f"{slow:.0f} ms", slowest, "", slow <= KEY_MILLISECONDS


def wait_during_sorts(live, driver):
    async def sort():
        async with ControlClient(live.folder) as client:
            for field in ("id", "price", "side", "series"):
                await client.ask(verbs.Orders(window=Window(sort=field, filter="spy", limit=40)))

    waits = []
    with ThreadPoolExecutor() as pool:
        sorting = pool.submit(asyncio.run, sort())
        while not sorting.done():
            waits += driver.round_trips(driver.prepare(workload.orders(1, seed=-1 - len(waits))))
        sorting.result()
    return max(waits)


def demo():
    with scratch() as folder:
        began, running = time.perf_counter(), Demo(folder, *SIZE)
        try:
            eventually(lambda: running.shows("ALDR-Q1") and running.shows("13 live"))
            first_frame = time.perf_counter() - began
            everyone = [running.process.pid, *descendants(running.process.pid)]
            cpu, began = sum(map(cpu_seconds, everyone)), time.perf_counter()
            while time.perf_counter() - began < 20:
                running.shows("")
                time.sleep(0.1)
            share = (sum(map(cpu_seconds, everyone)) - cpu) / (time.perf_counter() - began)
        finally:
            running.process.kill()
            running.process.wait()
            eventually(lambda: not any(folder.iterdir()))
    yield "demo: first frame with live rows", f"{first_frame:.2f} s", "", "", first_frame < 2
    yield "demo: CPU of all three processes", f"{share:.0%} of a core", "", "", share < 0.25
