"""Whether the real demo raises a runaway alert when it should, and only then."""

import statistics
import time
from contextlib import ExitStack, contextmanager

from mock_exchange.server.child import ExchangeProcess
from mock_exchange.server.demo import demo_text
from mock_exchange.simulation.cast import CAST
from mock_exchange.simulation.runaways import MANNERS
from tests.benchmarks.driver import scratch
from tests.support.live import ask

SEEDS = range(1, 6)
QUIET_SECONDS = 600
NOTICED_WITHIN_SECONDS = 5
PATIENCE_SECONDS = 15
WARM_UP_SECONDS = 10
REST_SECONDS = 3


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
            times = [seconds_to_notice(folder, part.client, manner) for part in CAST]
            raised = sum(alert.count for alert in ask(folder, "alerts --kind runaway"))
        yield (
            f"runaway, {manner}: slowest of {len(CAST)} clients to be noticed",
            f"{max(times):.1f} s",
            f"median {statistics.median(times):.1f} s",
            "",
            max(times) <= NOTICED_WITHIN_SECONDS and raised == len(CAST),
        )
