"""What a report tells: when something began, and when it was noticed, stopped and lifted.

A story is one runaway, one logoff, one trip, one halt, or the shared failure of a server or a firm. Each has
its incident's record, which says when a runaway began and what stopped it. A kill or a block that answered
none of those is a story too, though it is no incident. The typed facts of the audit entries supply the rest.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Literal

from mock_exchange.basics.units import LARGEST, SECOND, nanoseconds
from mock_exchange.engine.disconnect.loss import NO_FAULT
from mock_exchange.engine.events import halt_id
from mock_exchange.engine.records.incidents import LOOK_BACK, Episode, Incident
from mock_exchange.journal.audit import Entry
from mock_exchange.journal.effects import for_one
from mock_exchange.journal.incident_entries import title
from mock_exchange.journal.reporting.trading import EventHistory, Party, Trading

_ALERT_LAG = 6 * SECOND  # a runaway's alert ends about so long after the runaway does
_PROOF = 3 * SECOND  # a control has stopped a runaway if its orders fall away for this long

Kind = Literal["runaway", "outage", "logoff", "trip", "halt", "stop", "event"]
_SEQ = attrgetter("seq")


@dataclass
class Story:
    kind: Kind
    entry: Entry  # the audit entry that it starts from
    party: Party
    start: int  # of the trading that counts as its cost
    end: int
    began: int | None = None
    noticed: Entry | None = None
    alert: Entry | None = None
    acknowledged: Entry | None = None
    stopped: Entry | None = None
    lifted: Entry | None = None
    ended: Entry | None = None  # a runaway's alert, with its final figures
    responses: list[Entry] = field(
        default_factory=list
    )  # every control used on a runaway; an outage's logoffs
    incident: Incident | None = None  # None in a journal of format 1 or 2
    episode: Episode | None = None
    trading: Trading | None = None  # read only for those that a report shows

    @property
    def entries(self) -> list[Entry]:
        steps = self.noticed, self.alert, self.acknowledged, self.stopped, self.lifted, self.ended
        return [self.entry, *filter(None, steps), *self.responses]

    @property
    def is_still_blocked(self) -> bool:
        return self.stopped is not None and bool(self.stopped.sets) and self.lifted is None

    def read_trading(self, history: EventHistory) -> None:
        self.trading = trading = history.trading(self.party, self.start, self.end, self.entry.seq)
        if self.stopped and trading.latest <= self.stopped.time:  # after a mere block, what rests can trade
            self.end = max(self.start, self.stopped.time)
        effect = self.entry.effect
        if trading.fills and trading.whole and effect and effect.control == "risk-monitor" and effect.window:
            self.began = trading.fills[0].time

    def gravity(self) -> tuple[int, float, int]:
        """A sort key, which is greatest for the story that a report should lead with."""
        stale = float(self.entry.facts.get("stale_notional", 0))
        ranks = {
            "runaway": 8,
            "halt": 7,
            "outage": 6,
            "stop": 0 if self.entry.kind == "block" else 5 if self.entry.sets else 2,
            "trip": 4,
            "logoff": 3 if stale else 1,
        }
        return ranks.get(self.kind, 0), stale, self.entry.seq


class Stories:
    def __init__(
        self, entries: list[Entry], incidents: Iterable[Incident], history: EventHistory, now: int
    ) -> None:
        self._entries = entries
        self._incidents = list(incidents)
        self._history = history
        self._now = now
        self._by_seq = {entry.seq: entry for entry in entries}
        self._halts = [entry for entry in entries if entry.kind == "trading-halt"]
        self._by_efid: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_alert: defaultdict[object, list[Entry]] = defaultdict(list)
        self._raised: defaultdict[tuple[object, str | None], list[Entry]] = defaultdict(list)
        # By the id of a block or a halt, or by the client that a logoff keeps out and a logon lets back.
        self._setting: defaultdict[str, list[Entry]] = defaultdict(list)
        self._lifting: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            for efid in entry.efids:
                self._by_efid[efid].append(entry)
            for hold in _holds(entry):
                self._setting[hold].append(entry)
            for hold in entry.effect.lifts if entry.effect else _away(entry) * (entry.kind == "logon"):
                self._lifting[hold].append(entry)
            if entry.kind in ("alert", "alert-ended", "ack"):
                self._by_alert[entry.facts["id"]].append(entry)
            if entry.kind == "alert":
                self._raised[entry.facts["alert"], _subject(entry)].append(entry)

    def all(self, *, outages: bool) -> list[Story]:
        """Oldest first. Without `outages`, each client's logoff is a story of its own."""
        found: list[Story] = []
        recorded: dict[int | None, tuple[Incident, Episode]] = {}
        for incident in self._incidents:
            recorded |= {each.event: (incident, each) for each in incident.episodes.values()}
            if incident.kind == "runaway":
                found += filter(None, [self._runaway(incident)])
            elif incident.kind in ("server", "firm") and outages:
                found.append(self._outage(incident))
        on_record = {alert for story in found if story.incident for alert in story.incident.alerts}
        alerts = (each for each in self._entries if each.kind == "alert" and each.facts["alert"] == "runaway")
        found += [self._unrecorded_runaway(each) for each in alerts if each.facts["id"] not in on_record]
        told = {entry.seq for story in found for entry in story.responses}
        for entry in self._entries:
            if entry.seq not in told and (story := self._starting_from(entry)):
                story.incident, story.episode = recorded.get(entry.seq, (None, None))
                found.append(story)
        return sorted(found, key=lambda story: story.entry.seq)

    def around(self, entry: Entry, kind: Kind = "event") -> Story:
        """A story for any entry, covering the minute that led up to it."""
        party = Party(entry.client) if entry.client else Party(None, entry.efids)
        story = Story(kind, entry, party, entry.time - LOOK_BACK, entry.time)
        if entry.kind == "alert":
            story.alert, story.acknowledged = entry, self._next_of_alert(entry, "ack")
        return story

    def of_record(self, incident: Incident) -> Story:
        """The story of an incident that is none of the kinds above, or whose entries retention has taken."""
        episode = incident.leading[-1]
        entry = self._by_seq.get(episode.event or 0) or Entry(
            "incident",
            "info",
            title(incident),
            episode.id,
            episode.noticed,
            episode.firm,
            episode.efids,
            episode.client,
        )
        story = self.around(entry)
        story.incident, story.episode = incident, episode
        return story

    def _starting_from(self, entry: Entry) -> Story | None:
        if entry.kind == "logoff" and entry.facts["cause"] not in NO_FAULT:
            return self._logoff(entry)
        if entry.kind in ("trip", "kill", "block"):
            return self._control(entry)
        return self._with_alert(self.around(entry, "halt")) if entry.kind == "halt" else None

    def _runaway(self, incident: Incident) -> Story | None:
        """It begins as its first spell does, and ends as the last to stop does. Its trades are theirs."""
        spells = [spell for each in incident.leading if (spell := self._spell(incident, each))]
        if len(spells) < 2:
            return next(iter(spells), None)
        first = min(spells, key=lambda spell: spell.start)
        last = max(
            spells,
            key=lambda spell: spell.episode.stop.time if spell.episode and spell.episode.stop else LARGEST,
        )
        responses = {entry.seq: entry for spell in spells for entry in spell.responses}
        client = first.party.client if len(incident.clients) == 1 else None
        return replace(
            first,
            party=Party.of(incident.leading)._replace(client=client),
            end=max(spell.end for spell in spells),
            responses=sorted(responses.values(), key=_SEQ),
            stopped=last.stopped,
            lifted=last.lifted,
            ended=last.ended,
            episode=last.episode,
        )

    def _spell(self, incident: Incident, episode: Episode) -> Story | None:
        """None if the trail that may be read has lost its alert."""
        raised = [
            entry
            for number in episode.alerts
            for entry in self._by_alert[number]
            if entry.kind == "alert" and entry.facts["alert"] == "runaway"
        ]
        alert = max((each for each in raised if each.seq <= episode.id), key=_SEQ, default=None)
        if alert is None:
            return None
        story = self._runaway_from(alert, episode.began, episode.ended or self._now)
        story.incident, story.episode, stop = incident, episode, episode.stop
        latest = max((each for each in raised if each.time <= story.end), key=_SEQ, default=alert)
        story.ended = self._next_of_alert(latest, "alert-ended") if episode.ended else None
        if stop and (hold := stop.hold or (stop.how == "logoff" and _away(alert)[0])):
            story.stopped = max(
                (each for each in self._setting[hold] if each.time <= stop.time), key=_SEQ, default=None
            )
            if stopped := story.stopped:
                liftings = (self._lifted(stopped, [each]) for each in (hold, for_one(hold, alert.client)))
                story.lifted = min(filter(None, liftings), key=_SEQ, default=None)
        return story

    def _unrecorded_runaway(self, alert: Entry) -> Story:
        """Formats 1 and 2 kept no incidents, so its start and its end are worked out from its orders."""
        since, ended = int(alert.facts["since"]) * SECOND, self._next_of_alert(alert, "alert-ended")
        over = ended.time if ended else self._now
        first = self._history.accepted(Party(alert.client), since, alert.time, alert.seq)
        story = self._runaway_from(alert, first[0].time if first else since, over)
        its_halts = {halt_id(each.order.underlying) for each in first}
        story.ended = ended
        for entry in story.responses:
            if entry.kind == "trading-halt" and its_halts.isdisjoint(entry.sets):
                continue
            lifted = self._lifted(entry, _holds(entry))
            holds = _holds(entry) and (lifted is None or lifted.time >= over - _ALERT_LAG)
            if holds and self._halves_orders(entry, lifted, story):
                story.stopped, story.lifted, story.end = (
                    entry,
                    lifted,
                    min(over, lifted.time if lifted else over),
                )
                break
        return story

    def _runaway_from(self, alert: Entry, began: int, over: int) -> Story:
        story = self.around(alert, "runaway")
        story.noticed, story.began, story.start, story.end = alert, began, began, over
        halts = (each for each in self._halts if began <= each.time <= over)
        story.responses = [
            entry
            for entry in sorted([*self._on_efids(alert, began, over), *halts], key=_SEQ)
            if entry.kind in ("kill", "block", "trip", "trading-halt")
            or (entry.kind == "logoff" and entry.client == alert.client)
        ]
        return story

    def _halves_orders(self, entry: Entry, lifted: Entry | None, runaway: Story) -> bool:
        """Whether a control halved the runaway's accepted orders.

        A block of the wrong underlying does not.
        """
        until = min(entry.time + _PROOF, lifted.time if lifted else LARGEST, self._now)
        accepted = len(self._history.accepted(runaway.party, entry.time + 1, until - 1, entry.seq))
        return accepted <= float(runaway.entry.facts["rate"]) * (until - entry.time) / SECOND / 2

    def _outage(self, incident: Incident) -> Story:
        episodes = incident.leading
        first = Entry("incident", "warning", "", episodes[0].id, min(each.noticed for each in episodes))
        start, end = min(each.began for each in episodes), max(each.ended or self._now for each in episodes)
        story = Story(
            "outage", first, Party.of(episodes), start, end, incident.began, first, incident=incident
        )
        logoffs = filter(None, (self._by_seq.get(each.event or 0) for each in episodes))
        story.responses = sorted(logoffs, key=_SEQ)
        return story

    def _logoff(self, entry: Entry) -> Story:
        heard = entry.time - nanoseconds(float(entry.facts["silent_seconds"]))
        story = Story("logoff", entry, Party(entry.client), heard + 1, entry.time, heard, stopped=entry)
        lates = (each for each in self._on_efids(entry, heard, entry.time) if each.kind == "late")
        story.noticed = next((late for late in lates if late.client == entry.client), entry)
        story.lifted = self._lifted(entry, _holds(entry))
        return self._with_alert(story)

    def _control(self, entry: Entry) -> Story:
        story = self.around(entry, "trip" if entry.kind == "trip" else "stop")
        if entry.kind == "kill" and entry.operator is None:  # it names the client that pulled it
            story.party = Party(None, entry.efids)
        story.stopped, story.lifted = entry, self._lifted(entry, entry.sets)
        if entry.kind != "trip":
            return story
        story.noticed = entry
        if entry.effect and entry.effect.window:
            story.start = entry.time - entry.effect.window
        return self._with_alert(story)

    def _with_alert(self, story: Story) -> Story:
        """Its alert follows it at once, unless an earlier one of the kind was still open to count it."""
        entry = story.entry
        raised = self._raised[story.kind, _subject(entry)]
        at = bisect_left(raised, entry.seq, key=_SEQ)
        if raised[at:] and raised[at].facts.get("event") == entry.seq:
            at += 1
        if at:
            acknowledged = self._next_of_alert(raised[at - 1], "ack")
            if acknowledged is None or acknowledged.seq > entry.seq:
                story.alert, story.acknowledged = raised[at - 1], acknowledged
        return story

    def _lifted(self, entry: Entry, holds: Iterable[str]) -> Entry | None:
        """The entry that lifted the last of these, which `entry` set."""
        liftings = []
        for hold in holds:
            later = self._lifting[hold]
            at = bisect_left(later, entry.seq, key=_SEQ)
            if at == len(later):
                return None
            liftings.append(later[at])
        return max(liftings, key=_SEQ, default=None)

    def _next_of_alert(self, alert: Entry, kind: str) -> Entry | None:
        later = (each for each in self._by_alert[alert.facts["id"]] if each.seq > alert.seq)
        return next((each for each in later if each.kind == kind), None)

    def _on_efids(self, entry: Entry, since: int, until: int) -> list[Entry]:
        """The entries of a stretch of time around this one, on its first EFID."""
        entries = self._by_efid[entry.efids[0]] if entry.efids else []
        low = high = bisect_left(entries, entry.seq, key=_SEQ)
        while low and entries[low - 1].time >= since:
            low -= 1
        while high < len(entries) and entries[high].time <= until:
            high += 1
        return entries[low:high]


def _holds(entry: Entry) -> tuple[str, ...]:
    """The ids of whatever this entry set in force that keeps orders out."""
    return _away(entry) if entry.kind == "logoff" else entry.sets


def _away(entry: Entry) -> tuple[str, ...]:
    return (f"away {entry.client}",)


def _subject(entry: Entry) -> str | None:
    return entry.client or min(entry.efids, default=None)
