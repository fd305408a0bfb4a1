"""Whether the real demo raises a runaway alert when it should, and only then, and what alerts cost."""

import statistics
import time
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from mock_exchange.alerts.watch import Watch
from mock_exchange.engine.market.ledger import Ledger
from mock_exchange.engine.records.activity import Activity
from mock_exchange.server.child import ExchangeProcess
from mock_exchange.server.demo import demo_text
from mock_exchange.simulation.cast import CAST
from mock_exchange.simulation.runaways import MANNERS
from tests.benchmarks import workload
from tests.benchmarks.driver import ACCEPTED, scratch
from tests.support.live import ask
from tests.support.venue import Pipe, Venue

SEEDS = range(1, 6)
QUIET_SECONDS = 600
NOTICED_WITHIN_SECONDS = 5
PATIENCE_SECONDS = 15
WARM_UP_SECONDS = 10
REST_SECONDS = 3
COST_ROUNDS = 100
ORDERS_A_ROUND = 1_000
ORDERS_A_SECOND = 25_000
IDLE_CLIENTS = 300


@contextmanager
def demo(seed):
    with scratch() as folder:
        (folder / "venue.toml").write_text(demo_text())
        exchange = ExchangeProcess(folder / "venue.toml", demo=True, seed=seed)
        try:
            exchange.wait()
            yield exchange.folder
        finally:
            exchange.close()


@contextmanager
def without_alerts():
    """Empty calls are left in their place, which cost a few tenths of a percent themselves."""
    with (
        patch.object(Watch, "review", lambda self: None),
        patch.object(Ledger, "record", lambda self, event, number: None),
        patch.object(Activity, "entered", lambda self, order, now: None),
        patch.object(Activity, "executed", lambda self, premium, now, on_arrival: None),
    ):
        yield


def flooder():
    """An exchange in this process, and a function that sends it orders and returns the CPU time taken."""
    venue, encoder = Venue(workload.config(IDLE_CLIENTS)), workload.Encoder("LOAD-FIX1", "PITWATCH")
    venue.clock.wall_offset = time.time_ns()
    pipe = Pipe(venue, "fix")
    pipe.send(encoder.encode("A", "98=0|108=3600|141=Y|"))

    def flood():
        venue.clock.wall_offset = max(venue.clock.wall_offset, time.time_ns() - venue.clock.elapsed)
        bodies = workload.orders(ORDERS_A_ROUND, 0.1, encoder.next_number)
        data = b"".join(encoder.encode("D", body) for body in bodies)
        began = time.process_time()
        pipe.send(data)
        venue.advance(ORDERS_A_ROUND / ORDERS_A_SECOND)
        spent = time.process_time() - began
        assert pipe.receive().count(ACCEPTED) == ORDERS_A_ROUND
        return spent

    return flood


def alert_cost():
    """One exchange takes orders with them and without in turns, so that both meet the same load."""
    flood, ratios = flooder(), []
    for _ in range(COST_ROUNDS):
        before = flood()
        with without_alerts():
            bare = flood() + flood()
        ratios.append((before + flood()) / bare)
    cost = statistics.median(ratios) - 1
    yield "CPU time that alerts, rates and positions add to an order", f"{cost:.1%}", "", "", cost < 0.05


def quiet():
    with ExitStack() as stack:
        folders = [stack.enter_context(demo(seed)) for seed in SEEDS]
        time.sleep(QUIET_SECONDS)
        alerts = [alert for folder in folders for alert in ask(folder, "alerts --all")]
        trades = [ask(folder, "status").trades for folder in folders]
    assert min(trades) > QUIET_SECONDS, "a demo hardly traded, so the check would prove nothing"
    runaways = sum(alert.kind == "runaway" for alert in alerts)
    what = f"{QUIET_SECONDS // 60} quiet minutes on {len(SEEDS)} seeds"
    yield f"{what}: runaway alerts", runaways, f"{sum(trades):,} trades", "", not runaways
    yield f"{what}: other alerts", len(alerts) - runaways, "", "", None


TAKERS = [spec for spec in CAST if spec.protocol != "BOE"]  # a quoting port rejects a runaway's IOC orders


def seconds_to_notice(folder, client, manner):
    """From the operator's instruction to the alert, by the exchange's own times."""
    ask(folder, f"misbehave {client} runaway --manner {manner}")
    told, deadline = ask(folder, "events --kind misbehave")[-1].time, time.monotonic() + PATIENCE_SECONDS
    while (
        not (alerts := ask(folder, f"alerts --kind runaway --client {client}"))
        and time.monotonic() < deadline
    ):
        time.sleep(0.1)
    ask(folder, f"misbehave {client} stop")
    time.sleep(REST_SECONDS)
    return (alerts[0].raised - told).total_seconds() if alerts else float("inf")


def runaways():
    for seed, manner in enumerate(MANNERS, 1):
        with demo(seed) as folder:
            time.sleep(WARM_UP_SECONDS)
            times = [seconds_to_notice(folder, spec.client, manner) for spec in TAKERS]
            raised = sum(alert.count for alert in ask(folder, "alerts --kind runaway"))
        yield (
            f"runaway, {manner}: slowest of {len(TAKERS)} clients to be noticed",
            f"{max(times):.1f} s",
            f"median {statistics.median(times):.1f} s",
            "",
            max(times) <= NOTICED_WITHIN_SECONDS and raised == len(TAKERS),
        )
