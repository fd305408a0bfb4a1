"""The points about a client's link: its heartbeats, its return after an outage, and its recovery."""

from contextlib import suppress
from typing import Literal

from console.drills.certify.observer import Finding, Observer, is_connected
from console.drills.drill_session import DrillSession
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.answers.market import OrderRow

PROBES = 3


class Links:
    def __init__(self, observer: Observer, session: DrillSession) -> None:
        self._observer, self._session = observer, session
        self._client, self._timing, self._dialect = observer.row.id, observer.timing, observer.dialect
        self._recoveries: list[Finding] = []

    async def heartbeats(self) -> Finding:
        observer, times = self._observer, []
        await observer.await_logon()
        policy = (await self._session.ask(verbs.Client(client=self._client))).policy
        await observer.watch(observer.now)
        for logoff in await self._session.events("logoff", client=self._client):
            if logoff.facts["cause"] == "timeout":
                return Finding("fail", f"with its link undisturbed, it was {logoff.text.partition(';')[0]}")
        if self._dialect.heartbeat_request is None:
            return await self._unasked_heartbeats(policy)
        for _ in range(PROBES):
            if (seconds := await self._probe()) is None:
                wanted = "response with its id" if self._dialect.heartbeat_id else "response"
                return Finding("fail", f"a heartbeat request got no {wanted} within {observer.row.x:g} s")
            times.append(seconds)
        return Finding(
            "pass", f"answered {PROBES} requests, the slowest in {max(times) * 1_000:.1f} ms; {policy}"
        )

    async def outage(self, fault: Literal["silence", "drop"]) -> Finding:
        observer, session, timing = self._observer, self._session, self._timing
        await observer.await_logon()
        await observer.until(lambda: observer.row.quotes or observer.row.orders, timing.settle)
        before, missed = await session.ask(verbs.Client(client=self._client)), 0
        await observer.start(inbound=(self._dialect.logon, self._dialect.resend_request))
        earlier = {event.seq for event in await session.events("logoff", client=self._client)}
        resent_before = observer.cancels_resent
        await session.act(verbs.Fault(client=self._client, kind=fault))
        replayed = self._replayed(before.resting)
        if fault == "silence" and replayed and not any(order.at_risk for order in replayed):
            missed = await self._cancel_one()

        deadline = (before.ladder[-1].at if before.ladder else 0) + timing.settle
        await observer.first(lambda deed: deed.kind == "logoff", deadline)
        logoffs = await session.events("logoff", client=self._client)
        logoff = next((event for event in logoffs if event.seq not in earlier), None)
        if logoff is None:
            raise Refused(f"it was still logged on {deadline:g} s into the {fault}")
        lost = f"{logoff.text.partition(';')[0]}; "
        if not await observer.until(lambda: observer.has_returned, timing.patience):
            observer.is_given_up = True
            notice = (await session.ask(verbs.Client(client=self._client))).notice or ""
            refusal = f" ({notice})" if notice.startswith("logon refused") else ""
            return Finding("fail", f"{lost}it had not logged on again {timing.patience:g} s later{refusal}")
        logon = (await session.events("logon", client=self._client))[-1]
        quotes = int(logoff.facts["quotes"]) if self._dialect.replays_quotes else 0
        if missed := missed + quotes + int(logoff.facts["orders"]):
            self._recoveries.append(await self._recovered(fault, missed, resent_before))
        away = (logon.time - logoff.time).total_seconds()
        return Finding("pass", f"{lost}it logged on again {away:.1f} s later")

    async def recovery(self) -> Finding:
        if not self._recoveries:
            is_gone = self._observer.is_given_up
            what = "nothing" if self._dialect.replays_quotes else "no order"
            raise Refused("it never came back" if is_gone else f"it had {what} resting to be cancelled")
        is_whole = all(each.verdict == "pass" for each in self._recoveries)
        return Finding("pass" if is_whole else "fail", "; ".join(each.evidence for each in self._recoveries))

    def _replayed(self, resting: list[OrderRow]) -> list[OrderRow]:
        """The resting orders and quotes whose cancels the client could fetch on its protocol."""
        return [each for each in resting if each.kind == "order" or self._dialect.replays_quotes]

    async def _cancel_one(self) -> int:
        """Cancel one order, so that a client whose rule cancels nothing has something to miss.

        Returns how many.
        """
        for order in self._replayed((await self._session.ask(verbs.Client(client=self._client))).resting):
            with suppress(Refused):  # it has just traded
                await self._session.act(verbs.Cancel(client=self._client, order=order.id))
                return 1
        return 0

    async def _unasked_heartbeats(self, policy: str) -> Finding:
        """It has not been logged off. It passes if it was never even late."""
        observer = self._observer
        observer.require_same_session("while it was watched")
        if await self._session.events("late", client=self._client):
            return Finding(
                "fail", f"with its link undisturbed, it fell silent for long enough to be late; {policy}"
            )
        return Finding("pass", f"it was never late in {self._timing.watch:g} s; {policy}")

    async def _probe(self) -> float | None:
        """The round trip, if the response came in time."""
        observer, dialect, x = self._observer, self._dialect, self._observer.row.x or 0
        await observer.start([dialect.heartbeat_response], [dialect.heartbeat_request or ""])
        await self._session.ask(verbs.Probe(client=self._client, reason="drill: certify"))
        await observer.until(lambda: self._round_trip() is not None, x + self._timing.in_flight)
        seconds, is_present = self._round_trip(), is_connected(observer.row) and not observer.has_returned
        if seconds is None and observer.missed_messages and is_present:
            raise Refused("it sends too much for its response to be picked out; slow it down")
        return seconds if seconds is not None and seconds <= x else None

    def _round_trip(self) -> float | None:
        """From the first heartbeat request to the response that names it."""
        request, key = None, self._dialect.heartbeat_id
        for message in self._observer.messages:
            if not message.inbound:
                request = request or message
            elif request and (key is None or message.fields.get(key) == request.fields.get(key)):
                return message.at - request.at
        return None

    async def _recovered(self, fault: str, missed: int, resent_before: int) -> Finding:
        observer, dialect = self._observer, self._dialect

        def fetched() -> int:
            return min(missed, observer.cancels_resent - resent_before)

        def gave_up() -> str:
            return dialect.gave_up(observer.latest(dialect.logon))

        await observer.until(lambda: gave_up() or fetched() == missed, self._timing.settle)
        how = gave_up() or dialect.asked(
            observer.latest(dialect.logon), observer.latest(dialect.resend_request)
        )
        evidence = f"after the {fault} it fetched {fetched():,} of {counted(missed, 'cancel')}"
        return Finding("pass" if fetched() == missed else "fail", f"{evidence}, {how}" if how else evidence)
