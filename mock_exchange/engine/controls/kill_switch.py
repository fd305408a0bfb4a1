"""Kill Switch: C2 Rule 6.14(c)(6), and the Risk Monitor engaged by hand: (4)(F)."""

from typing import Literal, Protocol

from msgspec.structs import replace

from mock_exchange.engine.events import Killed, KillRequest
from mock_exchange.engine.records.bins import Bin, tally
from mock_exchange.engine.records.blocks import Actor, Block
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.sweeps import select

# The kind of block that a kill leaves behind it. A lockout is a firm's own, and the firm lifts it by a reset.
Hold = Literal["kill-switch", "risk-monitor", "lockout"]


class Interest(Protocol):
    """What a kill needs to know of the state."""

    now: int

    def bins_in(self, scope: Scope) -> list[Bin]: ...
    def resting_under(self, firm: str, efids: tuple[str, ...]) -> int: ...


def kill(
    state: Interest, scope: Scope, by: Actor, hold: Hold | None, request: KillRequest | None = None
) -> Killed:
    bins = state.bins_in(scope)
    kept = state.resting_under(scope.firm, scope.efids) - tally(bins).total
    code, deed = (
        ("risk-monitor", "engaged the Risk Monitor")
        if hold == "risk-monitor"
        else ("kill-switch", "pulled the Kill Switch")
    )
    held = Scope(scope.firm, (), underlying=scope.underlying) if hold == "lockout" else scope
    # One block for each EFID and group, so that each can be lifted by itself.
    groups: list[tuple[int, ...]] = [(group,) for group in scope.groups] or [()]
    scopes = [
        replace(held, efids=(efid,), whole_firm=False, groups=each) for efid in scope.efids for each in groups
    ]
    firm_may_lift = hold != "kill-switch" and by.role == "firm"
    blocks = [
        Block(hold, each, f"{by.name} {deed} for {each}", state.now, firm_may_lift, by, keyed_by_actor=True)
        for each in scopes
        if hold
    ]
    reason = f"{code}: {by.name} {deed} for {scope}"
    return Killed(scope, by, kept, blocks, request, reason=reason, **select(bins))
