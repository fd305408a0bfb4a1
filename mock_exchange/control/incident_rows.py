"""An incident as an operator sees it: its figures, how far it has got, and what to do next."""

import shlex
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import reduce
from typing import NamedTuple, get_args

from mock_exchange.basics.text import counted, some_of
from mock_exchange.basics.units import to_datetime
from mock_exchange.basics.vocabulary import IncidentKind, Stage
from mock_exchange.control.answers.incidents import IncidentRow, NextStep, NoteRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.engine.events import halt_id
from mock_exchange.engine.records.activity import Cost
from mock_exchange.engine.records.blocks import Block
from mock_exchange.engine.records.incidents import Episode, Incident, Note
from mock_exchange.engine.state import State
from mock_exchange.journal.incident_entries import title

_STAGES: tuple[Stage, ...] = get_args(Stage)
_KINDS: tuple[IncidentKind, ...] = get_args(IncidentKind)


def visible(session: OperatorSession, incidents: Iterable[Incident]) -> Iterator[Incident]:
    return filter(None, (each.seen_by(session.identity.firm) for each in incidents))


def urgency(incident: Incident) -> tuple[int, bool, int, int]:
    """Sorts the worst first: by state, then what goes on with nobody on it, then by kind, then the newest."""
    state = incident.state
    kind = 0 if state == "closed" else _KINDS.index(incident.kind)
    return _STAGES.index(state), state == "active" and incident.owner is not None, kind, -incident.id


def incident_row(session: OperatorSession, incident: Incident) -> IncidentRow:
    state, leading, episodes = session.source.state, incident.leading, incident.episodes.values()
    corrected = reduce(Cost.plus, map(state.breaks.corrections.of, leading))
    cost = reduce(Cost.plus, map(state.cost_of, leading), corrected)
    stops = [each.stop for each in leading if each.stop]
    last_stop = None if incident.harming else max(stops, key=lambda stop: stop.time)
    backs = [each.back for each in episodes if each.back is not None]
    awaiting = [
        state.breaks.awaiting.of(client, each.counts_from, each.ended, session.source.now)
        for each in leading
        for client in _erring(state, each)
    ]
    to_review = sum(each.trades for each in awaiting)
    request = incident.request
    held = _held_back(state, incident)
    step, words, command = _next_step(incident, to_review, held)
    if session.identity.role == "firm":
        words, command = _for_a_firm(step, words, command, held)
    return IncidentRow(
        key=str(incident.id),
        id=incident.id,
        kind=incident.kind,
        title=title(incident),
        state=incident.state,
        owner=incident.owner,
        began=to_datetime(incident.began),
        clients=incident.clients,
        server=incident.subject if incident.kind == "server" else None,
        firms=sorted({each.firm for each in leading if each.firm}),
        efids=sorted({efid for each in leading for efid in each.efids}),
        loss=cost.loss,
        turnover=cost.turnover,
        trades=cost.trades,
        recovered=round(-corrected.given_away),
        to_review=to_review,
        file_by=_moment(min((each.file_by for each in awaiting if each.file_by), default=None)),
        noticed=to_datetime(min(each.noticed for each in leading)),
        contained=_moment(last_stop.time if last_stop else None),
        contained_by=last_stop.how if last_stop else None,
        back=_moment(max(backs) if len(backs) == len(episodes) and not held else None),
        closed=_moment(incident.closed),
        closed_by=incident.closed_by,
        cause=incident.cause,
        notes=list(map(_note_row, incident.notes)),
        request=_note_row(request) if request else None,
        alerts=incident.alerts,
        next=step,
        next_step=f"{words}, with `{command}`" if command else words,
        next_command=command,
    )


def _note_row(note: Note) -> NoteRow:
    return NoteRow(to_datetime(note.time), note.by.name, note.text)


def _erring(state: State, episode: Episode) -> list[str]:
    """The clients whose obvious errors may belong to this episode. A trip of a whole EFID has several."""
    if episode.client or episode.trouble != "trip":
        return [episode.client] if episode.client else []
    accounts = filter(None, map(state.accounts.get, state.breaks.awaiting.clients))
    return [each.client.id for each in accounts if each.client.efid in episode.efids]


def _moment(time: int | None) -> datetime | None:
    return None if time is None else to_datetime(time)


class _Next(NamedTuple):
    step: NextStep | None = None
    words: str | None = None
    command: str | None = None


class _Held(NamedTuple):
    """A block or a trading halt that still stops one of an incident's clients or EFIDs from trading."""

    who: str
    command: str  # the command that lifts it
    block: Block | None = None  # None for a trading halt


def _next_step(incident: Incident, to_review: int, held: _Held | None) -> _Next:
    if incident.state == "closed":
        return _Next()
    if incident.state == "active":
        return _to_contain(incident, [each for each in incident.episodes.values() if each.stop is None])
    if to_review:
        return _Next("review", f"review {counted(to_review, 'trade')}", f"review --incident {incident.id}")
    if held:
        return _Next("let-back-in", f"let {held.who} back in", held.command)
    away = {each.subject for each in incident.episodes.values() if each.back is None}
    if away and incident.kind not in ("runaway", "halt"):
        return _Next(
            "wait", f"wait for {away.pop() if len(away) == 1 else counted(len(away), 'client')} to log on"
        )
    return _Next("close", "close it", f"close {incident.id} --cause TEXT")


def _to_contain(incident: Incident, harming: list[Episode]) -> _Next:
    match incident.kind:
        case "runaway":
            return _Next("stop", f"stop {harming[0].subject}", f"kill {harming[0].efids[0]} --block")
        case "halt":
            return _Next("wait", "make the journal writable, and trading will resume by itself")
        case "server":
            return _Next("log-off", "log its clients off", f"logoff {shlex.quote(incident.subject)}")
    return _Next(
        "log-off", f"log off {some_of([each.subject for each in harming], 3)}", f"logoff {harming[0].subject}"
    )


def _held_back(state: State, incident: Incident) -> _Held | None:
    """A runaway may have been blocked after it had ended, so for a runaway any block counts."""
    for episode in (*incident.leading, *incident.episodes.values()) if incident.closed is None else ():
        if episode.trouble == "link" or (episode.back is not None and episode.trouble != "runaway"):
            continue
        who, hold = episode.client or "+".join(episode.efids), episode.stop.hold if episode.stop else None
        blocks = list(state.blocks.touching(episode.client or "", episode.efids))
        if block := next((each for each in blocks if each.id == hold), None) or next(iter(blocks), None):
            whom = (
                f"--firm {shlex.quote(block.scope.firm)}" if block.scope.whole_firm else block.scope.efids[0]
            )
            return _Held(who, f"{'reset' if block.is_trip else 'unblock'} {whom}", block)
        if halted := next((each for each in state.halts if halt_id(each) == hold), None):
            return _Held(who, f"resume {halted}")
    return None


def _for_a_firm(
    step: NextStep | None, words: str | None, command: str | None, held: _Held | None
) -> tuple[str | None, str | None]:
    """Reword the next step for a firm's operator, who must not be offered a command of the desk's."""
    block = held.block if held and step == "let-back-in" else None
    if step not in ("review", "let-back-in", "close") or (block and block.yields_to_firm):
        return words, command
    if block:
        return "ask to be let back in", f"request-unblock {block.scope.efids[0]}"
    return f"the Trade Desk is to {words}", None
