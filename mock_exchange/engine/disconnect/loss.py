"""What losing a client cancels. Its quotes always go; a rule decides only about its orders."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.orders import TimeInForce
from mock_exchange.engine.records.terms import Denied

Cause = Literal[
    "timeout",
    "connection lost",
    "logout",
    "operator",
    "slow reader",
    "protocol",
    "exchange restart",
    "reload",
    "failover",
]
# Causes that say nothing against the client or its link.
NO_FAULT: tuple[Cause, ...] = ("logout", "exchange restart", "reload", "failover")


class Loss(NamedTuple):
    code: str
    label: str
    cancels: Callable[[TimeInForce, Capacity], bool]

    def stale(self) -> Denied:
        """The refusal for an order or a quote that was sent before this loss, and is read only after it."""
        return Denied(self.code, "it was sent before the client was lost, and would have been cancelled then")
