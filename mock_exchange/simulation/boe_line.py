"""A simulated market maker's end of a BOE connection."""

import itertools
import time
from collections.abc import Iterator
from functools import cached_property

from mock_exchange.engine.records.terms import underlying_of
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Fields, Framer, Layout, type_of
from mock_exchange.gateways.boe.quotes import MAX_ENTRIES
from mock_exchange.gateways.boe.terms import A_CENT
from mock_exchange.simulation.lines import RESET_LETTERS, TIMES_IN_FORCE, Line, Ticket, TwoSided

_HEARTBEAT_SECONDS = 1


class BoeLine(Line):
    """Skips the replay at every login, and leaves it to the exchange to number its messages."""

    gateway = "boe"
    _sent_at = 0.0

    @cached_property
    def _framer(self) -> Framer:
        return Framer(layouts.ALL)

    def keep_alive(self) -> None:
        if time.monotonic() - self._sent_at >= _HEARTBEAT_SECONDS:
            self._send(layouts.CLIENT_HEARTBEAT)

    def order(self, order_id: str, ticket: Ticket) -> None:
        if ticket.resets:  # which ride on no order here
            letters = "".join(RESET_LETTERS[level] for level in ticket.resets if level != "duplicate")
            whose = {"ClearingFirm": self.spec.client[:4], "RiskRoot": underlying_of(ticket.series)}
            if letters:
                self._send(layouts.RESET_RISK, whose | {"RiskStatusID": order_id, "RiskReset": letters})
            return
        side, tif = "1" if ticket.side == "buy" else "2", TIMES_IN_FORCE[ticket.tif]
        terms = {"Symbol": self.ids[ticket.series], "Side": side, "TimeInForce": tif, "Capacity": "M"}
        self._send(layouts.NEW_ORDER_SHORT, _amounts(order_id, ticket) | terms)

    def cancel(self, request_id: str, order_id: str) -> None:
        self._send(layouts.CANCEL_ORDER, {"OrigClOrdID": order_id})

    def replace(self, new_id: str, order_id: str, ticket: Ticket) -> None:
        self._send(layouts.MODIFY_ORDER, _amounts(new_id, ticket) | {"OrigClOrdID": order_id})

    def quote(self, quote_id: str, quotes: list[TwoSided]) -> None:
        terms = {"QuoteUpdateID": quote_id, "ClearingAccount": "0001", "PostingInstruction": "B"}
        for _, alike in itertools.groupby(sorted(quotes), lambda quote: underlying_of(quote.series)):
            entries = [
                {"QuoteSymbol": self.ids[series], "Side": side, "Price": price * A_CENT, "OrderQty": size}
                for series, bid, bid_size, ask, ask_size in alike
                for side, price, size in (("1", bid, bid_size), ("2", ask, ask_size))
            ]
            for at in range(0, len(entries), MAX_ENTRIES):
                spec = {"SendTime": time.time_ns(), "entries": entries[at : at + MAX_ENTRIES]}
                self._send(layouts.QUOTE_UPDATE, terms | spec)

    def _log_on(self) -> None:
        self._send(layouts.LOGIN_REQUEST, self.spec.heartbeat | {"ReplayInstruction": "S"})

    def _receive(self, data: bytes) -> Iterator[str]:
        for message in self._framer.feed(data):
            layout = layouts.ALL[type_of(message)]
            fields = layout.read(message)
            if layout is layouts.REPLAY_COMPLETE:
                self.logged_on.set()
            elif layout is layouts.ORDER_MODIFIED:
                yield fields["OrigClOrdID"]
            elif "ClOrdID" in fields and not fields.get("LeavesQty"):
                yield fields["ClOrdID"]

    def _send(self, layout: Layout, fields: Fields | None = None) -> None:
        self._write(layout.write(**fields or {}))
        self._sent_at = time.monotonic()


def _amounts(order_id: str, ticket: Ticket) -> Fields:
    kind, price = "2" if ticket.price else "1", (ticket.price or 0) * A_CENT
    return {"ClOrdID": order_id, "OrdType": kind, "Price": price, "OrderQty": ticket.quantity}
