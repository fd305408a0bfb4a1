"""The latest trades, and each EFID's position in each series over the trading day."""

from collections import defaultdict, deque
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import astuple

from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.events import Traded
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.prices import Market

TRADES_KEPT = 5_000


class Trade(Struct, frozen=True, array_like=True, gc=False):
    """Snapshots store this and `Position` by position, so new fields go last and have a default."""

    number: int
    time: int
    series: str
    price: int
    quantity: int
    aggressor: Side
    buyer: str  # EFIDs
    seller: str
    buying_client: str
    selling_client: str
    bid: int | None = None
    ask: int | None = None
    fair: Market | None = None  # if those two were crossed

    def given_away(self, side: Side) -> float | None:
        return (self.fair or Market(self.bid, self.ask)).given_away(side, self.price, self.quantity)


class Position(Struct, frozen=True, array_like=True, gc=False):
    efid: str
    series: str
    bought: int = 0  # contracts
    sold: int = 0
    paid: int = 0  # dollars of premium
    received: int = 0

    def plus(self, other: "Position", times: int = 1) -> "Position":
        pairs = zip(astuple(self)[2:], astuple(other)[2:], strict=True)
        return Position(self.efid, self.series, *(min(own + times * more, LARGEST) for own, more in pairs))

    def profit(self, midpoint: float | None) -> float | None:
        """Dollars of profit, if the open position were closed at the midpoint.

        None if that needs a market.
        """
        cash, net = self.received - self.paid, self.bought - self.sold
        if not net:
            return cash
        return None if midpoint is None else cash + net * midpoint


_FLAT = Position("", "")


class Ledger:
    def __init__(self) -> None:
        self.trades: deque[Trade] = deque(maxlen=TRADES_KEPT)
        self.positions: dict[tuple[str, str], Position] = {}  # by EFID and series
        self.net_contracts: defaultdict[str, int] = defaultdict(int)  # by EFID, over every series

    def record(self, event: Traded, number: int) -> None:
        resting, incoming = event.resting, event.incoming
        buy, sell = (incoming, resting) if incoming.side == "buy" else (resting, incoming)
        series, price, quantity, buyer, seller = buy.series, event.price, event.quantity, buy.efid, sell.efid
        self.trades.append(
            Trade(
                number,
                event.time,
                series,
                price,
                quantity,
                incoming.side,
                buyer,
                seller,
                buy.client,
                sell.client,
                event.bid,
                event.ask,
                event.fair if event.fair and event.market is event.fair else None,
            )
        )
        positions, premium = self.positions, price * quantity
        old = positions.get(key := (buyer, series), _FLAT)
        paid = old.paid + premium
        positions[key] = Position(
            buyer, series, old.bought + quantity, old.sold, paid if paid < LARGEST else LARGEST, old.received
        )
        old = positions.get(key := (seller, series), _FLAT)
        received = old.received + premium
        positions[key] = Position(
            seller,
            series,
            old.bought,
            old.sold + quantity,
            old.paid,
            received if received < LARGEST else LARGEST,
        )
        self.net_contracts[buyer] += quantity
        self.net_contracts[seller] -= quantity

    def take_back(self, parts: Iterable[Position]) -> None:
        """Take out of the positions what busts and adjustments have undone."""
        for part in parts:
            left = self.positions.get(key := (part.efid, part.series), _FLAT).plus(part, -1)
            if min(left.bought, left.sold, left.paid, left.received) < 0 or key not in self.positions:
                continue  # it was never counted, as a snapshot of format 1 kept no positions
            self.net_contracts[part.efid] -= part.bought - part.sold
            if left.bought or left.sold:
                self.positions[key] = left
            else:
                del self.positions[key]

    def end_day(self) -> None:
        self.positions = {}
        self.net_contracts.clear()

    def restore(self, positions: Iterable[Position]) -> None:
        for position in positions:
            self.positions[position.efid, position.series] = position
            self.net_contracts[position.efid] += position.bought - position.sold
