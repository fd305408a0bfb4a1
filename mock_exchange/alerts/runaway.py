"""A runaway, judged from a client's behaviour alone.

Once a second each client's running totals are read, and the difference is one sample. The last few samples
are its window. A sample that leaves the window goes into the client's norm, a moving average, unless the
client is running away: a runaway must not teach the exchange that running away is usual.

Only aggressive orders count against a client (`activity.py` says which those are), and only the
premium that they took. So quotes, orders that come to rest and being traded against can never make a runaway.
docs/alerts.md gives the thresholds.
"""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from statistics import median_high
from typing import ClassVar, NamedTuple

from mock_exchange.alerts.kind import Finding, Kind, the_client
from mock_exchange.basics.money import money
from mock_exchange.basics.units import SECOND
from mock_exchange.config.model import AlertSettings
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.activity import STEP, STEPS_KEPT, Totals
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import read_series
from mock_exchange.engine.state import State

SHORTEST_HISTORY = 10  # seconds: a shorter one is padded with idleness
BURST = 1.5  # so many times the threshold is a runaway even if it came all at once
_ORDERS_DESCRIBED = 20
_MOSTLY = 0.7


class Rates(NamedTuple):
    """In a second."""

    orders: float = 0
    aggressive: float = 0
    taken: float = 0


class Sample(NamedTuple):
    rates: Rates
    began: int
    before: Totals


class Onset(NamedTuple):
    """Money is counted from a whole second of the wall clock, so that a report can count the same trades."""

    sample: Sample
    second: int
    traded_before: int


class Norm:
    """The mean of what it has been taught, and a moving average once that is more than its memory."""

    def __init__(self) -> None:
        self._mean = Rates()
        self._seconds = 0.0

    @property
    def rates(self) -> Rates:
        known = min(self._seconds / SHORTEST_HISTORY, 1)
        return self._mean if known == 1 else Rates(*(rate * known for rate in self._mean))

    def learn(self, rates: Rates, seconds: float, memory: float) -> None:
        self._seconds = min(self._seconds + seconds, memory)
        weight = min(seconds / self._seconds, 1)
        self._mean = Rates(*(old + (new - old) * weight for old, new in zip(self._mean, rates, strict=True)))


class Conduct:
    """What has been seen of one client."""

    def __init__(self, totals: Totals) -> None:
        self.totals = totals
        self.norm = Norm()
        self.window: deque[Sample] = deque()
        self.idle_since: int | None = None
        self.onset: Onset | None = None  # while it runs away
        self.finding: Finding | None = None


class Runaway(Kind):
    name = "runaway"
    severity = "critical"
    plural = "clients are running away"
    figures: ClassVar = {
        "rate": float,
        "usual_rate": float,
        "orders": int,
        "premium": int,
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
        self._conduct: defaultdict[str, Conduct] = defaultdict(lambda: Conduct(Totals()))
        for client, account in state.accounts.items():
            self._conduct[client] = self._recalled(account, trusted=client not in ran_away)
        self._active: set[str] = set()

    @staticmethod
    def in_the_past(text: str) -> str:
        return text.replace(" is sending ", " was sending ").replace(" are being ", " were being ")

    @property
    def settled(self) -> bool:
        return not self._active

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        for client, account in self.state.accounts.items():
            conduct = self._conduct[client]
            if client in self._active or account.status.activity.orders != conduct.totals.orders:
                self._observe(account, conduct, now, seconds)
                conduct.finding = self._judge(account, conduct, now)
            yield conduct.finding

    def _recalled(self, account: Account, *, trusted: bool) -> Conduct:
        """After a restart, the norm starts from the activity that the journal kept."""
        activity = account.status.activity
        conduct = Conduct(activity.totals)
        if trusted and activity.marks:
            first, last = activity.marks[0].time, activity.marks[-1].time
            seconds = (last - first) / SECOND + 1
            conduct.norm.learn(
                _rates(activity.since(first), seconds), seconds, self.state.config.alerts.norm_seconds
            )
        return conduct

    def _observe(self, account: Account, conduct: Conduct, now: int, seconds: float) -> None:
        settings, window, client = self.state.config.alerts, conduct.window, account.client.id
        before, conduct.totals = conduct.totals, account.status.activity.totals
        if conduct.idle_since is not None:
            # However long a pause was, it only halves the norm: the morning after is no runaway.
            idle = min((now - conduct.idle_since) / SECOND, settings.norm_seconds / 2)
            conduct.norm.learn(Rates(), idle, settings.norm_seconds)
            conduct.idle_since = None
        rates = _rates(conduct.totals.minus(before), seconds)
        window.append(Sample(rates, now - round(seconds * SECOND), before))
        if len(window) > settings.runaway_seconds:
            oldest = window.popleft()
            if conduct.onset is None or self._is_accepted(client, conduct.onset.sample, now):
                conduct.norm.learn(oldest.rates, 1, settings.norm_seconds)
        self._active.add(client)

    def _is_accepted(self, client: str, onset: Sample, now: int) -> bool:
        """What a person has seen, and has let go on for as long as a norm remembers, becomes the norm."""
        lasted = (now - onset.began) / SECOND
        return self._is_acknowledged(client) and lasted > self.state.config.alerts.norm_seconds

    def _is_acknowledged(self, client: str) -> bool:
        alert = self.state.alerts.current.get((self.name, client))
        return bool(alert and alert.acknowledged)

    def _is_stopped(self, account: Account) -> bool:
        """A throttle that rejects only some of its orders has not stopped it."""
        activity, state = account.status.activity, self.state
        last = activity.last
        return activity.last_was_rejected and (
            last is None or last.entered < state.now - SECOND or state.blocks.against(last) is not None
        )

    def _onset(self, account: Account, window: deque[Sample], busy: Sample, usual: Rates, now: int) -> Onset:
        """It may have begun late in the sample before the first busy one."""
        before = window[max(0, window.index(busy) - 1)]
        first = before if before.rates.aggressive > usual.aggressive + 0.5 else busy
        second = (self.state.now - (now - first.began)) // SECOND
        return Onset(busy, second, account.status.activity.at(second * SECOND).traded)

    def _judge(self, account: Account, conduct: Conduct, now: int) -> Finding | None:
        settings, window, usual = self.state.config.alerts, conduct.window, conduct.norm.rates
        stopped = self._is_stopped(account)
        if (
            conduct.finding
            and conduct.finding.stopped
            and not stopped
            and self._is_acknowledged(account.client.id)
        ):
            # It has been let go again. Ending its alert lets a new one call the operator back.
            conduct.onset, conduct.window = None, deque([window[-1]])
            return None
        rates = [sample.rates for sample in window]
        if is_runaway(rates, usual, settings, leniency=1 if conduct.onset is None else 0.6):
            peak = max(each.aggressive for each in rates)
            busy = [sample for sample in window if sample.rates.aggressive >= peak / 2]
            conduct.onset = conduct.onset or self._onset(account, window, busy[0], usual, now)
            rate = median_high(sample.rates.orders for sample in busy)
            until = now
            if conduct.finding and busy[-1] is not window[-1]:  # it may have ended, and should not tail off
                rate, until = float((conduct.finding.figures or {})["rate"]), busy[-1].began + SECOND
            return _finding(account, conduct.onset, rate, usual.orders, until, stopped)
        if conduct.onset:
            conduct.onset = None
            window.clear()  # so that its last seconds stay out of the norm
        if not window or (len(window) == settings.runaway_seconds and not any(map(any, rates))):
            self._active.discard(account.client.id)
            conduct.idle_since = now - len(window) * SECOND
            window.clear()
        return None


def is_runaway(window: Sequence[Rates], usual: Rates, settings: AlertSettings, leniency: float = 1) -> bool:
    """`leniency` scales the thresholds: it takes less to stay a runaway than to become one."""
    seconds = settings.runaway_seconds
    aggressive = [each.aggressive for each in window]
    if not any(aggressive):
        return False
    extra_orders = sum(each.orders for each in window) - usual.orders * len(window)
    if sum(aggressive) - usual.aggressive * len(window) < settings.runaway_share * extra_orders:
        return False  # it is loading its book, and a few of those orders happen to trade
    too_many = leniency * max(settings.runaway_orders, settings.runaway_factor * usual.aggressive * seconds)
    too_dear = leniency * max(
        settings.runaway_premium, settings.runaway_premium_factor * usual.taken * seconds
    )
    return (
        sum(aggressive) >= BURST * too_many
        or _is_sustained(aggressive, too_many)
        or _is_sustained([each.taken for each in window], too_dear)
    )


def _is_sustained(samples: list[float], threshold: float) -> bool:
    """One sweep of the book is a decision, not a loop: half must lie outside the busiest second."""
    return sum(samples) >= threshold and sum(samples) - max(samples) >= threshold / 2


def _rates(done: Totals, seconds: float) -> Rates:
    return Rates(done.orders / seconds, done.aggressive / seconds, done.taken / seconds)


def _finding(account: Account, onset: Onset, rate: float, usual: float, now: int, stopped: bool) -> Finding:
    activity, client = account.status.activity, account.client.id
    premium, seconds = (
        activity.traded - onset.traded_before,
        max(1, round((now - onset.sample.began) / SECOND)),
    )
    orders = _latest_orders(account)
    doing = "its orders are being rejected" if stopped else _doing(orders)
    usually = f"{usual:,.0f}" if usual >= 1 else f"{usual:.1f}".removesuffix(".0")
    return Finding(
        the_client(account, Counter(order.efid for order in orders).most_common(1)[0][0] if orders else None),
        f"{client} is sending {rate:,.0f} orders/s, usually {usually} · {doing}"
        f" · {money(premium)} {'in all' if stopped else f'in {seconds:,} s'}",
        {
            "rate": round(rate, 1),
            "usual_rate": round(usual, 1),
            "orders": activity.orders - onset.sample.before.orders,
            "premium": premium,
            "seconds": seconds,
            "since": onset.second,
        },
        stopped,
    )


def _latest_orders(account: Account) -> list[Order]:
    """Those of its last few that came in the same few seconds as the very last."""
    last = account.status.activity.last
    if last is None:
        return []
    finished = itertools.islice(reversed(account.finished), _ORDERS_DESCRIBED)
    return [last, *(order for order in finished if order.entered > last.entered - 2 * SECOND)]


def _doing(orders: list[Order]) -> str:
    """`buying SPY 15Jan27 500 C`, or `buying and selling many series of SPY`"""

    def mostly(values: Iterator[str]) -> str | None:
        ((value, count),) = Counter(values).most_common(1)
        return value if count >= _MOSTLY * len(orders) else None

    side = mostly(f"{order.side}ing" for order in orders) or "buying and selling"
    if series := mostly(order.series for order in orders):
        return f"{side} {read_series(series).title}"
    underlying = mostly(order.underlying for order in orders)
    return f"{side} several series" + (f" of {underlying}" if underlying else "")
