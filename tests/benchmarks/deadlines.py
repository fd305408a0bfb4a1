"""How late a logoff is, and whether a busy exchange ever blames a healthy client."""

import time
from datetime import datetime
from itertools import pairwise

from mock_exchange.gateways.boe import layouts
from mock_exchange.journal.store import Journal
from tests.benchmarks import boe_driver, workload
from tests.benchmarks.driver import RUNS, percentile, pitwatch, span
from tests.benchmarks.quoting import quoted_venue
from tests.benchmarks.swarm import swarming
from tests.support.waiting import eventually

MOST_SECONDS = 0.02


def _run(clients, rate, victims):
    """The victims fall silent one by one."""
    with pitwatch(clients) as (live, _), swarming(live.cmi_port, clients, rate) as (silence, results):
        for number in range(victims):
            time.sleep(0.025)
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


def _loss_behind_a_withdrawal():
    """Seconds from the close to the logoff, by the exchange's own record."""
    series = workload.chain(151_000)
    with quoted_venue() as (live, maker):
        maker.quote(series)
        underlyings = workload.UNDERLYINGS[:150]
        sets = "".join(f"55={each}|" for each in underlyings)
        maker.requote(maker.prepare([f"117=w|298=3|295={len(underlyings)}|{sets}"], "Z"))
        maker.link.sendall(b"".join(maker.prepare(["117=q|298=4|"], "Z") + maker.prepare([""], "0")))
        closed = time.time()
        maker.link.close()
        eventually(lambda: live.row("MAKR-FIX1").state == "logged-off")
        (logoff,) = (event for event in live.run("events") if event.kind == "logoff")
    assert logoff.facts["quotes"] == 2_000
    return logoff.time.timestamp() - closed


def _longest_silence_on_boe():
    series = workload.chain(500_000)
    config = boe_driver.venue_config(series)
    with (
        quoted_venue(config=config) as (live, _),
        boe_driver.logged_in(live, "MAKR-BQ1", boe_driver.ids_in(config)) as maker,
    ):
        for at in range(0, len(series), 20_000):
            maker.quote(series[at : at + 20_000])
        maker.send(layouts.MASS_CANCEL_ORDER, MassCancelID="all", MassCancelInst="AS", SendTime=1)
        heard = [time.perf_counter()]
        while not maker.count(layouts.MASS_CANCEL_ACK.write()[:6]):
            heard.append(time.perf_counter())
        heard.append(time.perf_counter())
    return max(later - earlier for earlier, later in pairwise(heard))


def mass_cancels():
    losses = [_loss_behind_a_withdrawal() for _ in range(RUNS)]
    what = "from a close to its logoff, behind the client's own withdrawal of 300,000 quotes"
    yield what, span(losses, "ms", 1e3), "", "", max(losses) <= MOST_SECONDS
    silences = [_longest_silence_on_boe() for _ in range(RUNS)]
    what = "longest silence on BOE, in a summary-only mass cancel of 1,000,000 quotes"
    yield what, span(silences, "s", digits=2), "", "", max(silences) <= 1 + 2 * MOST_SECONDS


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
