"""Passes each event to the judges of links, runaways and trips, a few steps at a turn.

Events are judged just before their batch is committed, so a block and the containment that it brings are
recorded together. Only when very many come at once does the rest wait for later turns.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

from msgspec.structs import replace

from mock_exchange.basics.clock import Alarm, Alarms
from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.incidents import Episode, Owned, Stop
from mock_exchange.incidents.filing import Filing
from mock_exchange.incidents.links import Links
from mock_exchange.incidents.runaways import Runaways
from mock_exchange.incidents.trips import Trips

STEPS_A_TURN = 16
LISTEN_EVERY = SECOND // 2  # how often suspected clients are checked, as a heartbeat is no event


class Judge:
    def __init__(self, engine: Engine, alarms: Alarms, now: Callable[[], int]) -> None:
        """`now` gives the monotonic time."""
        self._state = engine.state
        self._incidents = engine.state.incidents
        self._now = now
        self._filing = Filing(engine)
        self._links = Links(self._filing)
        self._runaways = Runaways(self._filing)
        self._trips = Trips(self._filing, self._runaways)
        self._work: deque[Iterator[None]] = deque()
        self._alarm = Alarm(alarms, lambda: self._work.append(self._listen()))

    @property
    def busy(self) -> bool:
        return bool(self._work)

    def notice(self, event: events.AnyEvent) -> None:
        """Call just after the event is applied. Whatever the next events could change is read now."""
        match event:
            case events.LoggedOff(client):
                self._work.append(
                    self._links.logged_off(event, self._state.accounts[client].status.activity.cost)
                )
                self._work.append(self._judge(event))
            case events.Tripped():
                self._work.append(self._trips.tripped(event, self._state.trades))
                self._work.append(self._judge(event))
            case events.Killed(blocks=[]) | events.Lifted(blocks=[], spared=()):
                pass
            case (
                events.Late()
                | events.Recovered()
                | events.LoggedOn()
                | events.Killed()
                | events.Blocked()
                | events.Lifted()
                | events.Halted()
                | events.Resumed()
                | events.Configured()
                | events.Alerted()
                | events.Acknowledged()
                | events.Noted(kind="halt-ended")
            ):
                self._work.append(self._judge(event))

    def review(self) -> None:
        """Call once a round, before its commit and after the alerts have been raised."""
        for _ in range(STEPS_A_TURN):
            if not self._work:
                break
            if next(self._work[0], True):
                self._work.popleft()
        if self._links.unheard and not self._work:
            self._alarm.set(self._now() + LISTEN_EVERY)

    def _judge(self, event: events.Event) -> Iterator[None]:
        match event:
            case events.Late(client) if client in self._state.accounts:
                yield from self._links.late(event)
            case events.Recovered(client) | events.LoggedOn(client):
                self._links.heard(client, event.time)
                yield from self._judge_again(self._incidents.episodes_of("runaway", client))
            case events.LoggedOff(client):
                yield from self._judge_again(self._incidents.episodes_of("runaway", client))
            case events.Blocked(block) | events.Tripped(block):
                yield from self._judge_again(self._incidents.unsettled(block.scope.efids))
            case events.Killed() | events.Lifted():
                blocks = [*event.blocks, *event.spared] if isinstance(event, events.Lifted) else event.blocks
                efids = (efid for block in blocks for efid in block.scope.efids)
                yield from self._judge_again(self._incidents.unsettled(efids))
            case events.Halted() | events.Resumed():
                yield from self._judge_again(self._incidents.unsettled())
            case events.Configured():  # a crash may have lost work that was waiting here
                incidents = self._incidents.open.values()
                yield from self._judge_again([number for each in incidents for number in each.episodes])
            case events.Noted():
                if halt := self._incidents.latest("halt", "venue"):
                    self._judge_halt(halt)
            case events.Alerted():
                self._alerted(event)
            case events.Acknowledged(alert_id, by):
                if incident := self._incidents.of_alert(alert_id):
                    self._filing.close_if_settled(incident)
                    if incident.owner is None and incident.closed is None and by.role == "desk":
                        self._filing.change(incident.id, Owned(by, by_ack=True))

    def _judge_again(self, episodes: Iterable[int]) -> Iterator[None]:
        for number in episodes:
            match self._incidents.episode(number):
                case Episode(trouble="runaway") as episode:
                    self._runaways.judge(episode)
                case Episode(trouble="trip" | "block") as episode:
                    self._trips.judge(episode)
                case Episode(trouble="link", stop=None) as episode:
                    account = self._state.accounts.get(episode.subject)
                    if not (account and account.logged_on):
                        stop = Stop(self._state.now, "logoff")
                        self._filing.update(replace(self._filing.ended(episode), stop=stop))
            yield

    def _judge_halt(self, episode: Episode) -> None:
        now = self._state.now
        self._filing.update(
            replace(episode, stop=episode.stop or Stop(now, "itself"), back=episode.back or now)
        )

    def _alerted(self, event: events.Alerted) -> None:
        alert = event.alert
        if alert.kind == "runaway":
            incident = self._runaways.alerted(event)
            if incident and (episode := self._runaways.running(alert.subject)):
                self._trips.claim_for(incident, episode)
        elif alert.kind == "halt":
            self._filing.file(_episode_of(alert, "halt"), "halt", alert.subject)
        elif alert.kind == "client-reject" and event.change == "raised":
            episode = _episode_of(alert, "client-reject")
            episode = replace(episode, stop=Stop(episode.began, "itself"), back=episode.began)
            self._filing.file(episode, "client-reject", alert.subject)

    def _listen(self) -> Iterator[None]:
        clients = iter(list(self._links.unheard))
        while some := list(itertools.islice(clients, 4)):
            for client in some:
                self._links.excuse_if_heard(client)
            yield


def _episode_of(alert: Alert, trouble: Literal["halt", "client-reject"]) -> Episode:
    """The episode for something that happens at a moment, and has no trades."""
    assert alert.event is not None
    time = alert.updated
    whose = alert.firm, alert.efids, alert.client
    return Episode(
        alert.event, trouble, alert.subject, time, time, *whose, alert.event, (alert.id,), ended=time
    )
