"""The alerts that have been raised. `mock_exchange.alerts` decides when; this only keeps them."""

from collections import deque
from collections.abc import Iterable
from typing import get_args

from msgspec import Struct
from msgspec.structs import replace

from mock_exchange.basics.vocabulary import Severity as Severity
from mock_exchange.engine.records.blocks import Actor

SEVERITIES: tuple[Severity, ...] = get_args(Severity)
Figures = dict[str, int | float | str]

CLOSED_ALERTS_KEPT = 1_000


class Alert(Struct, frozen=True, omit_defaults=True):
    """Never changed, only superseded by a record with the same id."""

    id: int
    kind: str
    subject: str  # what it is about: a kind has one open alert for each subject
    severity: Severity
    text: str
    raised: int
    updated: int
    count: int = 1  # how many times it has happened
    ongoing: bool = False
    firm: str | None = None
    efids: tuple[str, ...] = ()
    client: str | None = None
    venue_wide: bool = False  # every firm may see it
    event: int | None = None  # the latest event behind it, if one is
    figures: Figures = {}
    acknowledged: int | None = None
    acknowledged_by: Actor | None = None
    stopped: bool = False  # a runaway may still be sending, but nothing of it is accepted

    def urgency(self) -> tuple[int, bool, bool, int]:
        """Sorts the worst first: by severity, then what still goes on unchecked, then the newest."""
        return SEVERITIES.index(self.severity), not self.ongoing, self.stopped, -self.id


class Alerts:
    """An alert is current until it has both been acknowledged and ended. Then it is closed."""

    def __init__(self) -> None:
        self.last_id = 0
        self.by_id: dict[int, Alert] = {}  # every current one, and the latest closed ones
        self.current: dict[tuple[str, str], Alert] = {}  # by kind and subject
        self._of_client: dict[str | None, dict[int, Alert]] = {}  # current ones
        self._closed: deque[int] = deque()

    def unacknowledged(self) -> list[Alert]:
        return [alert for alert in self.current.values() if alert.acknowledged is None]

    def of_client(self, client: str) -> Iterable[Alert]:
        return self._of_client.get(client, {}).values()

    def put(self, alert: Alert) -> None:
        self.last_id = max(self.last_id, alert.id)
        self.by_id[alert.id] = alert
        of_client = self._of_client.setdefault(alert.client, {})
        if alert.ongoing or alert.acknowledged is None:
            self.current[alert.kind, alert.subject] = of_client[alert.id] = alert
            return
        if of_client.pop(alert.id, None):
            del self.current[alert.kind, alert.subject]
        self._closed.append(alert.id)
        if len(self._closed) > CLOSED_ALERTS_KEPT:
            del self.by_id[self._closed.popleft()]

    def acknowledge(self, alert_id: int, by: Actor, now: int) -> None:
        self.put(replace(self.by_id[alert_id], acknowledged=now, acknowledged_by=by))

    def save(self) -> list[Alert]:
        """To be `put` back in this order."""
        return [*(self.by_id[each] for each in self._closed), *self.current.values()]
