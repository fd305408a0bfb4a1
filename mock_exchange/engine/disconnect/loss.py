"""What losing a client cancels. Its quotes always go; a rule decides only about its orders."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.orders import TimeInForce

Cause = Literal[
    "timeout",
    "connection lost",
    "logout",
    "operator",
    "slow reader",
    "protocol",
    "exchange restart",
    "reload",
]


class Loss(NamedTuple):
    code: str
    label: str
    cancels: Callable[[TimeInForce, Capacity], bool]
