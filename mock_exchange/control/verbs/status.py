"""The exchange at a glance, and what only a console asks."""

from collections import Counter

from mock_exchange.control.floor import ReplayFloor
from mock_exchange.control.seat import Seat
from mock_exchange.control.verb import Verb
from mock_exchange.control.verbs.settings import LIVE_KEYS
from mock_exchange.control.views import Names, StatusView
from mock_exchange.errors import Refused
from mock_exchange.times import read_time
from mock_exchange.units import to_datetime

SERIES_COMPLETED = 2_000
SPEEDS = (1 / 16, 1_024)


class Status(Verb[StatusView], kw_only=True, frozen=True):
    """Show the exchange's totals. Exits 0 only if it answers."""

    name = "status"
    reply = StatusView

    async def answer(self, seat: Seat) -> StatusView:
        floor, accounts = seat.floor, seat.accounts()
        states = Counter(account.standing.state for account in accounts.values())
        quotes = sum(len(account.quotes) for account in accounts.values())
        if seat.identity.role == "firm":
            trades = sum(account.standing.fills for account in accounts.values())
            rate = [sum(counts) for counts in zip(*map(floor.pulse, accounts), strict=True)]
        else:
            trades, rate = floor.state.trades, floor.pulse(None)
        present = (other.identity for other in floor.seats if other.console)
        return StatusView(
            time=to_datetime(floor.now),
            comp_id=floor.state.config.venue.comp_id,
            live=states["live"],
            late=states["late"],
            logged_off=states["logged-off"],
            offline=states["offline"],
            blocks=sum(seat.sees(block.scope.firm) for block in floor.state.blocks),
            orders=sum(len(account.orders) for account in accounts.values()),
            quotes=quotes,
            trades=trades,
            message_rate=rate,
            you=seat.identity,
            operators=sorted(
                {other.name for other in present if other.firm is None or seat.sees(other.firm)}
            ),
            host=floor.endpoints.host,
            fix_port=floor.endpoints.fix_port,
            cmi_port=floor.endpoints.cmi_port,
            demo=bool(floor.simulated),
            halted=floor.halted,
            playback=floor.playback,
        )


class Completions(Verb[Names], kw_only=True, frozen=True):
    """What this operator might type as an argument."""

    name = "completions"
    reply = Names
    listed = False

    async def answer(self, seat: Seat) -> Names:
        state = seat.floor.state
        return Names(
            {
                "CLIENT": list(seat.accounts()),
                "EFID": seat.efids(),
                "FIRM": seat.firms(),
                "UNDERLYING": list(state.config.venue.underlyings),
                "SERIES": sorted(state.books)[:SERIES_COMPLETED],
                "KEY": list(LIVE_KEYS),
            }
        )


class Playback(Verb[StatusView], kw_only=True, frozen=True):
    """Move a replay's play head."""

    name = "playback"
    reply = StatusView
    listed = False

    playing: bool | None = None
    speed: float | None = None
    step: int = 0  # 1 or -1
    seek: str | None = None
    incident: int = 0  # 1 or -1

    async def answer(self, seat: Seat) -> StatusView:
        if not isinstance(seat.floor, ReplayFloor):
            raise Refused("this exchange is live; `pitwatch replay` plays its journal")
        replay = seat.floor.replay
        if self.seek is not None:
            replay.seek(read_time(self.seek, replay.position))
        if self.step:
            replay.step(forward=self.step > 0)
        if self.incident and not replay.jump_to_incident(forward=self.incident > 0):
            raise Refused(f"there is no {'later' if self.incident > 0 else 'earlier'} incident")
        if self.speed is not None:
            replay.speed = min(max(self.speed, SPEEDS[0]), SPEEDS[1])
        if self.playing is not None:
            replay.playing = self.playing
        seat.listings.clear()
        return await Status().answer(seat)
