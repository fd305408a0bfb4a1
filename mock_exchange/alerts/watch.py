"""Shows each kind of alert what it asks to see, and turns what it finds into events.

Events are judged just before their batch is committed, so a logoff and its alert are recorded together.
Counters are sampled in rounds, about one a second, and a round is cut into turns so that a large venue never
holds up its clients. Rounds stop while nothing is happening, and the next commit starts them again.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from typing import Literal

from msgspec.structs import replace

from mock_exchange.alerts.kind import Finding, Kind
from mock_exchange.alerts.kinds import KINDS
from mock_exchange.basics.clock import Alarm, Alarms
from mock_exchange.basics.text import printable
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Alerted, Configured, Event
from mock_exchange.engine.records.alerts import Alert

LOOKS_A_TURN = 100
EVENTS_A_TURN = 16


class Watch:
    def __init__(self, engine: Engine, alarms: Alarms, now: Callable[[], int]) -> None:
        """`now` gives the monotonic time."""
        self._emit = engine.emit
        self._state = engine.state
        self._now = now
        self._kinds = [kind(engine.state) for kind in KINDS.values()]
        self._judges: dict[type[Event], list[Kind]] = {}
        for kind in self._kinds:
            for event_type in kind.events:
                self._judges.setdefault(event_type, []).append(kind)
        self._unjudged: deque[Event] = deque()
        self._alarm = Alarm(alarms, self._take_turn)
        self._round: Iterator[None] | None = None
        self._counting_since: int | None = None  # None between rounds that are not to follow each other
        self._seq_at_round = 0

    @property
    def busy(self) -> bool:
        return bool(self._unjudged)

    def notice(self, event: Event) -> None:
        if type(event) in self._judges:
            self._unjudged.append(event)
        if isinstance(event, Configured):  # the clients that a round was going through have changed
            self._round = None

    def review(self) -> None:
        """Call once a round, before its commit."""
        if self._counting_since is None and self._state.seq != self._seq_at_round:
            self._counting_since = self._now()
            self._alarm.set(self._counting_since + SECOND)
        if self._unjudged:
            for _ in range(min(len(self._unjudged), EVENTS_A_TURN)):
                event = self._unjudged.popleft()
                for kind in self._judges[type(event)]:
                    if finding := kind.judge(event, self._now()):
                        self._report(kind, finding, event.seq)

    def _take_turn(self) -> None:
        self._round = self._round or self._sample()
        if len(list(itertools.islice(self._round, LOOKS_A_TURN))) == LOOKS_A_TURN:
            self._alarm.set(self._now())
        else:
            self._round = None

    def _sample(self) -> Iterator[None]:
        state, began = self._state, self._now()
        assert self._counting_since is not None
        seconds = max((began - self._counting_since) / SECOND, 1)
        self._seq_at_round = state.seq
        found = set()
        for kind in self._kinds:
            for finding in kind.sample(began, seconds):
                if finding:
                    found.add((kind.name, finding.subject.key))
                    self._report(kind, finding)
                yield
        for key in list(state.alerts.current):
            alert = state.alerts.current.get(key)
            if alert and alert.ongoing and key not in found:
                self._end(alert)
            yield
        if found or state.seq != self._seq_at_round or not all(kind.settled for kind in self._kinds):
            self._counting_since = began
            self._alarm.set(began + SECOND)
        else:
            self._counting_since = None

    def _end(self, alert: Alert) -> None:
        text = KINDS[alert.kind].in_the_past(alert.text)
        self._emit(Alerted(replace(alert, text=text, ongoing=False, updated=self._state.now), "ended"))

    def _report(self, kind: Kind, finding: Finding, event: int | None = None) -> None:
        """A finding without an event behind it comes from a sample, and so is still going on."""
        state, subject = self._state, finding.subject
        alert = Alert(
            state.alerts.last_id + 1,
            kind.name,
            subject.key,
            kind.severity,
            printable(finding.text),
            raised=state.now,
            updated=state.now,
            ongoing=event is None,
            firm=subject.firm,
            efids=subject.efids,
            client=subject.client,
            venue_wide=subject.venue_wide,
            event=event,
            figures=finding.figures or {},
            stopped=finding.stopped,
        )
        change: Literal["raised", "repeated", "updated"] = "raised"
        old = state.alerts.current.get((kind.name, subject.key))
        if old and old.acknowledged and finding.anew:
            self._end(old)
        elif old:
            if old.ongoing and (old.text, old.figures, old.stopped) == (
                alert.text,
                alert.figures,
                alert.stopped,
            ):
                return
            change = "updated" if old.ongoing else "repeated"
            alert = replace(
                alert,
                id=old.id,
                raised=old.raised,
                count=old.count + (not old.ongoing),
                acknowledged=old.acknowledged,
                acknowledged_by=old.acknowledged_by,
            )
        self._emit(Alerted(alert, change))
