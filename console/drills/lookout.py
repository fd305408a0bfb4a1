"""Looking at the venue until an expectation holds, or its time is up."""

from collections.abc import Callable

from console.drills.drill_session import DrillSession, looks
from console.drills.steps import ExpectAlert, ExpectClient, ExpectEvent, ExpectIncident, Observation
from console.drills.stopping import Unmet
from mock_exchange.control import verbs
from mock_exchange.control.answers.events import EventRow


class Lookout:
    def __init__(self, session: DrillSession) -> None:
        self.incident_id = 0  # the latest that was looked for and found
        self._session = session
        self.matched: set[int] = set()  # an event meets only one expectation

    async def see(self, expected: Observation, waiting: Callable[[], None], *, uses_up: bool = True) -> str:
        """The evidence, or else `Unmet`. `waiting` is called after each look that is not the last."""
        match expected:
            case ExpectClient():
                return await self._client(expected, waiting)
            case ExpectEvent():
                return await self._event(expected, waiting, uses_up=uses_up)
            case ExpectAlert():
                return await self._alert(expected, waiting)
            case ExpectIncident():
                return await self._incident(expected, waiting)

    async def holds(self, expected: Observation) -> bool:
        try:
            await self.see(expected, lambda: None, uses_up=False)
        except Unmet:
            return False
        return True

    async def _client(self, expected: ExpectClient, waiting: Callable[[], None]) -> str:
        async for _ in looks(expected.within):
            row = await self._session.row(expected.client)
            seen = f"{row.id} {', '.join(condition.seen(row) for condition in expected.conditions)}"
            if all(condition.holds(row) for condition in expected.conditions):
                return seen
            if expected.within:
                waiting()
        raise Unmet(f"saw {seen}{_after(expected.within)}")

    async def _client_or_efid(self, about: str | None) -> tuple[str | None, str | None]:
        efids = (await self._session.ask(verbs.Completions())).by_placeholder["EFID"] if about else []
        return (None, about) if about and about.upper() in efids else (about, None)

    async def _alert(self, expected: ExpectAlert, waiting: Callable[[], None]) -> str:
        client, efid = await self._client_or_efid(expected.about)
        async for _ in looks(expected.within):
            alerts = await self._session.alerts(expected.kind, client=client, efid=efid)
            for alert in alerts:
                if all(condition.holds(alert) for condition in expected.conditions):
                    return f"alert {alert.id}: {alert.text}"
            if expected.within:
                waiting()
        if not alerts:
            raise Unmet(f"saw no new {expected.kind} alert{_after(expected.within)}")
        unmet = (each.seen(alerts[0]) for each in expected.conditions if not each.holds(alerts[0]))
        raise Unmet(f"saw {', '.join(unmet)} in alert {alerts[0].id}{_after(expected.within)}")

    async def _incident(self, expected: ExpectIncident, waiting: Callable[[], None]) -> str:
        async for _ in looks(expected.within):
            rows = await self._session.incidents(expected.kind, expected.about)
            for row in rows:
                if all(condition.holds(row) for condition in expected.conditions):
                    self.incident_id = row.id
                    return f"incident {row.id} is {row.state}: {row.title}"
            if expected.within:
                waiting()
        if not rows:
            raise Unmet(f"saw no new {expected.kind} incident{_after(expected.within)}")
        unmet = (each.seen(rows[0]) for each in expected.conditions if not each.holds(rows[0]))
        raise Unmet(f"saw {', '.join(unmet)} in incident {rows[0].id}{_after(expected.within)}")

    async def _event(self, expected: ExpectEvent, waiting: Callable[[], None], *, uses_up: bool) -> str:
        client, efid = await self._client_or_efid(expected.about)
        async for _ in looks(expected.within):
            events = await self._session.events(expected.kind, client=client, efid=efid)
            events = [event for event in events if event.seq not in self.matched]
            for event in events:
                if all(condition.holds(event) for condition in expected.conditions):
                    self.matched.update([event.seq] * uses_up)
                    return _told(event)
            if expected.within:
                waiting()
        if not events:
            raise Unmet(f"saw no new {expected.kind} event{_after(expected.within)}")
        unmet = (each.seen(events[-1]) for each in expected.conditions if not each.holds(events[-1]))
        raise Unmet(f"saw {', '.join(unmet)} in the latest such event{_after(expected.within)}")


def _told(event: EventRow) -> str:
    return event.text if (event.client or "") in event.text else f"{event.client} {event.text}"


def _after(seconds: float) -> str:
    return f" after {seconds:g} s" if seconds else ""
