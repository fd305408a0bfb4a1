"""How late a logoff is, and whether a busy exchange ever blames a healthy client."""

import time
from datetime import datetime

from mock_exchange.journal.store import Journal
from tests.benchmarks.driver import RUNS, percentile, pitwatch, span
from tests.benchmarks.swarm import swarming

MOST_SECONDS = 0.02


def _run(clients, rate, victims):
    """The victims fall silent one by one."""
    with pitwatch(clients) as (live, _), swarming(live.cmi_port, clients, rate) as (silence, results):
        for number in range(victims):
            time.sleep(0.05)
            silence([number])
        time.sleep(4)
        for _ in range(60):  # a victim's silence starts only when its backlog has been read
            logoffs = [event for event in live.run("events") if event.facts.get("cause") == "timeout"]
            if len(logoffs) >= victims:
                break
            time.sleep(1)
    logouts = results["logouts"]
    assert len(logoffs) >= victims
    # To the moment that the logout reaches the client's socket: so the commit and the socket count too.
    late = [
        logouts[each.client][0] - datetime.fromisoformat(each.facts["deadline"]).timestamp()
        for each in logoffs
    ]
    early = sum(told - last_sent < 3.5 for told, last_sent, _ in logouts.values())
    wrong = early + sum(each < 0 for each in late) + sum(not silent for _, _, silent in logouts.values())
    return percentile(late, 0.99), percentile(late, 0.5), wrong, results["answered"] / results["seconds"]


def _lateness(clients, rate, victims):
    p99, p50, wrong, answered = zip(*(_run(clients, rate, victims) for _ in range(RUNS)), strict=True)
    what = f"{clients:,} clients sending " + (f"{rate:,} quotes a second" if rate else "all that is answered")
    yield (
        f"logoff lateness, p99: {what}",
        span(p99, "ms", 1e3),
        f"p50 {span(p50, 'ms', 1e3)}; {span(answered, 'answered a second')}",
        "",
        max(p99) <= MOST_SECONDS,
    )
    yield f"logoffs early, or of a healthy client: {what}", sum(wrong), "", "", not sum(wrong)


def overload():
    yield from _lateness(1_000, 10_000, victims=200)
    yield from _lateness(1_000, None, victims=200)


def lateness():
    yield from _lateness(1_000, 5_000, victims=400)
    yield from _lateness(5_000, 5_000, victims=400)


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
