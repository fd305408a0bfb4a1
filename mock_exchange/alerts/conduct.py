"""What one client has lately done, beside what it usually does.

Once a second the client's running totals are read, and the difference is one sample. The last few samples
are its window. A sample that leaves the window goes into the client's norm, a moving average.

There are two ways to run away. A client floods if its aggressive orders (`activity.py` says which those are),
or the premium that they took, leave its norm far behind. It keeps losing if its trades, by orders or by
quotes, go on giving money away against the market. docs/alerts.md gives the thresholds.
"""

from collections import deque
from collections.abc import Sequence
from operator import add
from typing import NamedTuple

from mock_exchange.basics.units import SECOND
from mock_exchange.config.model import AlertSettings
from mock_exchange.engine.records.activity import Activity, Totals

SHORTEST_HISTORY = 10  # seconds: a shorter one is padded with idleness
BURST = 1.5  # this many times the threshold is a runaway, even in a single burst
LOSS_SECONDS = 10  # longer than the window, as a client can lose much by few trades


class Rates(NamedTuple):
    """What a client did, for each second."""

    orders: float = 0
    aggressive: float = 0
    taken: float = 0
    got_in: float = 0  # the aggressive orders that were accepted
    lost: float = 0

    @classmethod
    def of(cls, done: Totals, seconds: float) -> "Rates":
        """Orders that were rejected unread, as by a throttle, are taken to be like the others."""
        read = done.orders - done.unread
        aggressive = done.aggressive * done.orders / read if read else 0
        counts = done.orders, aggressive, done.taken, done.aggressive - done.refused, done.given_away
        return cls(*(count / seconds for count in counts))


class Sample(NamedTuple):
    rates: Rates
    began: int  # monotonic
    accepted: float  # orders, replaces and quote messages, in a second


class Loss(NamedTuple):
    sample: Sample
    usual: float  # the norm of that time, which the loss itself has not yet raised


class Norm:
    """A client's usual rates: a plain mean at first, and a moving average once its memory is full."""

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
    def __init__(self, totals: Totals, accepted: int) -> None:
        self.norm = Norm()
        self.window: deque[Sample] = deque()
        self.losses: deque[Loss] = deque()
        self._totals = totals
        self._accepted = accepted
        self._idle_since: int | None = None

    def recall(self, activity: Activity, settings: AlertSettings) -> None:
        """After a restart, the norm starts from the activity that the journal kept."""
        if activity.marks:
            first, last = activity.marks[0].time, activity.marks[-1].time
            seconds = (last - first) / SECOND + 1
            rates = self._without_outliers(Rates.of(activity.since(first), seconds), settings)
            self.norm.learn(rates, seconds, settings.norm_seconds)

    def has_news(self, activity: Activity) -> bool:
        return activity.orders != self._totals.orders or activity.given_away > self._totals.given_away

    def observe(
        self,
        totals: Totals,
        accepted: int,
        now: int,
        seconds: float,
        settings: AlertSettings,
        *,
        is_runaway: bool,
        is_accepted: bool,
    ) -> None:
        """`accepted` counts its orders, replaces and quote messages.

        A runaway must not teach the exchange that running away is usual, unless it `is_accepted` by a person.
        """
        before, self._totals = self._totals, totals
        if self._idle_since is not None:
            # However long a pause was, it only halves the norm. So trading again next morning is no runaway.
            idle = min((now - self._idle_since) / SECOND, settings.norm_seconds / 2)
            self.norm.learn(Rates(), idle, settings.norm_seconds)
            self._idle_since = None
        sent, self._accepted = accepted - self._accepted, accepted
        sample = Sample(
            Rates.of(totals.minus(before), seconds), now - round(seconds * SECOND), sent / seconds
        )
        self.window.append(sample)
        # A client that sends nothing is not running away, however its stale quotes are picked off.
        if sample.rates.lost and (sent or is_runaway):
            self.losses.append(Loss(sample, max(0, self.norm.rates.lost)))
        while self.losses and self.losses[0].sample.began < now - LOSS_SECONDS * SECOND:
            self.losses.popleft()
        if len(self.window) > settings.runaway_seconds:
            oldest = self.window.popleft()
            if is_accepted or not is_runaway:
                rates = oldest.rates if is_accepted else self._without_outliers(oldest.rates, settings)
                self.norm.learn(rates, 1, settings.norm_seconds)

    def _without_outliers(self, rates: Rates, settings: AlertSettings) -> Rates:
        """Cap a sample's loss.

        One second can lose a thousand times the norm, and would hide the next runaway.
        """
        most = max(2 * self.norm.rates.lost, settings.runaway_loss / LOSS_SECONDS)
        return rates._replace(lost=max(-most, min(rates.lost, most)))

    def forget(self) -> None:
        """Drop the recent samples, so that a runaway's last seconds stay out of the norm."""
        self.window.clear()
        self.losses.clear()

    def falls_idle(self, now: int, settings: AlertSettings) -> bool:
        """If it has done nothing for a whole window, this sets it aside until it has news."""
        window = self.window
        if window and (len(window) < settings.runaway_seconds or any(any(each.rates) for each in window)):
            return False
        self._idle_since = now - len(window) * SECOND
        window.clear()
        return True

    def keeps_losing(self, settings: AlertSettings, leniency: float = 1) -> bool:
        """One bad sweep is a decision, and may straddle two samples. So the worst two do not count."""
        if not self.losses or not any(each.rates.lost > 0 for each in self.window):
            return False
        usual = self.losses[0].usual * LOSS_SECONDS
        too_much = leniency * max(settings.runaway_loss, settings.runaway_loss_factor * usual)
        return sum(sorted(each.sample.rates.lost for each in self.losses)[:-2]) >= too_much


def floods(window: Sequence[Rates], usual: Rates, settings: AlertSettings, leniency: float = 1) -> bool:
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
        or _is_sustained(aggressive, too_many, seconds)
        or _is_sustained([each.taken for each in window], too_dear, seconds)
    )


def _is_sustained(samples: list[float], threshold: float, window: int) -> bool:
    """One sweep of the book is a decision, not a loop, even if it straddles two samples.

    So half must lie outside the busiest second, and a quarter outside the busiest two in a row.
    """
    total, two = sum(samples), max(map(add, samples, samples[1:]), default=0) * (window > 2)
    return total >= threshold and total - max(samples) >= threshold / 2 and total - two >= threshold / 4
