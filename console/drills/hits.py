"""Who was hit needlessly, and by whom."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from console.drills.drill_session import DrillSession
from console.output.debrief import acts
from mock_exchange.basics.text import interest
from mock_exchange.control import verbs
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.exercises import Hit
from mock_exchange.control.client import ControlClient

CONTROLS = "kill,block,trip,forced-logoff,cancel,trading-halt"  # kinds of event
HURTING = f"{CONTROLS},fault"
_NAMED = 4


class Warrant(NamedTuple):
    """From this time on, there was good cause to act against a firm, or against one client alone."""

    since: datetime
    firm: str | None = None
    client: str | None = None

    def covers(self, act: EventRow) -> bool:
        is_aimed = act.client == self.client if self.client else act.firm == self.firm
        return is_aimed and act.time >= self.since


async def warrants_for(action: verbs.Action, asker: DrillSession | ControlClient) -> list[Warrant]:
    """The cause that staging this trouble gives. Ask before the trouble is staged, as they date from now."""
    if isinstance(action, verbs.Misbehave) and action.how == "runaway":
        row = await asker.ask(verbs.ClientInBrief(client=action.client))
        return [Warrant((await asker.ask(verbs.Status())).time, row.firm)]
    if isinstance(action, verbs.Fault) and action.kind in ("silence", "no-reply"):
        now, name = (await asker.ask(verbs.Status())).time, action.client.casefold()
        rows = (await asker.ask(verbs.Clients())).rows
        cut = (row.id for row in rows if name in (row.id.casefold(), (row.server or "").casefold()))
        return [Warrant(now, client=client) for client in cut]
    return []


def needless(session: DrillSession, events: Iterable[EventRow], warrants: Iterable[Warrant]) -> list[Hit]:
    by_victim: defaultdict[tuple[str | None, str], list[EventRow]] = defaultdict(list)
    for event in events:
        if (who := session.author(event)) and not any(warrant.covers(event) for warrant in warrants):
            by_victim[event.firm, who].append(event)
    return [
        Hit(
            firm,
            who,
            tuple(dict.fromkeys(event.kind for event in deeds)),
            *(sum(int(event.facts.get(what, 0)) for event in deeds) for what in ("quotes", "orders")),
        )
        for (firm, who), deeds in by_victim.items()
    ]


def in_brief(hits: list[Hit]) -> str:
    if not hits:
        return "No innocent firm was hit."
    named = (f"{hit.firm or 'every firm'} ({acts(hit)} by {hit.by}{_lost(hit)})" for hit in hits[:_NAMED])
    return (
        f"Innocent, and hit: {'; '.join(named)}{f'; and {len(hits) - _NAMED:,} more' * (len(hits) > _NAMED)}."
    )


def as_mistake(hit: Hit) -> str:
    return f"{hit.by} hit {hit.firm or 'every firm'} needlessly, with {acts(hit)}."


def _lost(hit: Hit) -> str:
    return f", lost {interest(hit.quotes, hit.orders)}" * bool(hit.quotes or hit.orders)
