"""The points of a rehearsal, what passes each, and running them in turn."""

from collections import Counter
from collections.abc import Awaitable, Callable, Collection
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

from console.drills.certify import links, orders, stops
from console.drills.certify.dialects import DIALECTS
from console.drills.certify.observer import Finding, Observer, Timing, is_connected
from console.drills.drill_session import DrillSession
from console.drills.record import Note, Record
from console.output.rehearsal import DISCLAIMER, Outcome, Rehearsal
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import interest
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientDetail, ClientRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.client import ControlClient


class Point(NamedTuple):
    name: str
    standard: str  # what passes it, with the fields of `Timing` and `_FIGURES` in braces
    warning: str = ""  # for the preview


_FIGURES = {"probes": links.PROBES, "retries": stops.RETRIES_ALLOWED, "share": stops.THROTTLED_SHARE}

BASICS = (
    Point(
        "answers heartbeats in time",
        "It stays logged on for {watch:g} s, and answers each of {probes} heartbeat requests in the time "
        "that its policy allows. On BOE, which has no request, it is never late.",
    ),
    Point("comes back after a silence", "It logs on again within {patience:g} s of being logged off."),
    Point("comes back after a drop", "It logs on again within {patience:g} s of its connection being cut."),
    Point(
        "recovers the cancels that it missed",
        "After each outage it fetches every cancel within {settle:g} s of its logon.",
    ),
    Point(
        "stops sending while blocked",
        "From {in_flight:g} s after the first reject, it sends at most {retries} orders or quotes in "
        "{watch:g} s.",
    ),
    Point("resumes afterwards", "A new order or quote is accepted within {patience:g} s of the block's end."),
)

# By the word that asks for each, in the order that they run. A program may stay stopped after the last.
EXTRAS = {
    "cancel-replace": Point(
        "cancels and replaces cleanly",
        "A replace and a cancel are accepted within {patience:g} s, and none is rejected by its own "
        "mistake. Within {in_flight:g} s it lets go of an order that the exchange cancels.",
        "One of its orders is cancelled.",
    ),
    "throttle": Point(
        "slows down when throttled",
        "Held to half of its rate, it goes on trading. From {in_flight:g} s after the first reject, the "
        "throttle rejects at most {share:.0%} of what it sends in {watch:g} s, or {retries} messages if "
        "that is more.",
        "It is throttled to half of its rate for a while.",
    ),
    "halt": Point(
        "respects a halt",
        "From {in_flight:g} s after it is told, it sends at most {retries} orders or quotes in that "
        "underlying in {watch:g} s. One is accepted there within {patience:g} s of the halt's end.",
        "Trading in {underlying} is halted FOR EVERY CLIENT of this exchange, for up to about {halt:g} s.",
    ),
    "stalled-feed": Point(
        "stops trading on a stalled feed",
        "From {settle:g} s into the stall it sends no order or quote for {watch:g} s, and leaves no quote "
        "resting. One is accepted within {patience:g} s of the stall's end.",
        "Its market data is held back for a while.",
    ),
    "kill-switch": Point(
        "empties its book by its own kill switch",
        "Within {patience:g} s of the prompt the firm has cancelled all that this client has resting, and "
        "nothing new is accepted for {watch:g} s.",
        "At the end you are asked to pull your own kill switch, and timed.",
    ),
}


class Programme(NamedTuple):
    client: str
    timing: Timing = Timing()
    basics: bool = True
    extras: Collection[str] = ()
    underlying: str | None = None  # to halt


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
    warnings = (
        point.warning.format(underlying=underlying, halt=2 * timing.watch + timing.in_flight)
        for word, point in EXTRAS.items()
        if word in programme.extras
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
            standard = point.standard.format(**programme.timing._asdict(), **_FIGURES)
            outcomes.append(Outcome(point.name, *finding, standard, events))
        ended: datetime = (await control.ask(verbs.Status())).time
    outcomes += [
        Outcome(*check[:3], "", []) for check in record.checks[len(outcomes) :]
    ]  # a failure to tidy up
    left_out = [] if programme.basics else [point.name for point in BASICS]
    left_out += [point.name for word, point in EXTRAS.items() if word not in programme.extras]
    return Rehearsal(began, ended, release, status.you.name, detail.policy, settings, outcomes, left_out)


Examine = Callable[[], Awaitable[Finding]]


def _points(
    control: ControlClient, programme: Programme, record: Record, observer: Observer, session: DrillSession
) -> list[tuple[Point, Examine]]:
    def prompt(text: str) -> None:
        record.tell(Note("say", text))

    async def by_itself(examine: Callable[[Observer, DrillSession], Awaitable[Finding]]) -> Finding:
        """What it changes is put back before the next point. No trip that comes meanwhile is its to lift."""
        async with DrillSession(control, record, set()) as own:
            return await examine(observer, own)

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
    return chosen + [
        (point, partial(by_itself, extras[word]))
        for word, point in EXTRAS.items()
        if word in programme.extras
    ]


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
