"""The incidents on record. `mock_exchange.incidents` judges them; this only keeps them.

An incident is one cause. It is made of episodes, each of which is one client's or one EFID's spell of
trouble, and whatever is said of the incident follows from its episodes. So a firm's part of an incident is
the same record with the other firms' episodes left out.

The journal stores these records by name. Never rename one or its fields, and give a new field a default.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Literal, assert_never

from msgspec import Struct, field
from msgspec.structs import replace

from mock_exchange.basics.units import SECOND
from mock_exchange.basics.vocabulary import BlockKind, IncidentKind, Stage, StoppedBy
from mock_exchange.engine.records.activity import NO_COST, Cost
from mock_exchange.engine.records.blocks import Actor

Trouble = Literal["runaway", "halt", "link", "trip", "client-reject", "block"]
# How a link's trouble first showed. "unheard" is only a suspicion: it fell quiet with the rest of its server.
Symptom = Literal["unheard", "silence", "drop", "operator", "other"]

LOOK_BACK = 60 * SECOND  # the trading that counts towards a trouble whose beginning is not known
CLOSED_INCIDENTS_KEPT = 200
MERGERS_REMEMBERED = 1_000
REPEATS_KEPT = 20  # of one client's or EFID's episodes in one incident


class Stop(Struct, frozen=True, omit_defaults=True):
    """What ended the harm."""

    time: int
    how: StoppedBy
    hold: str | None = None  # the id of the block or the trading halt that ended it


class Episode(Struct, frozen=True, omit_defaults=True):
    id: int  # the number of the event that first showed it
    trouble: Trouble
    subject: str  # a client's id, or else what its alert is about
    began: int
    noticed: int
    firm: str | None = None  # None concerns every firm
    efids: tuple[str, ...] = ()
    client: str | None = None
    event: int | None = None  # the audit entry that tells of it: a runaway's alert, a logoff, a trip
    alerts: tuple[int, ...] = ()
    symptom: Symptom | None = None
    control: BlockKind | None = None  # the control that tripped, if one did
    stop: Stop | None = None  # None while the harm goes on
    back: int | None = None  # when it could trade again
    # Its trades are those from `began` to `ended`. Until then they cost the client's totals less `before`.
    ended: int | None = None
    before: Cost = NO_COST
    cost: Cost = NO_COST
    times: int = 1  # with the earlier episodes that are no longer kept
    adjustment: Cost = NO_COST  # the cost of those episodes

    @property
    def counts_from(self) -> int:
        """When its trades start to count.

        What a client traded up to its last message was not on stale quotes.
        """
        return self.began + (self.trouble == "link")

    def covers(self, client: str, efid: str, time: int) -> bool:
        """Whether one side of a trade is among its trades."""
        is_its = client == self.client if self.client else efid in self.efids
        return is_its and self.counts_from <= time and (self.ended is None or time <= self.ended)


class Note(Struct, frozen=True, omit_defaults=True):
    time: int
    by: Actor
    text: str
    asks_for: tuple[str, ...] = ()  # if it is a request, the EFIDs to be let back in


class Assessed(Struct, frozen=True, tag=True, omit_defaults=True):
    """An episode as it now stands. This opens the incident, or moves the episode to it, if need be."""

    kind: IncidentKind
    subject: str
    episode: Episode
    opens: bool = False  # it is the first of this kind and subject


class Excused(Struct, frozen=True, tag=True):
    """A client that was suspected with the rest of its server has been heard from in good time."""

    episode: int


class Owned(Struct, frozen=True, tag=True, omit_defaults=True):
    by: Actor
    by_ack: bool = False  # by being the first to acknowledge one of its alerts


class Remarked(Struct, frozen=True, tag=True, omit_defaults=True):
    by: Actor
    text: str
    asks_for: tuple[str, ...] = ()


class Closed(Struct, frozen=True, tag=True):
    by: Actor | None  # None if it closed by itself
    cause: str


Change = Assessed | Excused | Owned | Remarked | Closed

_LEADS: dict[IncidentKind, Trouble] = {
    "runaway": "runaway",
    "halt": "halt",
    "server": "link",
    "firm": "link",
    "logoff": "link",
    "trip": "trip",
    "client-reject": "client-reject",
    "block": "block",
}


class Incident(Struct, omit_defaults=True):
    id: int
    kind: IncidentKind
    subject: str  # a server, a firm, or that of its first episode
    episodes: dict[int, Episode] = field(default_factory=dict)
    harming: int = 0  # how many of its episodes are still doing harm
    owner: str | None = None
    notes: list[Note] = field(default_factory=list)
    closed: int | None = None
    closed_by: str | None = None
    cause: str | None = None

    @property
    def state(self) -> Stage:
        return "closed" if self.closed is not None else "active" if self.harming else "contained"

    @property
    def leading(self) -> list[Episode]:
        """Its episodes, oldest first, without what they brought about, such as a runaway's trips."""
        own = [each for each in self.episodes.values() if each.trouble == _LEADS[self.kind]]
        return sorted(own or self.episodes.values(), key=lambda each: each.id)

    @property
    def began(self) -> int:
        """A link was sound until it was last heard, so a shared failure came after the latest of those."""
        leading = self.leading
        if self.kind not in ("server", "firm"):
            return min(each.began for each in leading)
        noticed = min(each.noticed for each in leading)
        return max(each.began for each in leading if each.began <= noticed)

    @property
    def clients(self) -> list[str]:
        return sorted({each.client for each in self.leading if each.client})

    @property
    def alerts(self) -> list[int]:
        return sorted({alert for each in self.episodes.values() for alert in each.alerts})

    @property
    def request(self) -> Note | None:
        """The latest request to be let back in, for as long as it has not been granted."""
        for note in reversed(self.notes):
            waiting = (
                each for each in self.episodes.values() if each.back is None and each.noticed <= note.time
            )
            if note.asks_for and any(not set(note.asks_for).isdisjoint(each.efids) for each in waiting):
                return note
        return None

    def seen_by(self, firm: str | None) -> "Incident | None":
        """A firm's own part of it, if it has one. The cause, like the desk's notes, may name other firms."""
        if firm is None:
            return self
        own = {each.id: each for each in self.episodes.values() if each.firm in (None, firm)}
        if not own:
            return None
        part = replace(
            self,
            episodes=own,
            harming=sum(each.stop is None for each in own.values()),
            notes=[note for note in self.notes if note.by.firm == firm],
            cause=None if self.closed_by else self.cause,
        )
        first = part.leading[0]
        if first.trouble != _LEADS[self.kind]:  # it only bore the consequences of another firm's trouble
            part.kind, part.subject = "logoff" if first.trouble == "link" else first.trouble, first.subject
        return part


class Incidents:
    def __init__(self, closed_kept: int = CLOSED_INCIDENTS_KEPT, repeats_kept: int = REPEATS_KEPT) -> None:
        self._closed_kept = closed_kept
        self._repeats_kept = repeats_kept
        self.last_id = 0
        self.by_id: dict[int, Incident] = {}  # every open one, and the latest closed ones
        self.open: dict[int, Incident] = {}
        self._closed: deque[int] = deque()
        self._became: dict[int, int] = {}  # the id that took over from each; no snapshot has these
        # These index only what is open.
        self._by_subject: dict[tuple[IncidentKind, str], Incident] = {}
        self._of_episode: dict[int, Incident] = {}
        self._of_alert: dict[int, int] = {}  # its latest episode
        self._repeats: dict[tuple[Trouble, str], list[int]] = {}  # episodes by subject, oldest first
        self._of_efid: dict[str, dict[int, None]] = {}  # episodes that a block could stop or be lifted from

    def numbered(self, number: int) -> Incident | None:
        """The incident with this id, or the one that it has been merged into."""
        while number in self._became:
            number = self._became[number]
        return self.by_id.get(number)

    def about(self, kind: IncidentKind, subject: str) -> Incident | None:
        return self._by_subject.get((kind, subject))

    def of_episode(self, episode: int) -> Incident | None:
        return self._of_episode.get(episode)

    def of_alert(self, alert: int) -> Incident | None:
        return self._of_episode.get(self._of_alert.get(alert, 0))

    def episode(self, number: int) -> Episode | None:
        incident = self._of_episode.get(number)
        return incident.episodes[number] if incident else None

    def latest(self, trouble: Trouble, subject: str) -> Episode | None:
        repeats = self._repeats.get((trouble, subject))
        return self.episode(repeats[-1]) if repeats else None

    def episodes_of(self, trouble: Trouble, subject: str) -> list[int]:
        return list(self._repeats.get((trouble, subject), ()))

    def unsettled(self, efids: Iterable[str] | None = None) -> list[int]:
        """The runaways, trips and blocks, of these EFIDs or of all, that are not yet over and let back in."""
        named = self._of_efid if efids is None else efids
        return list({each: None for efid in named for each in self._of_efid.get(efid, ())})

    def apply(self, number: int, change: Change, now: int) -> None:
        if isinstance(change, Assessed):
            self._assess(number, change)
            return
        incident = self.by_id.get(number)
        if incident is None:  # a report may read a trail whose start has been given up
            return
        match change:
            case Excused(episode):
                if episode in incident.episodes:
                    self._take_out(incident, incident.episodes[episode])
            case Owned(by):
                incident.owner = by.name
            case Remarked(by, text, asks_for):
                incident.notes.append(Note(now, by, text, asks_for))
            case Closed(by, cause):
                incident.closed, incident.closed_by, incident.cause = now, by.name if by else None, cause
                self._retire(incident)
            case _:
                assert_never(change)

    def save(self) -> Iterator[Incident]:
        """To be `restore`d in this order."""
        yield from (self.by_id[each] for each in self._closed)
        yield from self.open.values()

    def restore(self, incident: Incident) -> None:
        self.by_id[incident.id] = incident
        if incident.closed is not None:
            self._closed.append(incident.id)
            return
        self.open[incident.id] = self._by_subject[incident.kind, incident.subject] = incident
        for episode in incident.episodes.values():
            self._index(incident, episode)

    def _assess(self, number: int, change: Assessed) -> None:
        episode, self.last_id = change.episode, max(self.last_id, number)
        incident = self.open.get(number) or Incident(number, change.kind, change.subject)
        if self._by_subject.get((incident.kind, incident.subject)) is incident:
            del self._by_subject[incident.kind, incident.subject]
        incident.kind, incident.subject = change.kind, change.subject
        self.by_id[number] = self.open[number] = self._by_subject[change.kind, change.subject] = incident
        if former := self._of_episode.get(episode.id):
            self._unindex(former.episodes[episode.id])
            former.harming -= former.episodes[episode.id].stop is None
            if former is not incident:
                del former.episodes[episode.id]
                if not former.episodes:
                    self._absorb(former, incident)
        incident.episodes[episode.id] = episode
        incident.harming += episode.stop is None
        self._index(incident, episode)
        self._forget_repeats(incident, episode)

    def _absorb(self, emptied: Incident, into: Incident) -> None:
        """Merge an incident into the one whose cause it turned out to have."""
        into.owner = into.owner or emptied.owner
        into.notes = sorted([*into.notes, *emptied.notes], key=lambda note: note.time)
        self._drop(emptied)
        self._became[emptied.id] = into.id
        if len(self._became) > MERGERS_REMEMBERED:
            del self._became[next(iter(self._became))]

    def _forget_repeats(self, incident: Incident, episode: Episode) -> None:
        """A link that flaps all night must not grow without bound. Its count and its cost are kept."""
        repeats = self._repeats[episode.trouble, episode.subject]
        if len(repeats) <= self._repeats_kept:
            return
        own = [incident.episodes[each] for each in repeats if each in incident.episodes]
        if len(own) > self._repeats_kept:
            oldest, heir = own[:2]
            self._take_out(incident, oldest)
            adjustment = heir.adjustment.plus(oldest.cost).plus(oldest.adjustment)
            incident.episodes[heir.id] = replace(heir, times=heir.times + oldest.times, adjustment=adjustment)

    def _take_out(self, incident: Incident, episode: Episode) -> None:
        self._unindex(episode)
        del incident.episodes[episode.id]
        incident.harming -= episode.stop is None
        if not incident.episodes:
            self._drop(incident)

    def _drop(self, incident: Incident) -> None:
        del self.by_id[incident.id], self.open[incident.id]
        if self._by_subject.get((incident.kind, incident.subject)) is incident:
            del self._by_subject[incident.kind, incident.subject]

    def _retire(self, incident: Incident) -> None:
        self._drop(incident)
        for episode in incident.episodes.values():
            self._unindex(episode)
        self.by_id[incident.id] = incident
        self._closed.append(incident.id)
        if len(self._closed) > self._closed_kept:
            del self.by_id[self._closed.popleft()]

    def _index(self, incident: Incident, episode: Episode) -> None:
        self._of_episode[episode.id] = incident
        for alert in episode.alerts:
            self._of_alert[alert] = max(episode.id, self._of_alert.get(alert, 0))
        repeats = self._repeats.setdefault((episode.trouble, episode.subject), [])
        repeats.append(episode.id)
        repeats.sort()
        if episode.trouble in ("runaway", "trip", "block") and None in (episode.back, episode.ended):
            for efid in episode.efids:
                self._of_efid.setdefault(efid, {})[episode.id] = None

    def _unindex(self, episode: Episode) -> None:
        del self._of_episode[episode.id]
        for alert in episode.alerts:
            if self._of_alert.get(alert) == episode.id:
                del self._of_alert[alert]
        repeats = self._repeats[episode.trouble, episode.subject]
        repeats.remove(episode.id)
        if not repeats:
            del self._repeats[episode.trouble, episode.subject]
        for efid in episode.efids:
            self._of_efid.get(efid, {}).pop(episode.id, None)
