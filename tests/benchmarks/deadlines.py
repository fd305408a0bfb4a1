"""How late a logoff is, and whether a busy exchange ever blames a healthy client."""

import asyncio
import time
from datetime import datetime

from mock_exchange.journal.store import Journal
from tests.benchmarks.driver import percentile, pitwatch
from tests.benchmarks.swarm import swarming

VICTIMS = 400


def lateness_with(clients, is_aim=False):
    async def silence_one_by_one(silence):
        """Meanwhile, this otherwise idle loop is the bare timer."""
        loop, late = asyncio.get_running_loop(), []
        for number in range(VICTIMS + 80):
            due = loop.time() + 0.05
            await asyncio.sleep(0.05)
            late.append(loop.time() - due)
            silence([number] if number < VICTIMS else [])
        return late

    with pitwatch(clients) as (live, _), swarming(live.cmi_port, clients, rate=5_000) as (silence, results):
        bare = percentile(asyncio.run(silence_one_by_one(silence)), 0.99) * 1e3
        logoffs = [event for event in live.run("events") if event.facts.get("cause") == "timeout"]
    logouts = results["logouts"]
    assert len(logoffs) >= VICTIMS
    # To the moment that the client has read its logout: so the commit and the socket count too.
    late = [
        logouts[each.client][0] - datetime.fromisoformat(each.facts["deadline"]).timestamp()
        for each in logoffs
    ]
    early = sum(told - last_sent < 3.5 for told, last_sent, _ in logouts.values()) + sum(
        each < 0 for each in late
    )
    ours, lost = percentile(late, 0.99) * 1e3, sum(not silent for _, _, silent in logouts.values())
    what = f"{clients:,} clients, {results['rate']:,.0f} messages/s"
    figure = f"{ours:.1f} ms (p50 {percentile(late, 0.5) * 1e3:.1f})"
    yield (
        f"logoff lateness, p99: {what}",
        figure,
        f"bare timer {bare:.1f} ms",
        f"+{ours - bare:.1f} ms",
        None if is_aim else ours - bare <= 10,
    )
    yield f"logoffs early, or of a healthy client: {what}", early + lost, "", "", not early + lost


def lateness():
    yield from lateness_with(1_000)
    yield from lateness_with(5_000, is_aim=True)


def bystanders():
    with pitwatch(1_000) as (live, _), swarming(live.cmi_port, 1_000) as (silence, results):
        silence(range(500))
        time.sleep(6)
    failed = sum(silent for _, _, silent in results["logouts"].values())
    assert failed == 500
    lost = len(results["logouts"]) - failed
    yield "500 clients failing at once: healthy clients lost, of 500", lost, "", "", not lost

    with pitwatch(200) as (live, driver):
        with swarming(live.cmi_port, 200) as (_, results):
            driver.stock(400_000)
        journal = Journal(live.folder / "journal.db", read_only=True)
        snapshots = journal.value("SELECT count(*) FROM snapshots WHERE part = 0")
        journal.close()
    lost = len(results["logouts"])
    yield (
        f"{snapshots} snapshots under a flood of 400,000 orders: healthy clients lost, of 200",
        lost,
        "",
        "",
        snapshots > 0 and not lost,
    )
