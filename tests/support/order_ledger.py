"""An account of every order, kept from the journal alone and with none of the engine's code."""

from msgspec.structs import astuple, replace

from mock_exchange.engine import events
from mock_exchange.engine.records.bins import key_of
from mock_exchange.engine.records.orders import HOUSE, Order


def _is_in(order, key):
    """A key that leaves out a group, a time or an expiry takes in every one."""
    own = key_of(order)
    return (
        astuple(own)[:7] == astuple(key)[:7]
        and key.group in (None, own.group)
        and key.expires in (None, own.expires)
        and key.expiry in ("", own.expiry)
        and (key.minute is None or 0 <= own.expires - key.minute < 60 * 10**9)
    )


class OrderLedger:
    def __init__(self):
        self.open = {}  # by number: the order as accepted, and what is left of it
        self.unreported = {}  # what a sweep has cancelled and not yet removed: what was left, by number
        self.last_number = 0
        self.trades = {}  # by number, those that stand: the event, and its price now
        self.traded = self.traded_before_today = 0
        self._proposed = {}

    def enter(self, event):
        self.last_number = max([self.last_number, *self.open])
        if isinstance(event, events.Accepted):
            self.open[event.order.number] = (event.order, event.order.quantity)
        elif isinstance(event, events.Replaced):
            old, left = self.open[event.order.number]
            self.open[old.number] = (event.order, left + event.order.quantity - old.quantity)
            if not self.open[old.number][1]:
                del self.open[old.number]
        elif isinstance(event, events.Quoted):
            self._close(event.withdrawn)
            self.open |= {quote.number: (quote, quote.open) for quote in event.posted}
        elif isinstance(event, events.Traded):
            self._trade(event)
            self.last_number = max(self.last_number, event.incoming.number)  # the house's is never open
            self.traded += 1
            self.trades[self.traded] = (event, event.price)
        elif isinstance(event, events.Proposed):
            prices = {each.number: each.price for each in event.breaks}
            self._proposed = prices if event.is_first else self._proposed | prices
        elif isinstance(event, events.Ruled):
            for number, price in self._proposed.items():
                trade, _ = self.trades.pop(number)
                self.trades |= {number: (trade, price)} if price else {}
        elif isinstance(event, events.BreakTold):
            for order in (event.resting, event.incoming):
                if order.number in self.open:  # no more of it is left than before
                    self.open[order.number] = (order, self.open[order.number][1])
        elif isinstance(event, events.Cancelled):
            self._close([event.order])
        elif isinstance(event, events.Requoted):
            self._requote(event)
        elif isinstance(event, events.Removed):
            for order in event.cancelled:
                assert self.unreported.pop(order.number) == order.open, "that is not what was cancelled"
        elif isinstance(event, events.Sweep):
            self._close(event.cancelled)
            self._sweep(event.swept)
        if isinstance(event, events.DayEnded):
            self.traded_before_today = self.traded
        if isinstance(event, events.Killed) and str(event.scope) in event.scope.efids:
            assert all(order.efid not in event.scope.efids for order, _ in self.open.values()), (
                "it survived a kill"
            )

    def executions(self, client=None, after=0):
        """For `positions_of`."""
        return [
            (order.efid, order.series, trade.quantity * (1 if order.side == "buy" else -1), price)
            for number, (trade, price) in self.trades.items()
            for order in (trade.resting, trade.incoming)
            if number > after and client in (None, order.client)
        ]

    def _requote(self, event):
        for side, prices, sizes in (
            ("buy", event.bids, event.bid_sizes),
            ("sell", event.asks, event.ask_sizes),
        ):
            for name, series, price, size in zip(event.row_ids, event.series, prices, sizes, strict=True):
                if not price:
                    continue
                new = Order(
                    event.client,
                    name,
                    event.efid,
                    series,
                    series[:-15],
                    side,
                    price,
                    size,
                    "day",
                    "M",
                    None,
                    True,
                )
                for number, (old, left) in list(self.open.items()):
                    if old.is_quote and (old.client, old.efid, old.series, old.side) == (
                        new.client,
                        new.efid,
                        series,
                        side,
                    ):
                        del self.open[number]
                        if old.price == price and size + event.requeue_unchanged <= left:
                            break
                else:
                    if price == event.WITHDRAW:
                        continue
                    number = self.last_number = self.last_number + 1
                self.open[number] = (replace(new, number=number), size)

    def _sweep(self, swept):
        for key, count in swept:
            taken = [number for number, (order, _) in self.open.items() if _is_in(order, key)]
            assert len(taken) == count
            self.unreported |= {number: self.open.pop(number)[1] for number in taken}

    def _trade(self, trade):
        assert {trade.resting.side, trade.incoming.side} == {"buy", "sell"}
        for number in (each.number for each in (trade.resting, trade.incoming) if each.client != HOUSE):
            assert number in self.open, "it traded after its cancel or kill"
            order, left = self.open.pop(number)
            assert 0 < trade.quantity <= left
            assert (
                order.price is None or (trade.price - order.price) * (1 if order.side == "buy" else -1) <= 0
            )
            if left > trade.quantity:
                self.open[number] = (order, left - trade.quantity)

    def _close(self, orders):
        for order in orders:
            _, left = self.open.pop(order.number)
            assert left == order.open, "the quantity cancelled is not what was left"
            assert order.tif != "fok" or left == order.quantity, "a fill-or-kill was part filled"
