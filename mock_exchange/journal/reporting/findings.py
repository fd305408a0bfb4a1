"""Choosing what one report covers, and gathering it."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import spelt, unknown
from mock_exchange.basics.units import LARGEST, SECOND
from mock_exchange.engine.records.incidents import LOOK_BACK, Incident, Incidents
from mock_exchange.journal import audit
from mock_exchange.journal.audit import Details, Entry
from mock_exchange.journal.recovery import last_file
from mock_exchange.journal.reporting.older import upgraded
from mock_exchange.journal.reporting.stories import Stories, Story
from mock_exchange.journal.reporting.trading import Activity, EventHistory, Party
from mock_exchange.journal.store import Journal

OTHERS_ON_A_PAGE = 5
RECENT = 3_600 * SECOND  # a report leads with the gravest incident within this long of the latest one
QUIET_PERIOD = 900 * SECOND  # the trading that a report without an incident shows, unless it has --since
_ROUTINE = ("reject", "recovered", "logon-refused", "login", "logout")  # many, and no part of any story
_ON_INCIDENTS = ("incident", "own", "note", "close", "review")
_REPEATS_KEPT = 1_000
_MARGIN = 10 * SECOND  # on a chart, at least, before and after the incident


class Clearance(Struct, frozen=True):
    """Which journal the caller may read, and how much of it."""

    journal: str
    now: int
    firm: str | None = None  # if set, only this firm's record, under `efids`
    efids: tuple[str, ...] = ()
    last_seq: int = LARGEST  # a replay's play head
    trainee: str | None = None  # the caller, if they are to see symptoms only


class ReportQuery(NamedTuple):
    client: str | None = None
    efid: str | None = None
    since: int = 0
    until: int = LARGEST
    alert: int | None = None
    event: int | None = None
    full: bool = False
    incident: int | None = None


@dataclass
class Findings:
    query: ReportQuery  # with its names properly spelt
    firm: str | None  # if the caller sees only this one
    start: int
    end: int
    lead: Story  # without any incident, a stand-in that holds the latest trading
    is_quiet: bool
    others: list[Story]  # oldest first; those with `trading` are the ones to show
    members: list[Story]  # the rest of the leading story's incident
    actions: list[Entry]  # what operators did
    activity: Activity
    timeline: list[tuple[Entry, Details]]  # only if it is `full`


def timeline_only(clearance: Clearance, query: ReportQuery) -> list[tuple[Entry, Details]]:
    if (query.alert, query.event, query.incident) != (None, None, None):
        return gather(clearance, query._replace(full=True)).timeline
    with closing(Journal(Path(clearance.journal), read_only=True)) as journal:
        query, concerns = _scope(journal, clearance, query)
        return _timeline(journal, clearance, concerns, query.since, query.until)


def gather(clearance: Clearance, query: ReportQuery) -> Findings:
    with closing(Journal(Path(clearance.journal), read_only=True)) as journal:
        sql = "SELECT last_seq, time FROM batches ORDER BY last_seq DESC LIMIT 1"
        last_seq, last_time = next(iter(journal.query(sql)), (0, clearance.now))
        if clearance.last_seq < last_seq:
            last_seq, last_time = clearance.last_seq, clearance.now
        query, concerns = _scope(journal, clearance, query)
        entries, incidents, rulings = _read(journal, clearance, query, concerns, last_seq)
        history, end = EventHistory(journal, last_seq, rulings), min(last_time, query.until)
        start = max(query.since, entries[0].time if entries else end)
        finder = Stories(entries, incidents, history, end)
        stories = finder.all(outages=not (query.client or query.efid))
        stories = [each for each in stories if each.end >= query.since]
        lead = _asked_for(query, entries, incidents, stories, finder)
        is_chosen = lead is not None
        if stories and not lead:
            recent = (each for each in stories if each.entry.time >= stories[-1].entry.time - RECENT)
            lead = max(recent, key=Story.gravity)
        is_quiet = lead is None
        lead = lead or _latest_trading(query, start, end, last_seq)
        members = [each for each in stories if each is not lead and _share_a_cause(each, lead)]
        others = [each for each in stories if each is not lead and not _share_a_cause(each, lead)]
        if is_chosen:
            own = [lead, *members] if query.incident is not None else [lead]
            start = min(each.start for each in own) - LOOK_BACK
            times = [entry.time for each in own for entry in each.entries]
            end = max(lead.end, *times, *(each.time for each in entries if _is_on(each, lead.incident)))
            others = [each for each in others if each.start <= lead.end and each.end >= lead.start]
            concerns = _concerning(own, concerns)
        for story in (lead, *_shown(others, query), *_shown(members, query)):
            if clearance.firm and not story.party.efids:
                story.party = story.party._replace(efids=clearance.efids)
            story.read_trading(history)
        end = max(end, lead.trading.ruled if lead.trading else 0)
        acts = (each for each in entries if each.operator and each.kind != "note")
        return Findings(
            query,
            clearance.firm,
            start,
            end,
            lead,
            is_quiet,
            others,
            members,
            [entry for entry in acts if start <= entry.time <= end and concerns(entry)],
            _activity(history, lead, entries, min(last_time, query.until)),
            _timeline(journal, clearance, concerns, start, end) if query.full else [],
        )


def _read(
    journal: Journal,
    clearance: Clearance,
    query: ReportQuery,
    concerns: Callable[[Entry], bool],
    last_seq: int,
) -> tuple[list[Entry], list[Incident], list[int]]:
    """The entries that bear on a story, each incident as the period left it, and the `seq` of each ruling."""
    entries, incidents = [], Incidents(closed_kept=LARGEST, repeats_kept=_REPEATS_KEPT)
    rulings = []
    for entry, details in audit.read(journal, up_to=last_seq):
        if entry.time > query.until:
            continue
        if entry.kind in audit.RULINGS:
            rulings.append(entry.seq)
        if details.change:
            incidents.apply(int(entry.facts["id"]), details.change, entry.time)
        if concerns(entry) and ((entry.kind not in _ROUTINE and not entry.echo) or entry.seq == query.event):
            entries.append(upgraded(entry, journal))
    firm = clearance.firm
    if query.client or query.efid:  # such a report may be sent to the firm
        named = (each for each in entries if query.client == each.client or query.efid in each.efids)
        firm = firm or next((each.firm for each in named if each.firm), "")
    return entries, [part for each in incidents.by_id.values() if (part := each.seen_by(firm))], rulings


def _shown(stories: list[Story], query: ReportQuery) -> list[Story]:
    return stories if query.full else sorted(stories, key=Story.gravity)[-OTHERS_ON_A_PAGE:]


def _share_a_cause(one: Story, other: Story) -> bool:
    return one.incident is not None and one.incident is other.incident


def _is_on(entry: Entry, incident: Incident | None) -> bool:
    """Whether it is an operator's work on this incident's record."""
    return incident is not None and entry.kind in _ON_INCIDENTS and entry.facts.get("id") == incident.id


def _scope(
    journal: Journal, clearance: Clearance, query: ReportQuery
) -> tuple[ReportQuery, Callable[[Entry], bool]]:
    """A client's story includes what was done to its EFID as a whole, such as a kill."""
    efids_of: dict[str, set[str]] = {}
    if query.client is not None or query.efid is not None:
        config = last_file(journal)
        efids_of = {each.id: {each.efid} for each in (config.clients if config else ())}
        efids = {efid for firm in (config.firms if config else ()) for efid in firm.efids}
        for entry, _ in audit.read(journal):  # the past may have a client that the configuration has lost
            efids.update(entry.efids)
            if entry.client:
                efids_of.setdefault(entry.client, set()).update(entry.efids)
        query = query._replace(
            client=_known("client", query.client, efids_of), efid=_known("EFID", query.efid, efids)
        )
    client, efid = query.client, query.efid

    def concerns(entry: Entry) -> bool:
        if clearance.trainee and entry.gives_a_cause_to(clearance.trainee):
            return False
        if clearance.firm and entry.firm != clearance.firm:
            return entry.kind == "halt"  # the other venue-wide entries list other firms' orders
        if entry.kind in audit.VENUE_WIDE:
            return True
        return (not efid or efid in entry.efids) and (not client or _names(entry, client, efids_of[client]))

    return query, concerns


def _names(entry: Entry, client: str, efids: Collection[str]) -> bool:
    if entry.client is None and any(efid in efids for efid in entry.efids):
        return True
    return entry.client == client or client in entry.clients


def _concerning(stories: list[Story], visible: Callable[[Entry], bool]) -> Callable[[Entry], bool]:
    lead, own = stories[0], {entry.seq for story in stories for entry in story.entries}
    client, efids, clients = lead.party.client, lead.entry.efids, lead.party.episodes or ()

    def concerns(entry: Entry) -> bool:
        is_about = _names(entry, client, efids) if client else not set(efids).isdisjoint(entry.efids)
        is_own = entry.seq in own or entry.client in clients or _is_on(entry, lead.incident)
        return visible(entry) and (is_about or is_own)

    return concerns


def _known(noun: str, name: str | None, names: Collection[str]) -> str | None:
    if name is None:
        return None
    if found := spelt(name, names):
        return found
    raise Refused(unknown(noun, name, names))


def _asked_for(
    query: ReportQuery, entries: list[Entry], incidents: list[Incident], stories: list[Story], finder: Stories
) -> Story | None:
    """The story of an incident, an alert or an event. Of several that are as grave, it is the latest."""
    if query.incident is not None:
        incident = next((each for each in incidents if each.id == query.incident), None)
        if incident is None:
            raise Refused(f"the audit trail that you may read has no incident {query.incident}")
        return _story_of(incident, stories, finder)
    if query.alert is not None:
        wanted = f"alert {query.alert}"
        named = [each for each in entries if each.kind == "alert" and each.facts["id"] == query.alert]
    elif query.event is not None:
        wanted, named = f"event {query.event}", [each for each in entries if each.seq == query.event]
    else:
        return None
    if not named:
        raise Refused(f"the audit trail that you may read has no {wanted}")
    entry = named[-1]
    if holding := [each for each in stories if any(step is entry for step in each.entries)]:
        return max(holding, key=lambda each: (each.entry is entry, each.entry.seq))
    for incident in reversed(incidents):
        if _is_on(entry, incident) or (
            entry.kind in ("alert", "ack") and entry.facts["id"] in incident.alerts
        ):
            return _story_of(incident, stories, finder)
    return finder.around(entry)


def _story_of(incident: Incident, stories: list[Story], finder: Stories) -> Story:
    if told := [each for each in stories if each.incident is incident]:
        return max(told, key=lambda each: (each.gravity()[0], each.entry.seq))
    return finder.of_record(incident)


def _latest_trading(query: ReportQuery, start: int, end: int, last_seq: int) -> Story:
    party = Party(query.client, (query.efid,) if query.efid else ())
    start = min(start if query.since else max(start, end - QUIET_PERIOD), end)
    return Story("event", Entry("", "info", "", last_seq, end), party, start, end)


def _activity(history: EventHistory, lead: Story, entries: list[Entry], latest: int) -> Activity:
    party, last = lead.party, lead.end
    clients = {
        entry.client
        for entry in entries
        if entry.client
        and party.client in (None, entry.client)
        and (party.episodes is None or entry.client in party.episodes)
        and (not party.efids or party.client or not set(party.efids).isdisjoint(entry.efids))
    }
    margin = max(_MARGIN, (last - lead.start) // 4) if lead.entry.kind else 0
    shown = range(lead.start - margin, max(last, min(last + margin, latest)))
    return history.activity(party, clients, shown, range(lead.start, lead.end + 1), lead.entry.seq)


def _timeline(
    journal: Journal, clearance: Clearance, concerns: Callable[[Entry], bool], start: int, end: int
) -> list[tuple[Entry, Details]]:
    return [
        (entry if entry.kind != "logoff" else upgraded(entry, journal), details)
        for entry, details in audit.read(journal, up_to=clearance.last_seq)
        if start <= entry.time <= end and concerns(entry) and not entry.is_echo
    ]
