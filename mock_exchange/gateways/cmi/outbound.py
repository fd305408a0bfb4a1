"""Reports, as the line protocol writes them."""

from typing import Any

import msgspec

from mock_exchange.basics.units import dollars
from mock_exchange.engine.events import Accepted, Cancelled, Rejected, Replaced, Restated
from mock_exchange.engine.records.orders import Order
from mock_exchange.gateways.delivery.reports import (
    Again,
    Fill,
    KillAck,
    OrderStatus,
    QuoteAck,
    Reply,
    Report,
    TradeBreak,
)

_encode = msgspec.json.Encoder().encode


def line(message: dict[str, Any]) -> bytes:
    return _encode(message) + b"\n"


def fields(report: Report) -> dict[str, Any]:
    match report:
        case QuoteAck():
            return _quote_ack(report)
        case Cancelled(order, reason, request_id):
            return _about("cancelled", order, 0) | {"reason": reason, "request": request_id}
        case Accepted(order):
            return _about("accepted", order, order.open)
        case Replaced(order, old_id):
            return _about("replaced", order, order.open) | {"order": old_id}
        case Restated(order, reason):
            return _about("restated", order, order.open) | {"reason": reason}
        case Fill(order, price, quantity, was_resting):
            trade = {
                "price": dollars(price),
                "quantity": quantity,
                "trade": report.seq,
                "resting": was_resting,
            }
            return _about("fill", order, order.open) | trade
        case TradeBreak(order, _, quantity, old_price, new_price, was_resting):
            terms = {
                "price": dollars(new_price or old_price),
                "old_price": dollars(old_price),
                "quantity": quantity,
                "trade": report.fill_seq,
                "resting": was_resting,
                "reason": report.reason,
            }
            return _about("adjusted" if new_price else "busted", order, report.leaves) | terms
        case Rejected(_, request, request_id, reason, target_id=order_id):
            return {
                "type": "rejected",
                "id": request_id,
                "request": request,
                "order": order_id,
                "reason": reason,
            }
        case KillAck(request, cancelled, blocked):
            return {"type": "kill_ack", "id": request.id, "cancelled": cancelled, "blocked": blocked}
        case OrderStatus(_, Order() as order, is_open):
            state = "open" if is_open else "cancelled" if order.open else "filled"
            return _about("status", order, order.open if is_open else 0) | {"state": state}
        case OrderStatus(order_id):
            return {"type": "status", "id": order_id, "state": "unknown"}
        case Again(original) | Reply(original):
            return fields(original)
    return {"type": "error", "reason": report.text}  # made while this client still spoke FIX


def _quote_ack(ack: QuoteAck) -> dict[str, Any]:
    if ack.withdrawal is not None:
        return {"type": "cancel_quotes_ack", "id": ack.id, "cancelled": ack.withdrawn}
    rejected = ack.refusals and [
        {"id": each.id, "series": each.symbol, "reason": each.reason} for each in ack.refusals
    ]
    return {"type": "quote_ack", "id": ack.id, "accepted": ack.accepted, "rejected": rejected}


def _about(kind: str, order: Order, leaves: int) -> dict[str, Any]:
    return {
        "type": kind,
        "id": order.id,
        "kind": "quote" if order.is_quote else "order",
        "efid": order.efid,
        "series": order.series,
        "side": order.side,
        "price": order.price and dollars(order.price),
        "quantity": order.ordered,
        "filled": order.filled,
        "open": leaves,
    }
