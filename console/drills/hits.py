"""Who was hit needlessly, and by whom."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from console.drills.drill_session import DrillSession
from console.output.debrief import acts
from mock_exchange.basics.text import interest
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.exercises import Hit

HURTING = "kill,block,trip,forced-logoff,fault,cancel,trading-halt"
_NAMED = 4


class Warrant(NamedTuple):
    """From this time on, there was good cause to act against a firm, or against one client alone."""

    since: datetime
    firm: str | None = None
    client: str | None = None

    def covers(self, act: EventRow) -> bool:
        is_aimed = act.client == self.client if self.client else act.firm == self.firm
        return is_aimed and act.time >= self.since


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
