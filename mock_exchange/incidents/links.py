"""Lost links: one client's, or those of a server or a firm that failed together.

The evidence is only what any exchange could see. A link that falls silent failed at some moment between its
last message and its being late, and one that drops failed just then. Links whose intervals share a moment
failed together. If they are more than half of a server's or a firm's connected clients, or ten of them, that
is one incident. A silent server's then takes in the clients that have not been heard since, without waiting
for their own deadlines, and lets go of each one that is heard in good time.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from msgspec.structs import replace

from mock_exchange.alerts.connections import is_loss
from mock_exchange.basics.units import SECOND
from mock_exchange.config.model import Config
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.activity import Cost
from mock_exchange.engine.records.incidents import Episode, Excused, Incident, Stop, Symptom
from mock_exchange.incidents.filing import Filing

ENOUGH = 10  # this many links failing together have one cause, however many others are sound
SLACK = SECOND  # failures so close together count as simultaneous

Group = tuple[Literal["server", "firm"], str]
_SYMPTOMS: dict[Cause, Symptom] = {"timeout": "silence", "connection lost": "drop", "operator": "operator"}


class Links:
    def __init__(self, filing: Filing) -> None:
        self._filing = filing
        self._state = filing.state
        self._incidents = filing.incidents
        self._late: dict[str, Episode] = {}  # clients that are late, and so far alone in it
        self._failed: defaultdict[Group, dict[str, Episode]] = defaultdict(dict)  # by client, oldest first
        self._members: defaultdict[Group, list[Account]] = defaultdict(list)
        self._config: Config | None = None  # the configuration that `_members` was built from
        self.unheard: dict[str, None] = {}  # the clients that are suspected

    def late(self, event: events.Late) -> Iterator[None]:
        account = self._state.accounts[event.client]
        if episode := self._going_on(event.client):
            self.unheard.pop(event.client, None)
            self._filing.update(replace(episode, symptom="silence"))
        else:
            yield from self._place(self._quiet(account, event.seq, event.heard, event.time, "silence"))

    def logged_off(self, event: events.LoggedOff, totals: Cost) -> Iterator[None]:
        """`totals` are the client's at that moment."""
        client, filed = event.client, self._going_on(event.client)
        late, symptom = self._late.pop(client, None), _SYMPTOMS.get(event.cause, "other")
        self.unheard.pop(client, None)
        if not is_loss(event) and not (filed and filed.symptom == "silence"):
            self._forget(client, filed)
            return
        account = self._state.accounts.get(client)
        episode = filed or late or (account and self._quiet(account, event.seq, 0, event.time, symptom))
        if not episode:
            return
        episode = replace(
            self._filing.with_alerts(episode, "logoff", "flapping"),
            began=event.silence.heard or event.time,
            noticed=max(episode.noticed, event.silence.heard),  # a late client may have talked on
            event=event.seq,
            symptom="silence" if filed or late else symptom,
            stop=Stop(event.time, "logoff"),
            ended=event.time,
            cost=totals.minus(event.stale[0].before if event.stale else totals),
        )
        if filed:
            self._filing.update(episode)
        else:
            yield from self._place(episode)

    def heard(self, client: str, time: int) -> None:
        """Call when a client has recovered from being late, or has logged on again."""
        self._late.pop(client, None)
        episode = self._incidents.latest("link", client)
        if episode is None or episode.symptom == "unheard" or episode.back is not None:
            self._forget(client, self._going_on(client))
        else:
            episode = self._filing.ended(episode)
            self._filing.update(replace(episode, stop=episode.stop or Stop(time, "itself"), back=time))

    def excuse_if_heard(self, client: str) -> None:
        episode, account = self._going_on(client), self._state.accounts.get(client)
        if not (episode and episode.symptom == "unheard"):
            self.unheard.pop(client, None)
        elif account is None or account.status.numbers.heard > episode.began:
            self._forget(client, episode)

    def _going_on(self, client: str) -> Episode | None:
        episode = self._incidents.latest("link", client)
        return episode if episode and episode.stop is None else None

    def _forget(self, client: str, suspicion: Episode | None) -> None:
        self.unheard.pop(client, None)
        for group in self._groups_of(client):
            failure = self._failed[group].get(client)
            if failure and not self._incidents.episode(failure.id):
                del self._failed[group][client]
        if suspicion and (incident := self._incidents.of_episode(suspicion.id)):
            self._filing.change(incident.id, Excused(suspicion.id))
            self._filing.close_if_settled(incident)

    def _quiet(self, account: Account, number: int, heard: int, noticed: int, symptom: Symptom) -> Episode:
        client, status = account.client, account.status
        first_stale = next((fill for fill in status.stale if fill.time > heard), None)
        return Episode(
            number,
            "link",
            client.id,
            heard,
            noticed,
            client.firm,
            (client.efid,),
            client.id,
            symptom=symptom,
            before=first_stale.before if first_stale else status.activity.cost,
        )

    def _place(self, episode: Episode) -> Iterator[None]:
        client = episode.subject
        runaway = self._incidents.latest("runaway", client)
        if runaway and runaway.ended is None and episode.symptom == "operator":  # that was to stop it
            incident = self._incidents.of_episode(runaway.id)
            assert incident is not None
            self._filing.file(episode, incident.kind, incident.subject)
            return
        groups = self._groups_of(client) if episode.symptom != "other" else []
        for group in groups:
            self._failed[group].pop(client, None)
            self._failed[group][client] = episode
        for group in groups:
            if self._joins(episode, group):
                self._filing.file(episode, *group)
                return
            if together := self._failed_together(episode, group):
                yield from self._gather(together, group)
                return
        if episode.stop:
            self._filing.file(episode, "logoff", client)
        else:
            self._late[client] = episode

    def _joins(self, episode: Episode, group: Group) -> bool:
        """Whether the link failed while the group's incident was active, or by its last failure."""
        incident = self._incidents.about(*group)
        if incident is None:
            return False
        latest = next(reversed(incident.episodes.values()))
        return bool(incident.harming) or _earliest(episode) <= latest.noticed + SLACK

    def _failed_together(self, episode: Episode, group: Group) -> list[Episode]:
        recent = itertools.islice(reversed(self._failed[group].values()), 3 * ENOUGH)
        others = [
            each
            for each in recent
            if _earliest(episode) <= each.noticed + SLACK and self._is_free(each, group)
        ]
        together = max(
            ([each for each in others if _spans(each, other.noticed)] for other in others),
            key=lambda alike: len(alike) * (episode in alike),
        )
        named = {each.subject for each in together}
        sound = (each for each in self._members_of(group) if each.logged_on and each.client.id not in named)
        outnumbered = len(list(itertools.islice(sound, len(named)))) == len(named)
        return together[::-1] if len(named) > 1 and (len(named) >= ENOUGH or not outnumbered) else []

    def _is_free(self, episode: Episode, group: Group) -> bool:
        """A server's failure can explain what seemed a firm's, but not the other way round."""
        incident = self._incidents.of_episode(episode.id)
        return (
            incident is None
            or incident.kind in ("logoff", "firm")
            or (incident.kind, incident.subject) == group
        )

    def _gather(self, together: list[Episode], group: Group) -> Iterator[None]:
        newest = together[-1]
        current = [
            self._incidents.episode(each.id) or self._late.pop(each.subject, None) or each
            for each in together
        ]
        numbers = {each.id for each in current}
        # The first incident that they opened keeps its number, unless it holds something else as well.
        homes = filter(None, map(self._incidents.of_episode, sorted(numbers)))
        convert: Incident | None = next((home for home in homes if home.episodes.keys() <= numbers), None)
        for episode in current:
            self._filing.file(episode, *group, convert)
        if newest.symptom != "silence" or group[0] != "server":
            return
        noticed = min(each.noticed for each in together)
        for account in self._members_of(group):
            client, heard = account.client.id, account.status.numbers.heard
            if account.logged_on and heard < noticed and not self._going_on(client):
                suspicion = self._quiet(account, self._state.seq + 1, heard, self._state.now, "unheard")
                late = self._late.pop(client, None)
                self._filing.file(late or suspicion, *group)
                if not late:
                    self.unheard[client] = None
            yield

    def _groups_of(self, client: str) -> list[Group]:
        if not (account := self._state.accounts.get(client)):
            return []
        server = account.client.server
        return [("server", server), ("firm", account.firm.name)] if server else [("firm", account.firm.name)]

    def _members_of(self, group: Group) -> list[Account]:
        if self._config is not self._state.config:
            self._config, self._members = self._state.config, defaultdict(list)
            for client, account in self._state.accounts.items():
                for each in self._groups_of(client):
                    self._members[each].append(account)
        return self._members[group]


def _earliest(episode: Episode) -> int:
    """The earliest time at which the episode's link can have failed."""
    return episode.began if episode.symptom in ("silence", "unheard") else episode.noticed


def _spans(episode: Episode, moment: int) -> bool:
    return _earliest(episode) - SLACK <= moment <= episode.noticed + SLACK
