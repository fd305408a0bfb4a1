"""`expect operator stops CLIENT`: whether they did, how long it took, what it cost, and who else was hit.

Stopped is: an operator has acted, the client is blocked, and nothing of it gets in any more. So any control
will do, and a kill without a block, or a block of the wrong underlying, will not.
"""

from datetime import datetime
from typing import NamedTuple

from console.drills import hits
from console.drills.drill_session import DrillSession, looks
from console.drills.record import Note, Record
from console.drills.steps import ExpectStop
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.money import loss_and_turnover
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.answers.events import EventRow

STAND_IN = "A stand-in, not a person,"
STAND_IN_REASON = "drill: the stand-in"
STAND_IN_AFTER_SECONDS = 3
STOPPED_FOR_SECONDS = 1.5
_STOPPING = "kill,block,trip,limit,setting"
_SCENERY = ("limit", "setting")


class Unmet(PitwatchError):
    """An expectation that was not met. The message is what was seen instead."""


class Onset(NamedTuple):
    """The moment from which time and cost are counted, and the client as it stood then."""

    time: datetime
    row: ClientRow


class Stopped(NamedTuple):
    sentence: str  # who stopped it, and when
    seconds: float
    toll: str


async def onset_of(session: DrillSession, client: str) -> Onset:
    return Onset((await session.ask(verbs.Status())).time, await session.row(client))


async def await_stop(
    session: DrillSession, record: Record, expected: ExpectStop, onset: Onset, *, attended: bool
) -> Stopped:
    first = onset.row
    record.tell(Note("waiting", f"for an operator to find it and stop it, in {expected.within:g} s"))
    stand_in_due, last, last_got_in = not attended, first, 0.0
    async for gone in looks(expected.within):
        if stand_in_due and gone >= min(STAND_IN_AFTER_SECONDS, expected.within / 4):
            stand_in_due = False
            record.tell(Note("say", "Nobody is operating this venue, so a stand-in does."))
            await session.act(verbs.Kill(efid=first.efid, block=True, reason=STAND_IN_REASON))
        row = await session.row(first.id)
        if row.accepted != last.accepted or not row.blocked:
            last_got_in = gone
        last = row
        if gone - last_got_in >= STOPPED_FOR_SECONDS:
            act = _decisive(session, await session.events(_STOPPING, efid=row.efid), row)
            if act:
                who = (session.author(act) or act.operator) if attended else STAND_IN
                took = (act.time - onset.time).total_seconds()
                when = f"after {took:.1f} s" if took >= 0 else "before it began"
                return Stopped(
                    f"{who} stopped {row.id} {when}.",
                    round(max(took, 0), 1),
                    await _toll(session, first, row),
                )
    raise Unmet(f"nobody stopped {first.id} in {expected.within:g} s. {await _toll(session, first, last)}")


def _decisive(session: DrillSession, events: list[EventRow], row: ClientRow) -> EventRow | None:
    """The latest act on this client. A setting or a limit that the drill itself made is only scenery."""
    acts = (each for each in reversed(events) if each.operator and each.client in (None, row.id))
    return next((each for each in acts if session.author(each) or each.kind not in _SCENERY), None)


async def _toll(session: DrillSession, before: ClientRow, after: ClientRow) -> str:
    culprit = hits.Warrant(session.began, before.firm)
    innocents = hits.needless(session, await session.events(hits.HURTING), [culprit])
    return f"{await _cost(session, before, after)} {hits.in_brief(innocents)}"


async def _cost(session: DrillSession, before: ClientRow, after: ClientRow) -> str:
    """The incident's figures, as on the banner, unless it was stopped before the exchange saw a runaway."""
    then, now = (before.loss, before.premium), (after.loss, after.premium)
    if row := next(iter(await session.incidents("runaway", before.id)), None):
        earlier = session.incidents_found.get(row.id)  # of a round before this one
        then, now = (earlier.loss, earlier.turnover) if earlier else (0, 0), (row.loss, row.turnover)
    loss = None if now[0] is None else now[0] - (then[0] or 0)
    return f"Meanwhile it {loss_and_turnover(loss, now[1] - then[1])}."
