"""Block New Orders: C2 Rule 6.14(c)(8). Resting interest stays, and can trade."""

from mock_exchange.engine.events import Blocked
from mock_exchange.engine.records.blocks import Actor, Block, Blocks
from mock_exchange.engine.records.orders import Scope


def block(scope: Scope, by: Actor, now: int) -> Blocked:
    """Reading: the firm may lift a block of this kind that it set itself."""
    why = f"{by.name} blocked new orders and quotes for {scope}"
    return Blocked(Block("block", scope, why, now, by.role == "firm", by, keyed_by_actor=True))


def named_by(scope: Scope, blocks: Blocks) -> list[Block]:
    """The blocks, of this kind or a Kill Switch's, that unblocking a firm or one EFID is about."""
    return [
        block
        for block in blocks
        if not block.is_trip
        and not set(scope.efids).isdisjoint(block.scope.efids)
        and (scope.whole_firm or not block.scope.whole_firm)
    ]
