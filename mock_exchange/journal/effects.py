"""What an event did to the blocks and halts in force, as typed facts for its audit entry."""

from collections.abc import Callable

from mock_exchange.engine import events
from mock_exchange.engine.records.blocks import Block
from mock_exchange.journal.audit import Effect


def for_one(block: str, client: str | None) -> str:
    """The id that counts as lifted when a block releases one client, and still holds the rest."""
    return f"{block} for {client}"


def effect_of(event: events.Event, name: Callable[[Block], str]) -> Effect | None:
    """`name` gives what a block is known by, the same when it is set and when it is lifted."""
    match event:
        case events.Killed(blocks=blocks):
            return Effect(sets=tuple(map(name, blocks)))
        case events.Blocked(block):
            return Effect(sets=(name(block),))
        case events.Tripped(block):
            return Effect(sets=(name(block),), control=block.kind, window=block.window)
        case events.Lifted(blocks=blocks, spared=spared, client=client):
            return Effect(lifts=(*map(name, blocks), *(for_one(name(block), client) for block in spared)))
        case events.Halted(underlying):
            return Effect(sets=(events.halt_id(underlying),))
        case events.Resumed(underlying):
            return Effect(lifts=(events.halt_id(underlying),))
    return None
