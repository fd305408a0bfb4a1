"""What losing a client cancels. Its quotes always go; a rule decides only about its orders."""

from collections.abc import Callable
from typing import NamedTuple

from mock_exchange.config.model import Capacity
from mock_exchange.engine.orders import TimeInForce


class Loss(NamedTuple):
    code: str
    label: str
    cancels: Callable[[TimeInForce, Capacity], bool]
