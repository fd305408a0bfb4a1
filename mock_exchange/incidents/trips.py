"""Trips. Each is contained from the start, and belongs to a runaway's incident if that brought it about."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.alerts.limits import subject_of
from mock_exchange.engine import events
from mock_exchange.engine.market.ledger import Trade
from mock_exchange.engine.records.activity import Cost
from mock_exchange.engine.records.incidents import LOOK_BACK, Episode, Incident, Stop
from mock_exchange.incidents.filing import Filing
from mock_exchange.incidents.runaways import Runaways

TRIPS_REMEMBERED = 50  # a trip can come seconds before the runaway that caused it is noticed
TRADES_A_STEP = 200


class _Side(NamedTuple):
    trade: Trade
    client: str
    given_away: float | None


class Trips:
    def __init__(self, filing: Filing, runaways: Runaways) -> None:
        self._filing = filing
        self._runaways = runaways
        self._state = filing.state
        self._incidents = filing.incidents
        self._recent: deque[tuple[int, set[str]]] = deque(maxlen=TRIPS_REMEMBERED)  # with who provoked each

    def tripped(self, event: events.Tripped, last_trade: int) -> Iterator[None]:
        block, scope = event.block, event.block.scope
        start = event.time - (block.window or LOOK_BACK)
        episode = Episode(
            event.seq,
            "trip",
            subject_of(block),
            start,
            event.time,
            scope.firm,
            scope.efids,
            scope.client,
            event.seq,
            control=block.kind,
            stop=Stop(event.time, "block", self._state.blocks.in_force(block).id),
            ended=event.time,
        )
        sides: list[_Side] = []
        # A client that traded towards the limit had a hand in the trip, even if a colleague reached it.
        provoked_by = {scope.client} if scope.client else set()
        trades = itertools.takewhile(
            lambda trade: trade.time >= start, reversed(self._state.ledger.trades.copy())
        )
        while some := list(itertools.islice(trades, TRADES_A_STEP)):
            found = [side for trade in some if trade.number <= last_trade for side in _sides(episode, trade)]
            sides += found
            provoked_by.update(side.client for side in found)
            yield
        if sides:
            last = sides[0].trade
            provoked_by |= {last.buying_client, last.selling_client} if last.time == event.time else set()
        episode = replace(
            self._filing.with_alerts(episode, "trip"),
            began=sides[-1].trade.time if sides else event.time,
            cost=Cost.of((trade.price * trade.quantity, given_away) for trade, _, given_away in sides),
        )
        self._recent.append((episode.id, provoked_by))
        runaways = (self._runaways.running_at(client, episode.began) for client in sorted(provoked_by))
        runaway = next(filter(None, runaways), None)
        cause = runaway and self._incidents.of_episode(runaway.id)
        self._filing.file(episode, *((cause.kind, cause.subject) if cause else ("trip", episode.subject)))
        self.judge(episode)

    def judge(self, episode: Episode) -> None:
        """Bring a trip's episode up to date.

        This also serves a block that an incident has been opened for.
        """
        blocks = self._state.blocks
        if not episode.stop or episode.back is not None or blocks.has_id(episode.stop.hold):
            return
        others = blocks.touching(episode.client or "", episode.efids) if episode.trouble == "block" else ()
        if all(block.yields_to_firm for block in others):  # the desk's blocks may be stacked
            self._filing.update(replace(episode, back=self._state.now))

    def claim_for(self, incident: Incident, runaway: Episode) -> None:
        """Move into a runaway's incident the trips that it brought about before it was noticed."""
        for number, provoked_by in self._recent:
            trip, home = self._incidents.episode(number), self._incidents.of_episode(number)
            if (
                trip
                and home
                and home.kind == "trip"
                and runaway.subject in provoked_by
                and trip.noticed >= runaway.began
            ):
                self._filing.file(trip, incident.kind, incident.subject)


def _sides(episode: Episode, trade: Trade) -> Iterator[_Side]:
    """Each side of the trade that is the episode's."""
    if episode.covers(trade.buying_client, trade.buyer, trade.time):
        yield _Side(trade, trade.buying_client, trade.given_away("buy"))
    if episode.covers(trade.selling_client, trade.seller, trade.time):
        yield _Side(trade, trade.selling_client, trade.given_away("sell"))
