"""Putting a firm's own connected program through a silence, a drop and a block.

Every verdict rests on what the exchange saw. What it had no chance to see is "not shown", never a pass.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Literal, NamedTuple

from console.drills.drill_session import DrillSession, looks
from console.drills.message_log import MessageLog
from console.drills.record import Note, Record, Verdict
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted, interest
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.views import ClientDetail, ClientRow

PROBES = 3
WATCH_SECONDS = 5  # how long its sending is counted, unblocked and then blocked
IN_FLIGHT_SECONDS = 1  # for what was on its way before it could have read the first reject
RETRIES_ALLOWED = 2  # nothing tells a client that a block is lifted, so it has to try now and then
SETTLE_SECONDS = 5  # after a logon, for recovering and for posting its interest again
_TAP_EVERY_SECONDS = 0.02


class Finding(NamedTuple):
    verdict: Verdict
    evidence: str


async def preview(control: ControlClient, client: str) -> str:
    """What certifying would do. Raises `Refused` if it cannot be done."""
    row = (await control.ask(verbs.Client(client=client))).client
    if not _connected(row):
        raise Refused(f"{row.id} is not logged on; connect your program first, and leave it trading")
    blocks = [block for block in (await control.ask(verbs.Blocks())).rows if row.efid in block.efids]
    if blocks:
        raise Refused(f"{row.efid} has a block or a trip in force; lift it with `{blocks[0].command}`")
    if row.fault:
        raise Refused(f"{row.id} has a fault on its link; lift it with `fault {row.id} clear`")
    return (
        f"This silences {row.id} until it is logged off, cuts its connection, and then pulls the Kill Switch "
        f"on it with a block, which is lifted again. It will lose its {interest(row.quotes, row.orders)}."
    )


async def certify(control: ControlClient, client: str, record: Record, patience: float) -> None:
    """`patience` is how many seconds the client has to log on again, and to send again."""
    await preview(control, client)
    row = (await control.ask(verbs.Client(client=client))).client
    async with DrillSession(control, record, {row.efid}) as session:
        exam = Examination(session, row, patience)
        points: dict[str, Callable[[], Awaitable[Finding]]] = {
            "answers heartbeats in time": exam.heartbeats,
            "comes back after a silence": lambda: exam.outage("silence"),
            "comes back after a drop": lambda: exam.outage("drop"),
            "recovers the cancels that it missed": exam.recovery,
            "stops sending while blocked": exam.restraint,
            "resumes afterwards": exam.resumption,
        }
        for point, examine in points.items():
            record.tell(Note("waiting", point))
            try:
                finding = await examine()
            except Refused as obstacle:
                finding = Finding("not shown", str(obstacle))
            record.tell(Note(finding.verdict, f"{point}: {finding.evidence}"))
            record.check(point, *finding)


class Examination:
    """A point raises `Refused` if it cannot be exercised."""

    def __init__(self, session: DrillSession, row: ClientRow, patience: float) -> None:
        self._session = session
        self._client, self._efid = row.id, row.efid
        self._patience = patience
        self._log = MessageLog(session, row.id)
        self._given_up = False
        self._usual_rate = 0  # messages in WATCH_SECONDS
        self._recoveries: list[Finding] = []
        self._blocked = self._refused = False

    async def heartbeats(self) -> Finding:
        first, times = await self._present(), []
        await asyncio.sleep(WATCH_SECONDS)  # undisturbed, for comparing with later
        row = await self._session.row(self._client)
        self._usual_rate = row.accepted + row.rejects - first.client.accepted - first.client.rejects
        for logoff in await self._session.events("logoff", client=self._client):
            if logoff.facts["cause"] == "timeout":
                return Finding("fail", f"with its link undisturbed, it was {logoff.text.partition(';')[0]}")
        for _ in range(PROBES):
            answer = await self._probe(row)
            if isinstance(answer, Finding):
                return answer
            times.append(answer)
        return Finding(
            "pass", f"answered {PROBES} requests, the slowest in {max(times) * 1_000:.1f} ms; {first.policy}"
        )

    async def outage(self, fault: Literal["silence", "drop"]) -> Finding:
        await self._present()
        await self._until(lambda now: bool(now.client.quotes or now.client.orders), SETTLE_SECONDS)
        seen = len(await self._session.events("logoff", client=self._client))
        before, missed = await self._log.start(), 0
        await self._session.act(verbs.Fault(client=self._client, kind=fault))
        if fault == "silence" and before.resting and not any(order.at_risk for order in before.resting):
            with suppress(Refused):  # its rule would cancel nothing, so it is given something to miss
                await self._session.act(verbs.Cancel(client=self._client, order=before.resting[0].id))
                missed = 1

        def returned(now: ClientDetail) -> bool:
            return now.client.logons > before.client.logons

        deadline = (before.ladder[-1].at if before.ladder else 0) + SETTLE_SECONDS
        if not await self._until(lambda now: returned(now) or not _connected(now.client), deadline):
            raise Refused(f"it was still logged on {deadline:g} s into the {fault}")
        logoff = (await self._session.events("logoff", client=self._client))[seen]
        lost = f"{logoff.text.partition(';')[0]}; "
        if not await self._until(returned, self._patience):
            self._given_up = True
            notice = (await self._log.look()).notice or ""
            refusal = f" ({notice})" if notice.startswith("logon refused") else ""
            return Finding("fail", f"{lost}it had not logged on again {self._patience:g} s later{refusal}")
        logon = (await self._session.events("logon", client=self._client))[-1]
        if missed := missed + int(logoff.facts["quotes"]) + int(logoff.facts["orders"]):
            self._recoveries.append(await self._recovered(fault, missed, before.cancels_resent))
        away = (logon.time - logoff.time).total_seconds()
        return Finding("pass", f"{lost}it logged on again {away:.1f} s later")

    async def recovery(self) -> Finding:
        if not self._recoveries:
            raise Refused(
                "it never came back" if self._given_up else "it had nothing resting to be cancelled"
            )
        verdict: Verdict = "pass" if all(each.verdict == "pass" for each in self._recoveries) else "fail"
        return Finding(verdict, "; ".join(each.evidence for each in self._recoveries))

    async def restraint(self) -> Finding:
        start = (await self._present()).client
        await self._session.act(verbs.Kill(efid=self._efid, client=self._client, block=True))
        self._blocked = True
        self._refused = await self._until(lambda now: _met_block(start, now.client), self._patience)
        if not self._refused:
            raise Refused(f"it sent no order or quote under {self._efid} in {self._patience:g} s of a block")
        await asyncio.sleep(IN_FLIGHT_SECONDS)
        told = await self._session.row(self._client)
        await asyncio.sleep(WATCH_SECONDS)
        end = await self._session.row(self._client)
        if end.logons != start.logons or not _connected(end):
            raise Refused("it did not stay logged on while it was blocked")
        tries = end.rejects - told.rejects
        evidence = (
            f"once told of the block it sent {counted(tries, 'more order or quote message')} in "
            f"{WATCH_SECONDS} s, against {self._usual_rate:,} unblocked; {RETRIES_ALLOWED} are allowed"
        )
        if tries > RETRIES_ALLOWED:
            return Finding("fail", evidence)
        if 0 < self._usual_rate <= tries:
            raise Refused(f"it sends too seldom to tell: {evidence}")
        return Finding("pass", evidence)

    async def resumption(self) -> Finding:
        if not self._blocked:
            raise Refused("it could not be blocked")
        before = await self._session.row(self._client)
        await self._session.act(verbs.Unblock(efid=self._efid))
        async for gone in looks(self._patience):
            if (await self._session.row(self._client)).accepted > before.accepted:
                return Finding("pass", f"a new order or quote was accepted {gone:.1f} s after the block")
        if not self._refused:
            raise Refused("it sent nothing during the block or after it")
        return Finding("fail", f"nothing new was accepted in the {self._patience:g} s after the block")

    async def _probe(self, row: ClientRow) -> float | Finding:
        """The round trip, or why there was none."""
        tap, x = self._log, row.x or 0
        await tap.start()
        await self._session.ask(verbs.Probe(client=row.id, reason="drill: certify"))
        await self._until(lambda now: tap.round_trip() is not None, x + IN_FLIGHT_SECONDS)
        seconds = tap.round_trip()
        if seconds is not None and seconds <= x:
            return seconds
        now = await self._session.row(row.id)
        if seconds is None and not tap.complete and _connected(now) and now.logons == row.logons:
            raise Refused("it sends too much for its response to be picked out; slow it down")
        return Finding("fail", f"a heartbeat request got no response with its id within {x:g} s")

    async def _recovered(self, fault: str, missed: int, resent_before: int) -> Finding:
        reset = (self._log.sent("Logon") or {}).get("ResetSeqNumFlag") == "Y"
        await self._until(lambda now: reset or now.cancels_resent - resent_before >= missed, SETTLE_SECONDS)
        fetched = min(missed, (await self._log.look()).cancels_resent - resent_before)
        evidence = f"after the {fault} it fetched {fetched:,} of {counted(missed, 'cancel')}"
        if reset:
            evidence += ", having reset its sequence numbers (141=Y) instead of asking for a resend"
        elif request := self._log.sent("ResendRequest"):
            evidence += f", by a ResendRequest from {request.get('BeginSeqNo')}"
        elif last_seq := (self._log.sent("logon") or {}).get("last_seq"):
            evidence += f", by logging on with last_seq {last_seq}"
        return Finding("pass" if fetched == missed else "fail", evidence)

    async def _present(self) -> ClientDetail:
        if not await self._until(lambda now: _connected(now.client), 0 if self._given_up else self._patience):
            self._given_up = True
            raise Refused("it was not logged on")
        self._given_up = False
        return await self._log.look()

    async def _until(self, holds: Callable[[ClientDetail], bool], within: float) -> bool:
        async for _ in looks(within, _TAP_EVERY_SECONDS):
            if holds(await self._log.look()):
                return True
        return False


def _connected(row: ClientRow) -> bool:
    return row.state in ("live", "late")


def _met_block(before: ClientRow, now: ClientRow) -> bool:
    return now.rejects > before.rejects and (now.last_reject or "").startswith("blocked")
