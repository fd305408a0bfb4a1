"""Memory, restarts, and what happens at ten times the work."""

import time

from mock_exchange.journal.store import Journal
from tests.benchmarks import workload
from tests.benchmarks.driver import CANCELLED, cpu_seconds, pitwatch, resident_bytes, scratch
from tests.benchmarks.swarm import swarming
from tests.support.live import LiveVenue

SOAK_MINUTES = 10
NO_FASTER = 1.5  # cost for each unit of work may wander this much at ten times the size


def churn(driver, count, seed):
    """Orders that are all cancelled again, so that the journal grows and the book does not."""
    driver.flood(driver.prepare(workload.orders(count, 0, seed)))
    driver.flood(
        driver.prepare((f"11=c{number}|41={seed}-{number}|" for number in range(count)), "F"), CANCELLED
    )


def restart_seconds(folder, live):
    live.kill()
    began = time.perf_counter()
    with LiveVenue(folder, workload.config()) as again:
        again.run("status")
        return time.perf_counter() - began


def book():
    seconds, sizes, restarts = [], [], []
    for count in (100_000, 1_000_000):
        with scratch() as folder, pitwatch(folder=folder) as (live, driver):
            before = resident_bytes(live.pid)
            seconds.append(driver.stock(count) / count * 1e6)
            sizes.append((resident_bytes(live.pid) - before) / count)
            restarts.append(restart_seconds(folder, live))
    yield (
        "memory a resting order, of 1,000,000",
        f"{sizes[1]:.0f} B",
        f"of 100,000: {sizes[0]:.0f} B",
        "",
        max(sizes) < 1_000,
    )
    ratio = seconds[1] / seconds[0]
    yield (
        "time an order, over 1,000,000",
        f"{seconds[1]:.0f} µs",
        f"over 100,000: {seconds[0]:.0f} µs",
        f"{ratio:.2f}x",
        ratio < NO_FASTER,
    )
    yield (
        "restart after kill -9, 1,000,000 orders resting",
        f"{restarts[1]:.1f} s",
        f"100,000: {restarts[0]:.1f} s",
        "",
        restarts[1] < 5,
    )


def journal():
    restarts = []
    for rounds in (5, 50):
        with scratch() as folder, pitwatch(folder=folder) as (live, driver):
            for seed in range(rounds):
                churn(driver, 10_000, seed)
            restarts.append(restart_seconds(folder, live))
    yield (
        "restart after kill -9, 1,000,000 events, few resting",
        f"{restarts[1]:.1f} s",
        f"100,000: {restarts[0]:.1f} s",
        "",
        restarts[1] < 5,
    )


def restart():
    with scratch() as folder, pitwatch(folder=folder) as (live, driver):
        driver.stock(850_000, marketable=0.1)
        status = live.run("status")
        assert 850_000 + status.trades > 1_000_000
        seconds = restart_seconds(folder, live)
    what = f"restart after kill -9, 1,000,000 events of trading, {status.orders:,} resting"
    yield what, f"{seconds:.1f} s", "", "", seconds < 5


def clients():
    costs = []
    for count in (500, 5_000):
        with pitwatch(count) as (live, _):
            before = resident_bytes(live.pid)
            with swarming(live.cmi_port, count):
                cpu = cpu_seconds(live.pid)
                time.sleep(9)
                costs.append(
                    (
                        (cpu_seconds(live.pid) - cpu) / 9 / count * 1e6,
                        (resident_bytes(live.pid) - before) / count / 1e3,
                    )
                )
    for what, unit, (few, many) in zip(
        ("CPU", "memory"), ("µs/s", "kB"), zip(*costs, strict=True), strict=True
    ):
        yield (
            f"{what} an idle client, of 5,000",
            f"{many:.0f} {unit}",
            f"of 500: {few:.0f} {unit}",
            f"{many / few:.2f}x",
            many / few < NO_FASTER,
        )


def soak():
    """A steady book, 5,000 messages a second, a client that comes and goes, and a journal at its limit."""
    with (
        pitwatch(101, "[journal]\nmax_megabytes = 64") as (live, driver),
        swarming(live.cmi_port, 100, rate=1_000),
    ):
        began, sizes = time.monotonic(), []
        for second in range(SOAK_MINUTES * 60):
            churn(driver, 2_000, second)
            if second % 10 == 0:
                live.cmi("S00100").pipe.drop()
                live.run("clients")
            sizes.append(resident_bytes(live.pid) / 1e6)
            time.sleep(max(0, began + second + 1 - time.monotonic()))
        opened = Journal(live.folder / "journal.db", read_only=True)
        megabytes = opened.value("PRAGMA page_count") * opened.value("PRAGMA page_size") / 2**20
        opened.close()
    early, late = max(sizes[60:120]), max(sizes[-60:])
    yield (
        f"memory in minute {SOAK_MINUTES} of a soak",
        f"{late:.1f} MB",
        f"in minute 2: {early:.1f} MB",
        f"{late / early:.2f}x",
        late < 1.05 * early,
    )
    yield "journal after the soak, limited to 64 MB", f"{megabytes:.0f} MB", "", "", megabytes < 1.5 * 64
