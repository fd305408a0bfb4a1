"""A blocked firm asks to be let back in. The request is a note on its incident, and calls the desk."""

from mock_exchange.basics.errors import Refused
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import FirmAction, Plan
from mock_exchange.control.verbs.incidents import require_room_for_a_note
from mock_exchange.engine.events import IncidentChanged
from mock_exchange.engine.records.blocks import Block
from mock_exchange.engine.records.incidents import Assessed, Episode, Incident, Remarked, Stop
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.state import State


class RequestUnblock(FirmAction, kw_only=True, frozen=True):
    """Ask the Trade Desk to lift a block that your firm cannot. Say what you have mended, with --reason."""

    name = "request-unblock"

    def plan(self, session: OperatorSession) -> Plan:
        state, scope = session.source.state, session.scope(self.efid, self.firm)
        blocks = [each for each in state.blocks if not set(scope.efids).isdisjoint(each.scope.efids)]
        block = next((each for each in blocks if not each.yields_to_firm), None)
        if block is None:
            raise Refused(
                f"{scope} is not blocked"
                + " by the Trade Desk; the firm can lift what `blocks` lists by itself" * bool(blocks)
            )
        actor, incident = session.actor(), _incident_holding(state, scope)
        if incident:
            require_room_for_a_note(incident, actor)
        number = incident.id if incident else state.incidents.last_id + 1
        why = f": {self.reason.strip()}" * bool(self.reason.strip())
        request = Remarked(actor, f"asks for {scope} to be let back in{why}", asks_for=scope.efids)

        def perform() -> None:
            if incident is None:  # a block by itself is no incident, until somebody is waiting on it
                episode = _episode_of(block, state.seq + 1)
                session.emit(IncidentChanged(number, Assessed("block", episode.subject, episode, opens=True)))
            session.emit(IncidentChanged(number, request))

        what = f"the Trade Desk to let {scope} back in, on incident {number}."
        return Plan(f"This asks {what}", f"Asked {what}", perform)


def _incident_holding(state: State, scope: Scope) -> Incident | None:
    """The latest incident in which one of the scope's EFIDs is waiting to be let back in."""
    episodes = filter(None, map(state.incidents.episode, sorted(state.incidents.unsettled(scope.efids))))
    waiting = [each.id for each in episodes if each.back is None and each.stop and each.stop.how == "block"]
    return state.incidents.of_episode(waiting[-1]) if waiting else None


def _episode_of(block: Block, number: int) -> Episode:
    scope, since = block.scope, block.since
    return Episode(
        number,
        "block",
        scope.client or "+".join(scope.efids),
        since,
        since,
        scope.firm,
        scope.efids,
        scope.client,
        stop=Stop(since, "block", block.id),
        ended=since,
    )
