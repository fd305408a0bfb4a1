"""What the exchange knows of one client application, connected or not."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from operator import attrgetter, indexOf

from msgspec import Struct, field
from msgspec.structs import replace

from mock_exchange.basics.vocabulary import ClientState
from mock_exchange.config.model import Client, Firm
from mock_exchange.engine.controls import cancel_on_disconnect
from mock_exchange.engine.disconnect import technical
from mock_exchange.engine.disconnect.heartbeat import Policy
from mock_exchange.engine.disconnect.loss import Cause, Loss
from mock_exchange.engine.events import Held, Numbers, StaleFill, stale_totals
from mock_exchange.engine.records.activity import Activity
from mock_exchange.engine.records.bins import Bin, BinKey, orders_in, tally
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.sweeps import Removal

LOSSES = {loss.label: loss for loss in (*technical.LOSSES, *cancel_on_disconnect.LOSSES.values())}

FINISHED_ORDERS_KEPT = 1_000  # for order status, and to tell "too late" from "unknown"
_NUMBER = attrgetter("number")
STALE_FILLS_KEPT = 200  # for the timeline of a logoff; the totals are always whole


class ClientStatus(Struct, gc=False):
    """The part of an account that a snapshot stores as it is."""

    state: ClientState = "offline"
    policy: Policy | None = None
    cancel_day_orders: bool = False
    deadline: int | None = None  # while late
    logoff_cause: Cause | None = None
    notice: str | None = None  # why it is not logged on
    logons: int = 0
    accepted: int = 0  # orders, replaces and quote messages
    fills: int = 0
    contracts: int = 0
    notional: int = 0  # in cents, which at 100 shares a contract is also its premium in dollars
    rejects: int = 0
    last_reject: str | None = None
    blocked_rejects: int = 0  # those of its rejects that a block or a trip made
    stale: list[StaleFill] = field(default_factory=list)
    numbers: Numbers = field(default_factory=Numbers)
    activity: Activity = field(default_factory=Activity)
    away_since: int = 0  # for a drop copy: its last logoff, or else when the exchange first knew of it
    held: list[Held] = field(default_factory=list)  # messages that scripts are holding, oldest first

    def stale_since(self, heard: int) -> list[StaleFill]:
        """What has traded since then. The list is kept short, because events and snapshots hold it whole."""
        fills = self.stale
        if fills and fills[0].time <= heard:
            fills = [fill for fill in fills if fill.time > heard]
        if len(fills) <= STALE_FILLS_KEPT:
            return fills[:]
        *kept, last = fills[:STALE_FILLS_KEPT]
        rest = [replace(last, quantity=0), *fills[STALE_FILLS_KEPT:]]
        trades, contracts, premium = stale_totals(rest)
        return [*kept, replace(last, followed_by=(trades - 1, contracts, premium))]

    def shift(self, by: int) -> None:
        """The wall clock has stepped by so much."""
        if self.numbers.heard:
            self.numbers = replace(self.numbers, heard=self.numbers.heard + by)
        self.deadline = self.deadline and self.deadline + by
        self.away_since = self.away_since and self.away_since + by
        self.stale = [replace(fill, time=fill.time + by) for fill in self.stale]
        self.activity.shift(by)


class Account:
    def __init__(self, client: Client, firm: Firm) -> None:
        self.client = client
        self.firm = firm
        self.status = ClientStatus(cancel_day_orders=client.cancel_day_orders)
        self.order_count = 0
        self.quote_count = 0  # of sides
        self.orders: dict[str, Order] = {}  # by id, with any that a mass cancel has yet to remove
        self.bins: dict[BinKey, Bin] = {}
        self.outer_bins: dict[Bin, None] = {}
        self.sweeps: deque[Removal] = deque()  # what is still to be removed, oldest first
        self.finished: deque[Order] = deque(maxlen=FINISHED_ORDERS_KEPT)

    @property
    def logged_on(self) -> bool:
        return self.status.state in ("live", "late")

    def loss(self, cause: Cause = "timeout") -> Loss:
        if self.client.disconnect_rule == "port":
            return cancel_on_disconnect.LOSSES[self.client.cancel_on_disconnect]
        return technical.loss(self.status.cancel_day_orders, cause)

    def restate_finished(self, order: Order) -> None:
        """Replace the record of a finished order, if it is among those that are kept."""
        with suppress(ValueError):
            self.finished[-1 - indexOf(map(_NUMBER, reversed(self.finished)), order.number)] = order

    def live_bins(self) -> list[Bin]:
        """Its outer bins, which hold all the rest. See `records/bins.py`."""
        return [each for each in self.outer_bins if each.size and not each.is_swept]

    def resting(self, *, quotes: bool) -> Iterator[Order]:
        """Its resting quotes if `quotes` is true, and otherwise its resting orders."""
        if quotes or self.sweeps:
            return orders_in(each for each in self.live_bins() if each.key.is_quote == quotes)
        return iter(self.orders.values())

    def at_risk(self, cause: Cause = "timeout") -> list[Bin]:
        cancels = self.loss(cause).cancels
        return [
            each for each in self.live_bins() if each.key.is_quote or cancels(each.key.tif, each.key.capacity)
        ]

    def orders_at_risk(self) -> int:
        return tally(self.at_risk()).orders if self.order_count else 0
