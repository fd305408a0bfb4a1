"""From the audit trail's entries to incidents: when each began, and when it was noticed, stopped and lifted.

An incident starts from one entry: a runaway's alert, a logoff, a trip, a halt, or a kill or block that
answered none of those. The entries that follow on the same EFIDs supply the rest of its story.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal

from mock_exchange.basics.units import LARGEST, SECOND, nanoseconds
from mock_exchange.journal.audit import Entry
from mock_exchange.journal.reporting.trading import Party, Tape, Trading

LOOK_BACK = 60 * SECOND  # where the journal does not show when something began
_ALERT_LAG = 6 * SECOND  # a runaway's alert ends about so long after the runaway does
_PROOF = 3 * SECOND  # for which a runaway's orders must fall away, for a control to have stopped it
_ORDERS_OF_AN_ONSET = 5

Kind = Literal["runaway", "logoff", "trip", "halt", "stop", "event"]
_WINDOW = re.compile(r" within ([\d.]+) s\b")  # only a trip's text has its limit's window
_RISK_WINDOW = re.compile(f"^Risk Monitor.*{_WINDOW.pattern}")
_SEQ = attrgetter("seq")


@dataclass
class Incident:
    kind: Kind
    entry: Entry  # that it starts from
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
    responses: list[Entry] = field(default_factory=list)  # every control that was used on a runaway
    trading: Trading | None = None  # read only for those that a report shows

    @property
    def entries(self) -> list[Entry]:
        steps = (
            self.entry,
            self.noticed,
            self.alert,
            self.acknowledged,
            self.stopped,
            self.lifted,
            self.ended,
        )
        return [*filter(None, steps), *self.responses]

    @property
    def is_still_blocked(self) -> bool:
        return self.stopped is not None and _restrains(self.stopped) and self.lifted is None

    def read_trading(self, tape: Tape) -> None:
        self.trading = trading = tape.trading(self.party, self.start, self.end, self.entry.seq)
        if self.stopped and trading.latest <= self.stopped.time:  # after a mere block, what rests can trade
            self.end = self.stopped.time
        if trading.fills and trading.whole and self.kind == "trip" and _RISK_WINDOW.search(self.entry.text):
            self.began = trading.fills[0].time

    def gravity(self) -> tuple[int, float, int]:
        """Sorts the one that a report should lead with last."""
        stale = float(self.entry.facts.get("stale_notional", 0))
        ranks = {
            "runaway": 7,
            "halt": 6,
            "stop": 0 if self.entry.kind == "block" else 5 if _restrains(self.entry) else 2,
            "trip": 4,
            "logoff": 3 if stale else 1,
        }
        return ranks.get(self.kind, 0), stale, self.entry.seq


class Incidents:
    def __init__(self, entries: list[Entry], tape: Tape, now: int) -> None:
        self._entries = entries
        self._tape = tape
        self._now = now
        self._halts = [entry for entry in entries if entry.kind in ("trading-halt", "resume")]
        self._by_efid: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_alert: defaultdict[object, list[Entry]] = defaultdict(list)
        self._raised: defaultdict[tuple[object, str | None], list[Entry]] = defaultdict(list)
        for entry in entries:
            for efid in entry.efids:
                self._by_efid[efid].append(entry)
            if entry.kind in ("alert", "alert-ended", "ack"):
                self._by_alert[entry.facts["id"]].append(entry)
            if entry.kind == "alert":
                self._raised[entry.facts["alert"], _subject(entry)].append(entry)

    def all(self) -> list[Incident]:
        """Oldest first."""
        found = [self._runaway(entry) for entry in self._entries if _raises(entry, "runaway")]
        told = {entry.seq for runaway in found for entry in runaway.responses}
        for entry in self._entries:
            if entry.seq in told:
                continue
            if entry.kind == "logoff" and entry.facts["cause"] not in (
                "logout",
                "exchange restart",
                "reload",
            ):
                found.append(self._logoff(entry))
            elif entry.kind in ("trip", "kill", "block"):
                found.append(self._control(entry))
            elif entry.kind == "halt":
                found.append(self._with_alert(self.around(entry, "halt")))
        return sorted(found, key=lambda incident: incident.entry.seq)

    def around(self, entry: Entry, kind: Kind = "event") -> Incident:
        """Any entry, with the minute that led up to it."""
        party = Party(entry.client) if entry.client else Party(None, entry.efids)
        incident = Incident(kind, entry, party, entry.time - LOOK_BACK, entry.time)
        if entry.kind == "alert":
            incident.alert, incident.acknowledged = entry, self._next_of_alert(entry, "ack")
        return incident

    def _runaway(self, alert: Entry) -> Incident:
        incident = self.around(alert, "runaway")
        incident.noticed, incident.ended = alert, self._next_of_alert(alert, "alert-ended")
        incident.start = int(alert.facts["since"]) * SECOND  # so that its cost is the alert's
        incident.began = self._onset(alert, incident.party, incident.start)
        incident.end = over = incident.ended.time if incident.ended else self._now
        halts = (each for each in self._halts if incident.start <= each.time <= over)
        for entry in sorted([*self._on_efids(alert, incident.start, over), *halts], key=_SEQ):
            is_own_logoff = entry.kind == "logoff" and entry.client == alert.client
            if entry.kind in ("kill", "block", "trip", "trading-halt") or is_own_logoff:
                incident.responses.append(entry)
                lifted = self._lifting(entry)
                holds = lifted is None or lifted.time >= over - _ALERT_LAG
                if not incident.stopped and holds and self._stops(entry, lifted, incident):
                    incident.stopped, incident.lifted = entry, lifted
                    incident.end = min(over, lifted.time if lifted else over)
        return incident

    def _onset(self, alert: Entry, party: Party, earliest: int) -> int:
        """The alert has it to a second or so. The first run of orders at the runaway's rate has it closer."""
        rough = max(earliest, alert.time - nanoseconds(float(alert.facts["seconds"])))
        times = self._tape.order_times(party, earliest, rough + 2 * SECOND, alert.seq)
        within = _ORDERS_OF_AN_ONSET * SECOND / max(float(alert.facts["rate"]), 1)
        runs = zip(times, times[_ORDERS_OF_AN_ONSET:], strict=False)
        return next((first for first, last in runs if last - first <= 1.15 * within), rough)

    def _stops(self, entry: Entry, lifted: Entry | None, runaway: Incident) -> bool:
        """A block of the wrong underlying does not. So this looks at what was accepted afterwards."""
        if not (_restrains(entry) or entry.kind == "logoff"):
            return False
        until = min(entry.time + _PROOF, lifted.time if lifted else LARGEST, self._now)
        accepted = len(self._tape.order_times(runaway.party, entry.time + 1, until - 1, entry.seq))
        return accepted <= float(runaway.entry.facts["rate"]) * (until - entry.time) / SECOND / 2

    def _logoff(self, entry: Entry) -> Incident:
        heard = entry.time - nanoseconds(float(entry.facts["silent_seconds"]))
        incident = Incident("logoff", entry, Party(entry.client), heard + 1, entry.time, heard, stopped=entry)
        lates = (each for each in self._on_efids(entry, heard, entry.time) if each.kind == "late")
        incident.noticed = next((late for late in lates if late.client == entry.client), entry)
        incident.lifted = self._lifting(entry)
        return self._with_alert(incident)

    def _control(self, entry: Entry) -> Incident:
        incident = self.around(entry, "trip" if entry.kind == "trip" else "stop")
        if (
            entry.kind == "kill" and entry.operator is None
        ):  # it names the client that pulled it, not its scope
            incident.party = Party(None, entry.efids)
        incident.stopped = entry
        incident.lifted = self._lifting(entry) if _restrains(entry) else None
        if entry.kind != "trip":
            return incident
        incident.noticed = entry
        if window := _WINDOW.search(entry.text):
            incident.start = entry.time - nanoseconds(float(window[1]))
        return self._with_alert(incident)

    def _with_alert(self, incident: Incident) -> Incident:
        """Its alert follows it at once, unless an earlier one of the kind was still open to count it."""
        entry = incident.entry
        raised = self._raised[incident.kind, _subject(entry)]
        at = bisect_left(raised, entry.seq, key=_SEQ)
        if raised[at:] and raised[at].facts.get("event") == entry.seq:
            at += 1
        if at:
            acknowledged = self._next_of_alert(raised[at - 1], "ack")
            if acknowledged is None or acknowledged.seq > entry.seq:
                incident.alert, incident.acknowledged = raised[at - 1], acknowledged
        return incident

    def _lifting(self, entry: Entry) -> Entry | None:
        """What let the client trade again."""
        if entry.kind == "trading-halt":
            return next(
                (each for each in self._halts if each.kind == "resume" and each.seq > entry.seq), None
            )
        is_trip = entry.kind == "trip" or "engaged the Risk Monitor" in entry.text
        lifts: Callable[[Entry], bool] = {
            "logon": lambda later: later.kind == "logon" and later.client == entry.client,
            "reset": lambda later: later.kind == "reset" and not later.text.endswith(": 0 trips cleared"),
            "unblock": lambda later: later.kind == "unblock",
        }["logon" if entry.kind == "logoff" else "reset" if is_trip else "unblock"]
        return next(filter(lifts, self._following(entry)), None)

    def _next_of_alert(self, alert: Entry, kind: str) -> Entry | None:
        later = (each for each in self._by_alert[alert.facts["id"]] if each.seq > alert.seq)
        return next((each for each in later if each.kind == kind), None)

    def _following(self, entry: Entry) -> Iterator[Entry]:
        entries = self._by_efid[entry.efids[0]] if entry.efids else []
        return (entries[at] for at in range(bisect_left(entries, entry.seq + 1, key=_SEQ), len(entries)))

    def _on_efids(self, entry: Entry, since: int, until: int) -> list[Entry]:
        """The entries of a stretch of time around this one, on its first EFID."""
        entries = self._by_efid[entry.efids[0]] if entry.efids else []
        low = high = bisect_left(entries, entry.seq, key=_SEQ)
        while low and entries[low - 1].time >= since:
            low -= 1
        while high < len(entries) and entries[high].time <= until:
            high += 1
        return entries[low:high]


def _raises(entry: Entry, kind: str) -> bool:
    return entry.kind == "alert" and entry.facts["alert"] == kind


def _restrains(entry: Entry) -> bool:
    """Whether new orders are rejected from then on."""
    return entry.kind in ("block", "trip", "trading-halt") or (
        entry.kind == "kill" and entry.text.endswith("new ones blocked")
    )


def _subject(entry: Entry) -> str | None:
    return entry.client or min(entry.efids, default=None)
