"""What the exchange knows of one client application, connected or not."""

from collections import defaultdict, deque
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from mock_exchange.config.model import Capacity, Client, Firm
from mock_exchange.engine.activity import Activity
from mock_exchange.engine.controls import cancel_on_disconnect
from mock_exchange.engine.disconnect import technical
from mock_exchange.engine.disconnect.heartbeat import Policy
from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.events import Cause, Numbers, StaleFill
from mock_exchange.engine.orders import Order, Side, TimeInForce

ClientState = Literal["offline", "live", "late", "logged-off"]

LOSSES = {loss.label: loss for loss in (*technical.LOSSES, *cancel_on_disconnect.LOSSES.values())}

FINISHED_ORDERS_KEPT = 1_000  # for order status, and to tell "too late" from "unknown"


class ClientStatus(Struct):
    """The part of an account that a snapshot stores as it is."""

    state: ClientState = "offline"
    policy: Policy | None = None
    cancel_day_orders: bool = False
    deadline: int | None = None  # while late
    logoff_cause: Cause | None = None
    notice: str | None = None  # why it is away
    logons: int = 0
    accepted: int = 0  # orders, replaces and quote messages
    fills: int = 0
    contracts: int = 0
    notional: int = 0
    rejects: int = 0
    last_reject: str | None = None
    stale: list[StaleFill] = field(default_factory=list)
    numbers: Numbers = field(default_factory=Numbers)
    activity: Activity = field(default_factory=Activity)

    def shift(self, by: int) -> None:
        """The wall clock has stepped by so much."""
        if self.numbers.heard:
            self.numbers = replace(self.numbers, heard=self.numbers.heard + by)
        self.deadline = self.deadline and self.deadline + by
        self.stale = [replace(fill, time=fill.time + by) for fill in self.stale]
        self.activity.shift(by)


class Account:
    def __init__(self, client: Client, firm: Firm) -> None:
        self.client = client
        self.firm = firm
        self.status = ClientStatus(cancel_day_orders=client.cancel_day_orders)
        self.orders: dict[str, Order] = {}
        self.quotes: dict[tuple[str, str, Side], Order] = {}  # by EFID, series and side
        self.kinds: defaultdict[tuple[TimeInForce, Capacity], int] = defaultdict(int)  # of its orders
        self.finished: deque[Order] = deque(maxlen=FINISHED_ORDERS_KEPT)

    @property
    def logged_on(self) -> bool:
        return self.status.state in ("live", "late")

    def loss(self, cause: Cause = "timeout") -> Loss:
        if self.client.disconnect_rule == "port":
            return cancel_on_disconnect.LOSSES[self.client.cancel_on_disconnect]
        return technical.loss(self.status.cancel_day_orders, cause)

    def at_risk(self, cause: Cause) -> list[Order]:
        cancels = self.loss(cause).cancels
        return [*self.quotes.values(), *(o for o in self.orders.values() if cancels(o.tif, o.capacity))]

    def orders_at_risk(self) -> int:
        cancels = self.loss().cancels
        return sum(count for kind, count in self.kinds.items() if cancels(*kind))
