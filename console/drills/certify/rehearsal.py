"""Running the points of a rehearsal in turn."""

from collections import Counter
from collections.abc import Awaitable, Callable, Collection
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from console.drills.certify import links, orders, stops
from console.drills.certify.dialects import DIALECTS
from console.drills.certify.fills import Fills
from console.drills.certify.observer import Finding, Observer, Timing, is_connected
from console.drills.certify.points import BASICS, ENDING, FIGURES, FILLS, FURTHER, Point
from console.drills.certify.positions import Positions, Report
from console.drills.drill_session import DrillSession
from console.drills.record import Note, Record
from console.output.rehearsal import DISCLAIMER, Outcome, Rehearsal
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import interest
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientDetail, ClientRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.client import ControlClient


class Programme(NamedTuple):
    client: str
    timing: Timing = Timing()
    basics: bool = True
    extras: Collection[str] = ()
    underlying: str | None = None  # to halt
    position: Path | None = None  # the file in which the program reports it


async def prepare(control: ControlClient, programme: Programme) -> tuple[Programme, str]:
    """The programme with its names settled, and what it would do. Raises `Refused` if it cannot be done."""
    detail = await control.ask(verbs.Client(client=programme.client))
    row, timing = detail.client, programme.timing
    if row.api not in DIALECTS:
        raise Refused(f"there is no rehearsal for a client of {row.api}")
    if not is_connected(row):
        raise Refused(f"{row.id} is not logged on; connect your program first, and leave it trading")
    blocks = [block for block in (await control.ask(verbs.Blocks())).rows if row.efid in block.efids]
    if blocks:
        raise Refused(f"{row.efid} has a block or a trip in force; lift it with `{blocks[0].command}`")
    if row.fault:
        raise Refused(f"{row.id} has a fault on its link; lift it with `fault {row.id} clear`")
    lacks = DIALECTS[row.api].lacks
    if not programme.basics and all(word in lacks for word in programme.extras):
        raise Refused(f"there is nothing to rehearse: {'; '.join(lacks[word] for word in programme.extras)}")
    if programme.position:
        await Report(control, programme.position).read()
    if fills := [word for word in FILLS if word in programme.extras and word not in lacks]:
        if not programme.position:
            raise Refused(f"{fills[0]} is judged by the position that your program reports; add --position")
        if (await control.ask(verbs.Scripts(client=row.id))).rows:
            raise Refused(f"{row.id} has scripts in force; remove them with `release {row.id} --clear`")
    underlying = None
    if "halt" in programme.extras:
        underlying = (programme.underlying or _busiest_underlying(detail)).upper()
        await control.ask(verbs.Halt(underlying=underlying, dry_run=True))
    opening = (
        f"This silences {row.id} until it is logged off, cuts its connection, and then pulls the Kill Switch "
        f"on it with a block, which is lifted again. It will lose its {interest(row.quotes, row.orders)}."
        if programme.basics
        else f"This rehearses {row.id}."
    )
    if fills:
        opening += " Some of its orders are filled against a house account, and those trades stand."
    warnings = (
        point.warning.format(underlying=underlying, halt=2 * timing.watch + timing.in_flight)
        for word, point in FURTHER.items()
        if word in programme.extras and word not in lacks and point.warning
    )
    return programme._replace(client=row.id, underlying=underlying), " ".join([opening, *warnings])


async def rehearse(control: ControlClient, programme: Programme, record: Record) -> Rehearsal:
    programme, _ = await prepare(control, programme)
    client, status = programme.client, await control.ask(verbs.Status())
    detail = await control.ask(verbs.Client(client=client))
    settings, row = await control.ask(verbs.Settings(client=client)), detail.client
    began, release = status.time.astimezone(UTC), version("pitwatch")
    heading = (
        f"Certification of {row.id} ({row.firm}, EFID {row.efid}, {row.api}) on {status.comp_id}, by "
        f"{status.you.name}, {began:%Y-%m-%d %H:%M:%S} UTC, Pitwatch {release}"
    )
    record.tell(Note("say", heading))
    record.tell(Note("say", DISCLAIMER))
    outcomes, last_seq = [], 0
    async with DrillSession(control, record, {row.efid}) as session:
        observer = Observer(control, row, programme.timing)
        for point, examine in _points(control, programme, record, observer, session):
            record.tell(Note("waiting", point.name))
            try:
                finding = await examine()
            except Refused as obstacle:
                finding = Finding("not shown", str(obstacle))
            record.tell(Note(finding.verdict, f"{point.name}: {finding.evidence}"))
            record.check(point.name, *finding)
            events = [
                each for each in await _events(session, row, programme.underlying) if each.seq > last_seq
            ]
            last_seq = events[-1].seq if events else last_seq
            standard = point.standard.format(**programme.timing._asdict(), **FIGURES)
            outcomes.append(Outcome(point.name, *finding, standard, events))
        ended: datetime = (await control.ask(verbs.Status())).time
    outcomes += [
        Outcome(*check[:3], "", []) for check in record.checks[len(outcomes) :]
    ]  # a failure to tidy up
    left_out = [] if programme.basics else [point.name for point in BASICS]
    left_out += [point.name for word, point in FURTHER.items() if word not in programme.extras]
    left_out += [] if programme.position else [ENDING.name]
    operator, is_reported = status.you.name, programme.position is not None
    return Rehearsal(
        began, ended, release, operator, detail.policy, settings, outcomes, left_out, is_reported
    )


Examine = Callable[[], Awaitable[Finding]]

_STAGINGS: dict[str, Callable[[Fills], Awaitable[Finding]]] = {
    "partial-fills": Fills.partial_fills,
    "fill-before-ack": Fills.fill_before_ack,
    "fill-crosses-cancel": Fills.fill_crosses_cancel,
    "fill-crosses-replace": Fills.fill_crosses_replace,
    "late-fill": Fills.late_fill,
    "repeated-fill": Fills.repeated_fill,
    "gap": Fills.gap,
    "bust": Fills.bust,
    "failover": Fills.failover,
}


def _points(
    control: ControlClient, programme: Programme, record: Record, observer: Observer, session: DrillSession
) -> list[tuple[Point, Examine]]:
    def prompt(text: str) -> None:
        record.tell(Note("say", text))

    async def by_itself(word: str) -> Finding:
        """What it changes is put back before the next point. No trip that comes meanwhile is its to lift."""
        if why := observer.dialect.lacks.get(word):
            return Finding("skipped", why)
        async with DrillSession(control, record, set(), tidies_quietly=True) as own:
            if word in extras:
                return await extras[word](observer, own)
            assert positions is not None
            return await _STAGINGS[word](Fills(observer, own, positions, prompt))

    path = programme.position
    positions = Positions(Report(control, path), observer, session, prompt) if path else None
    link, block = links.Links(observer, session), stops.Block(observer, session)
    basics: list[Examine] = [
        link.heartbeats,
        partial(link.outage, "silence"),
        partial(link.outage, "drop"),
        link.recovery,
        block.restraint,
        block.resumption,
    ]
    extras: dict[str, Callable[[Observer, DrillSession], Awaitable[Finding]]] = {
        "cancel-replace": partial(orders.cancel_and_replace, prompt=prompt),
        "throttle": stops.throttle,
        "halt": partial(stops.halt, underlying=programme.underlying or ""),
        "stalled-feed": stops.stalled_feed,
        "kill-switch": partial(orders.kill_switch, prompt=prompt),
    }
    chosen = list(zip(BASICS, basics, strict=True)) if programme.basics else []
    chosen += [
        (point, partial(by_itself, word)) for word, point in FURTHER.items() if word in programme.extras
    ]
    return [*chosen, (ENDING, positions.compare)] if positions else chosen


async def _events(session: DrillSession, row: ClientRow, underlying: str | None) -> list[EventRow]:
    """The audit trail's entries on this client, on the lifting of its blocks, and on the halt."""
    events = await session.events(client=row.id) + await session.events("unblock", efid=row.efid)
    if underlying:
        halts = await session.events("trading-halt,resume")
        events += [each for each in halts if each.text.endswith(f" {underlying}")]
    return sorted({each.seq: each for each in events}.values(), key=lambda each: each.seq)


def _busiest_underlying(detail: ClientDetail) -> str:
    for underlying, _ in Counter(order.underlying for order in detail.resting).most_common(1):
        return underlying
    raise Refused(
        f"{detail.client.id} has nothing resting to show where it trades; say what to halt with --underlying"
    )
