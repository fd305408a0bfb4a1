"""A runaway, judged from a client's conduct alone: when it began, and whether anything has stopped it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median_high
from typing import ClassVar

from mock_exchange.alerts.conduct import LOSS_SECONDS, Conduct, Rates, floods
from mock_exchange.alerts.kind import Finding, Kind, the_client
from mock_exchange.alerts.sending import doing, hold_on, latest_orders
from mock_exchange.basics.money import loss_and_turnover
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.activity import STEP, STEPS_KEPT, Mark, Totals
from mock_exchange.engine.records.alerts import Figures
from mock_exchange.engine.state import State

_LENIENCY = 0.6  # a runaway stays one until it falls below this share of the thresholds
_TRICKLE = 0.25  # below this share of a runaway's pace, the client is trading as usual


@dataclass
class Run:
    """One spell of running away. Every figure counts from `onset`."""

    onset: Mark
    began: int  # monotonic
    rate: float = 0  # of orders
    flood_pace: float = 0  # aggressive orders a second, if it has flooded
    loss_pace: float = 0  # dollars a second, if it has kept losing
    stopped: bool = False


class Runaway(Kind):
    name = "runaway"
    severity = "critical"
    plural = "clients are running away"
    figures: ClassVar = {
        "rate": float,
        "usual_rate": float,
        "orders": int,
        "premium": int,
        "loss": int,
        "seconds": int,
        "since": int,
    }

    def __init__(self, state: State) -> None:
        super().__init__(state)
        ran_away = {
            alert.client
            for alert in state.alerts.by_id.values()
            if alert.kind == self.name and alert.updated > state.now - STEPS_KEPT * STEP
        }
        self._conduct: defaultdict[str, Conduct] = defaultdict(lambda: Conduct(Totals(), 0))
        for client, account in state.accounts.items():
            conduct = self._conduct[client] = Conduct(account.status.activity.totals, account.status.accepted)
            if client not in ran_away:
                conduct.recall(account.status.activity, state.config.alerts)
        self._active: set[str] = set()
        self._runs: dict[str, Run] = {}

    @staticmethod
    def in_the_past(text: str) -> str:
        for now, then in (("is sending", "was sending"), ("are being", "were being"), ("keeps", "kept")):
            text = text.replace(f" {now} ", f" {then} ")
        return text

    @property
    def settled(self) -> bool:
        return self._active.isdisjoint(self.state.accounts)

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        settings = self.state.config.alerts
        for client, account in self.state.accounts.items():
            conduct, status, finding = self._conduct[client], account.status, None
            if client in self._active or conduct.has_news(status.activity):
                conduct.observe(
                    status.activity.totals,
                    status.accepted,
                    now,
                    seconds,
                    settings,
                    is_runaway=client in self._runs,
                    is_accepted=self._is_accepted(client, now),
                )
                self._active.add(client)
                finding = self._judge(account, conduct, now)
                if not finding and conduct.falls_idle(now, settings):
                    self._active.discard(client)
            yield finding

    def _is_accepted(self, client: str, now: int) -> bool:
        """Once an acknowledged runaway has gone on for as long as a norm remembers, it becomes the norm."""
        if (run := self._runs.get(client)) is None:
            return False
        lasted = (now - run.began) / SECOND
        return self._is_acknowledged(client) and lasted > self.state.config.alerts.norm_seconds

    def _is_acknowledged(self, client: str) -> bool:
        alert = self.state.alerts.current.get((self.name, client))
        return bool(alert and alert.acknowledged)

    def _judge(self, account: Account, conduct: Conduct, now: int) -> Finding | None:
        client, settings, window = account.client.id, self.state.config.alerts, conduct.window
        run = self._runs.get(client)
        leniency, rates = _LENIENCY if run else 1, [sample.rates for sample in window]
        flooding = floods(rates, conduct.norm.rates, settings, leniency)
        losing = conduct.keeps_losing(settings, leniency)
        if not (flooding or losing or (run and run.loss_pace and _keeps_pace(run, conduct))):
            if self._runs.pop(client, None):
                conduct.forget()
            return None
        if run is None:
            earliest = window[0].began - SECOND if flooding else now - LOSS_SECONDS * SECOND
            run = self._runs[client] = Run(
                self._onset(account, conduct, earliest, now, flooding=flooding), now
            )
        peak = max(each.aggressive for each in rates)
        busy = [each for each in rates if each.aggressive >= peak / 2]
        if not run.rate or busy[-1] is rates[-1]:  # once it has ended, its figures must not tail off
            run.rate = median_high(each.orders for each in busy)
        if flooding:
            run.flood_pace = run.flood_pace or peak
        if losing:
            run.loss_pace = run.loss_pace or median_high(each.sample.rates.lost for each in conduct.losses)
        was_stopped, run.stopped = run.stopped, self._is_stopped(account, run, conduct, now)
        let_go = was_stopped and not run.stopped
        if let_go and self._is_acknowledged(client):  # a new alert calls the operator back, with new figures
            run = self._runs[client] = replace(
                run, onset=self._onset(account, conduct, window[-1].began, now, flooding=flooding), began=now
            )
        return self._finding(account, run, conduct.norm.rates.orders)._replace(anew=let_go)

    def _onset(self, account: Account, conduct: Conduct, earliest: int, now: int, *, flooding: bool) -> Mark:
        """When the runaway began: in the first busy second, or in a run of unusual ones that led up to it."""
        activity, usual, wall = account.status.activity, conduct.norm.rates, self.state.now - (now - earliest)
        seconds = activity.marks_from(wall - wall % SECOND) or [(activity.marks[-1], Totals())]
        rates = [Rates.of(done, 1) for _, done in seconds]
        amounts = [each.aggressive if flooding else each.lost for each in rates]
        busy = min(max(amounts), max(amounts) / (2 if flooding else 10))  # losses vary more than rates do
        first = next(at for at, amount in enumerate(amounts) if amount >= busy)
        much = max(3 * usual.lost, self.state.config.alerts.runaway_loss / LOSS_SECONDS)
        while first and seconds[first][0].time - seconds[first - 1][0].time == SECOND:
            before = rates[first - 1]
            if before.aggressive <= max(usual.aggressive + 0.5, 1) and before.lost <= much:
                break
            first -= 1
        return seconds[first][0]

    def _is_stopped(self, account: Account, run: Run, conduct: Conduct, now: int) -> bool:
        """A throttle that rejects only some of its orders has not stopped it."""
        latest, hold = conduct.window[-1], hold_on(self.state, account)
        if not account.logged_on or (hold and self.state.now - hold.time <= now - latest.began):
            return True  # the sample is partly from before
        rates = latest.rates
        # A block does not stop the client's resting orders from trading.
        if run.loss_pace and rates.lost > _TRICKLE * run.loss_pace:
            return bool(hold) and not (account.order_count or account.quote_count)
        if run.flood_pace and rates.got_in > _TRICKLE * run.flood_pace:
            return False
        if not hold and run.loss_pace and _keeps_pace(run, conduct) and latest.accepted:
            return False
        if rates.aggressive > rates.got_in or (rates.orders and account.status.activity.last_was_rejected):
            return bool(hold) or not rates.got_in
        return bool(hold) or run.stopped

    def _finding(self, account: Account, run: Run, usual: float) -> Finding:
        activity, client, onset = account.status.activity, account.client.id, run.onset
        cost, orders = activity.cost.minus(onset.totals.cost), latest_orders(account)
        last_heard_of = min(self.state.now, activity.marks[-1].time + SECOND)
        seconds = max(1, round((last_heard_of - onset.time - onset.delay) / SECOND))
        usually = f"{usual:,.0f}" if usual >= 1 else f"{usual:.1f}".removesuffix(".0")
        what = f"is sending {run.rate:,.0f} orders/s, usually {usually}"
        if not run.stopped:
            how = doing(orders) if orders else "its orders cannot be read"
        else:
            how = "its orders are being rejected" if account.logged_on else "logged off"
        figures: Figures = {
            "rate": round(run.rate, 1),
            "usual_rate": round(usual, 1),
            "orders": activity.orders - onset.totals.orders,
            "premium": cost.turnover,
            "seconds": seconds,
            "since": onset.time // SECOND,
        }
        if cost.loss is not None:
            figures["loss"] = cost.loss
        efid = Counter(order.efid for order in orders).most_common(1)[0][0] if orders else None
        return Finding(
            the_client(account, efid),
            f"{client} {what if run.flood_pace else 'keeps losing against the market'} · {how}"
            f" · {loss_and_turnover(cost.loss, cost.turnover)}"
            f" {'in all' if run.stopped else f'in {seconds:,} s'}",
            figures,
            run.stopped,
        )


def _keeps_pace(run: Run, conduct: Conduct) -> bool:
    """Orders that wait at a wild price lose only now and then, so a lull in losses proves nothing."""
    pace = _LENIENCY * run.rate
    return conduct.window[-1].rates.orders >= pace > 1.5 * conduct.norm.rates.orders + 1
