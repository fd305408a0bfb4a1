"""Putting an episode on the record, and closing an incident that needs nobody."""

from msgspec.structs import replace

from mock_exchange.basics.vocabulary import IncidentKind
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import IncidentChanged
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.records.incidents import Assessed, Change, Closed, Episode, Incident

_SELF_CLOSING: dict[IncidentKind, str] = {
    "logoff": "the client logged on again",
    "trip": "the trip was reset",
    "block": "the block was lifted",
    "client-reject": "its alert was acknowledged",
}


class Filing:
    def __init__(self, engine: Engine) -> None:
        self.state = engine.state
        self.incidents = engine.state.incidents
        self._emit = engine.emit

    def change(self, incident: int, change: Change) -> None:
        self._emit(IncidentChanged(incident, change))

    def file(
        self, episode: Episode, kind: IncidentKind, subject: str, convert: Incident | None = None
    ) -> Incident:
        """File an episode under the open incident of this kind and subject.

        If there is no such incident, the incident `convert` is turned into it, or else a new one is opened.
        """
        known = self.incidents.about(kind, subject)
        number = incident.id if (incident := known or convert) else self.incidents.last_id + 1
        self.change(number, Assessed(kind, subject, episode, opens=known is None))
        return self.incidents.open[number]

    def update(self, episode: Episode) -> None:
        """Record the changes, if any, to an episode that is on file already."""
        incident = self.incidents.of_episode(episode.id)
        if incident and incident.episodes[episode.id] != episode:
            self.file(episode, incident.kind, incident.subject)
            self.close_if_settled(incident)

    def ended(self, episode: Episode) -> Episode:
        """The episode with its cost fixed, so that no later trade counts."""
        if episode.ended is not None:
            return episode
        cost = self.state.cost_of(episode).minus(episode.adjustment)
        return replace(episode, ended=self.state.now, cost=cost)

    def with_alerts(self, episode: Episode, *kinds: str) -> Episode:
        """The episode with its subject's open alerts of these kinds added.

        It keeps its first and its latest few.
        """
        current = (self.state.alerts.current.get((kind, episode.subject)) for kind in kinds)
        alerts = tuple(dict.fromkeys((*episode.alerts, *(alert.id for alert in current if alert))))
        return replace(episode, alerts=alerts[:1] + alerts[1:][-20:])

    def close(self, incident: Incident, by: Actor | None, cause: str) -> None:
        """A runaway that is blocked may still be sending, and what it does from now on is no part of this."""
        for episode in [each for each in incident.episodes.values() if each.ended is None]:
            self.file(self.ended(episode), incident.kind, incident.subject)
        self.change(incident.id, Closed(by, cause))

    def close_if_settled(self, incident: Incident) -> None:
        """Close an incident that needs nobody.

        A runaway, a journal failure, or a shared failure that logged anyone off stays open until a person
        records its cause.
        """
        cause, episodes = _SELF_CLOSING.get(incident.kind), incident.episodes.values()
        if incident.state != "contained" or incident.id not in self.incidents.open:
            return
        if incident.kind in ("server", "firm") and not any(
            each.event or each.cost.trades for each in episodes
        ):
            cause = None if incident.owner else "every client was heard from again in time"
        if cause and all(each.back is not None for each in episodes):
            alerts = (self.state.alerts.by_id.get(each) for each in incident.alerts)
            if all(alert is None or alert.acknowledged for alert in alerts):
                self.close(incident, None, cause)
