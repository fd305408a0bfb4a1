"""What a control that keeps count must offer. The state calls these as it applies events."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple

from mock_exchange.config.model import Client, Config, Firm
from mock_exchange.engine.records.blocks import Actor, Block, Blocks, Reset
from mock_exchange.engine.records.orders import Order, Scope

FORGOTTEN_AT_ONCE = 64  # expired entries that a rolling window drops for each new one


class Gauge(NamedTuple):
    control: Literal["risk-monitor", "daily-limit", "duplicate"]
    scope: Scope
    measure: str
    window_seconds: float | None
    used: float
    limit: float
    tripped: bool


class Control:
    """Override what applies. A hook returns the trips that have just fallen due."""

    name: ClassVar[str]  # the key under which a snapshot stores it

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks

    def configure(self, config: Config) -> None:
        """Take on new settings, keeping the counts that still apply."""

    def explain(self, client: Client, firm: Firm) -> str | None:
        """The refusal that some of this client's orders would meet now."""
        return None

    def entered(self, order: Order, now: int) -> Sequence[Block]:
        """An order, or a replace, was accepted."""
        return ()

    def executed(self, order: Order, contracts: int, price: int, now: int) -> Sequence[Block]:
        return ()

    def tripped(self, block: Block, now: int) -> Sequence[Block]:
        return ()

    def reset(self, reset: Reset, by: Actor) -> None:
        pass

    def end_day(self) -> None:
        pass

    def shift(self, by: int) -> None:
        """The wall clock has stepped by so much, and a rolling window must slide on as if it had not."""

    def gauges(self, now: int) -> Iterator[Gauge]:
        """Must change nothing: looking is not an event."""
        return iter(())

    def save(self) -> bytes:
        return b""

    def load(self, saved: bytes) -> None:
        """Called after `configure`."""


def having(hook: str, controls: Iterable[Control]) -> list[Control]:
    """The controls that override a hook. Every order passes each hook, so the rest are not called."""
    return [control for control in controls if getattr(type(control), hook) is not getattr(Control, hook)]
