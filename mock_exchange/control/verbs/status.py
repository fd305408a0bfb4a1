"""The exchange at a glance, and what only a console asks."""

import itertools
from collections import Counter

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.times import read_time
from mock_exchange.basics.units import DAY, to_datetime
from mock_exchange.config.tightening import CLIENT_KEYS
from mock_exchange.control.answers.status import Names, Presence, VenueStatus
from mock_exchange.control.incident_rows import incident_row, urgency, visible
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import ReplaySource
from mock_exchange.control.verb import Verb
from mock_exchange.control.verbs.alerts import unacknowledged
from mock_exchange.control.verbs.banner import banner
from mock_exchange.control.verbs.settings import LIVE_KEYS
from mock_exchange.gateways.protocols import GATEWAYS

SERIES_COMPLETED = 2_000
SPEEDS = (1 / 16, 1_024)


class Status(Verb[VenueStatus], kw_only=True, frozen=True):
    """Show the exchange's totals. Exits 0 only if it answers."""

    name = "status"
    reply = VenueStatus

    async def answer(self, session: OperatorSession) -> VenueStatus:
        source, accounts = session.source, session.accounts()
        states = Counter(account.status.state for account in accounts.values())
        quotes = sum(account.quote_count for account in accounts.values())
        if session.identity.role == "firm":
            trades = sum(account.status.fills for account in accounts.values())
            rate = [sum(counts) for counts in zip(*map(source.pulse, accounts), strict=True)]
        else:
            trades, rate = source.state.trades, source.pulse(None)
        present = _present(session)
        alerts, ports = unacknowledged(session), source.endpoints.ports
        incidents = list(visible(session, source.state.incidents.open.values()))
        worst, active = min(incidents, key=urgency, default=None), sum(each.harming > 0 for each in incidents)
        worst_row = incident_row(session, worst) if worst else None
        return VenueStatus(
            time=to_datetime(source.now),
            comp_id=source.state.config.venue.comp_id,
            live=states["live"],
            late=states["late"],
            logged_off=states["logged-off"],
            offline=states["offline"],
            blocks=sum(session.sees(block.scope.firm) for block in source.state.blocks),
            orders=sum(account.order_count for account in accounts.values()),
            quotes=quotes,
            trades=trades,
            message_rate=rate,
            you=session.identity,
            operators=[other.name for other in present],
            present=present,
            narration=source.narrations.edition,
            host=source.endpoints.host,
            fix_port=ports.get("fix"),
            cmi_port=ports.get("cmi"),
            boe_port=ports.get("boe"),
            fix_backup_port=source.endpoints.backups.get("fix"),
            boe_backup_port=source.endpoints.backups.get("boe"),
            gateways={GATEWAYS[name].title: port for name, port in ports.items()},
            demo=bool(source.simulated),
            halted=source.journal_failure,
            halted_underlyings=sorted(source.state.halts),
            trading_date=source.state.calendar.date_at(source.state.now),
            closed_until=to_datetime(source.state.next_open) if source.state.is_closed else None,
            playback=source.playback,
            alerts=len(alerts),
            newest_alert=max((alert.id for alert in alerts), default=None),
            banner=banner(session, worst_row, alerts),
            active=active,
            contained=len(incidents) - active,
            incident=worst_row,
        )


def _present(session: OperatorSession) -> list[Presence]:
    source = session.source
    dialogs = source.colleagues.open_dialogs(session.identity, source.now, staged=session.sees_causes)
    by_name = {other.identity.name: other.identity for other in source.connected if other.console}
    return [
        Presence(name, other.role, other.firm, dialogs.get(name))
        for name, other in sorted(by_name.items())
        if other.firm is None or session.sees(other.firm)
    ]


class Completions(Verb[Names], kw_only=True, frozen=True):
    """What this operator might type as an argument."""

    name = "completions"
    reply = Names
    listed = False

    async def answer(self, session: OperatorSession) -> Names:
        state = session.source.state
        return Names(
            {
                "CLIENT": list(session.accounts()),
                "CLIENT|SERVER": [*session.accounts(), *session.servers()],
                "EFID": session.efids(),
                "FIRM": session.firms(),
                "UNDERLYING": list(state.config.venue.underlyings),
                "SERIES": sorted(itertools.islice(state.resting.books, SERIES_COMPLETED)),
                "KEY": list(CLIENT_KEYS if session.identity.role == "firm" else LIVE_KEYS),
            },
            {efid: state.firm_of[efid].name for efid in session.efids()},
        )


class Playback(Verb[VenueStatus], kw_only=True, frozen=True):
    """Move a replay's play head."""

    name = "playback"
    reply = VenueStatus
    listed = False

    playing: bool | None = None
    speed: float | None = None
    step: int = 0  # 1 moves on by one event, and -1 moves back
    seek: str | None = None
    incident: int = 0  # 1 jumps to the next incident, and -1 to the previous

    async def answer(self, session: OperatorSession) -> VenueStatus:
        if not isinstance(session.source, ReplaySource):
            raise Refused("this exchange is live; `pitwatch replay` plays its journal")
        replay = session.source.replay
        if self.seek is not None:
            replay.seek(read_time(self.seek, replay.position, latest=max(replay.end, replay.start + DAY)))
        if self.step:
            replay.step(forward=self.step > 0)
        if self.incident and not replay.jump_to_incident(forward=self.incident > 0):
            raise Refused(f"there is no {'later' if self.incident > 0 else 'earlier'} incident")
        if self.speed is not None:
            replay.speed = min(max(self.speed, SPEEDS[0]), SPEEDS[1])
        if self.playing is not None:
            replay.playing = self.playing
        session.tables.clear()
        return await Status().answer(session)
