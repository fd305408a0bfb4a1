"""A decoded message in a few words, whichever protocol it came in: `3 quotes, SPY`."""

import re
from collections.abc import Callable

from console.tui import formats
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.clients import Message

_MEANING = re.compile(r"\S+ \((.+)\)")  # FIX's `1 (buy)`
_UNDERLYING = re.compile(r"\b([A-Z][A-Z0-9]*?) *\d{6}[CP]\d{8}\b")


class _Fields:
    def __init__(self, message: Message) -> None:
        self.all = message.fields
        self._values = dict(reversed(message.fields))

    def __call__(self, *names: str) -> str:
        """The value of the first of these fields that the message has. Each protocol has its own names."""
        value = next((self._values[name] for name in names if name in self._values), "")
        return meaning[1] if (meaning := _MEANING.fullmatch(value)) and names[0] != "Text" else value


def sentence(message: Message) -> str:
    """Empty for a kind of message that has no short form."""
    describe = _BY_NAME.get(message.name)
    return " ".join(describe(_Fields(message)).split()) if describe else ""


def _series(get: _Fields) -> str:
    return formats.series(get("series", "SecurityID", "Symbol", "QuoteSymbol"))


def _terms(get: _Fields) -> str:
    price, lifetime = get("price", "Price"), get("tif", "TimeInForce")
    terms = f"{get('side', 'Side')} {get('quantity', 'OrderQty', 'LeavesQty')} {_series(get)}"
    return f"{terms} at {price or 'market'}" + f", {lifetime.upper()}" * (lifetime not in ("", "day"))


def _why(get: _Fields) -> str:
    return f": {reason}" if (reason := get("Text", "reason", "why")) else ""


def _replace(get: _Fields) -> str:
    size, price = get("quantity", "OrderQty"), get("price", "Price")
    return (
        f"replace {get('order', 'OrigClOrdID')}:"
        + f" size {size}" * bool(size)
        + f" at {price}" * bool(price)
    )


def _fill(get: _Fields) -> str:
    did = "bought" if get("side", "Side") == "buy" else "sold"
    left = get("open", "LeavesQty")
    trade = f"{get('LastQty', 'LastShares', 'quantity')} {_series(get)} at {get('LastPx', 'price')}"
    return f"{did} {trade}" + f", {left} left" * (left not in ("", "0"))


def _rejected(get: _Fields) -> str:
    return f"rejected {get('id', 'ClOrdID')}".rstrip() + _why(get)


def _execution_report(get: _Fields) -> str:
    kind = get("ExecType")
    if kind in ("trade", "filled", "partly filled"):
        return _fill(get)
    if kind == "rejected":
        return _rejected(get)
    return f"{'accepted' if kind == 'new' else kind} {_terms(get)}{_why(get)}"


def _quote(get: _Fields) -> str:
    bid = f"{get('bid_size', 'BidSize') or 0} @ {get('bid', 'BidPx') or '-'}"
    return (
        f"quote {_series(get)}, {bid} / {get('ask_size', 'OfferSize') or 0} @ {get('ask', 'OfferPx') or '-'}"
    )


def _quotes(get: _Fields) -> str:
    """A long line of the line protocol is kept cut short, and then its quotes cannot be counted."""
    listed = get("quotes")
    count = sum(name in ("QuoteEntryID", "QuoteSymbol") for name, _ in get.all) or len(
        _UNDERLYING.findall(listed)
    )
    underlyings = [value for name, value in get.all if name == "UnderlyingSymbol"]
    underlyings += (found for _, value in get.all for found in _UNDERLYING.findall(value))
    how_many = counted(count, "quote").replace(" ", " or more " if listed.endswith("...") else " ")
    return ", ".join([how_many if count else "many quotes", *dict.fromkeys(underlyings)])


def _quote_ack(get: _Fields) -> str:
    accepted = get("accepted")
    refused = "; some rejected" * (get("rejected") not in ("", "[]"))
    return (f"{counted(int(accepted), 'quote')} accepted" if accepted.isdecimal() else "accepted") + refused


def _mass_cancel(get: _Fields) -> str:
    return f"mass cancel {get('MassCancelInst')} {get('ClearingFirm')} {get('RiskRoot')}"


def _cancelled_by_letter(get: _Fields) -> str:
    what = get("ClOrdID") or f"quote to {get('Side')} {_series(get)}"
    return f"cancelled {what}, reason {get('CancelReason')}{get('CancelSubReason')}"


def _logon(get: _Fields) -> str:
    seconds = get("n", "HeartBtInt")
    return "logon" + f", heartbeat every {seconds} s" * bool(seconds)


_SENTENCES: dict[tuple[str, ...], Callable[[_Fields], str]] = {
    ("order", "NewOrderSingle", "NewOrder", "NewOrderShort"): _terms,
    ("cancel", "OrderCancelRequest", "CancelOrder"): lambda get: (
        f"cancel {get('order', 'OrigClOrdID', 'id')}"
    ),
    ("replace", "OrderCancelReplaceRequest", "ModifyOrder"): _replace,
    ("accepted", "OrderAcknowledgement"): lambda get: f"accepted {_terms(get)}",
    ("replaced",): lambda get: f"replaced {get('order')} with {_terms(get)}",
    ("cancelled",): lambda get: f"cancelled {_terms(get)}{_why(get)}",
    ("fill", "OrderExecution", "QuoteExecution"): _fill,
    ("ExecutionReport",): _execution_report,
    ("rejected", "OrderCancelReject", "Reject", "BusinessMessageReject"): _rejected,
    ("OrderRejected", "CancelRejected", "ModifyRejected", "MassCancelRejected", "PurgeRejected"): _rejected,
    ("quote", "Quote"): _quote,
    ("quotes", "MassQuote"): _quotes,
    ("QuoteUpdate", "QuoteUpdateShort"): lambda get: f"{get('QuoteUpdateID')}: {_quotes(get)}",
    ("quote_ack",): _quote_ack,
    ("QuoteAcknowledgement",): lambda get: f"quotes rejected{_why(get)}" if _why(get) else "quotes accepted",
    ("QuoteUpdateAcknowledgement",): lambda get: (
        f"{get('QuoteUpdateID')} answered: " + "".join(v for name, v in get.all if name == "QuoteResult")
    ),
    ("logon", "Logon", "LoginRequest"): _logon,
    ("logon_ack",): lambda _: "logged on",
    ("LoginResponse",): lambda get: "logged on" if get("Status") == "A" else f"logon refused{_why(get)}",
    ("ReplayComplete",): lambda _: "the replay is complete",
    ("OrderModified",): lambda get: (
        f"replaced {get('OrigClOrdID')}: size {get('OrderQty')} at {get('Price')}"
    ),
    ("OrderRestated", "QuoteRestated"): lambda get: (
        f"reduced {get('ClOrdID', 'QuoteUpdateID')} to {get('LeavesQty')}"
    ),
    ("OrderCancelled", "QuoteCancelled"): _cancelled_by_letter,
    ("QuoteUpdateRejected",): lambda get: (
        f"{get('QuoteUpdateID')} rejected, reason {get('QuoteRejectReason')}"
    ),
    ("MassCancelOrder", "PurgeOrders"): _mass_cancel,
    ("MassCancelAcknowledgement", "PurgeAcknowledgement", "PurgeNotification"): lambda get: (
        f"mass cancel done: {get('CancelledOrderCount')} cancelled"
    ),
    ("ResetRisk",): lambda get: f"reset {get('RiskReset')} {get('ClearingFirm')} {get('RiskRoot')}",
    ("ResetRiskAcknowledgement",): lambda get: (
        "reset done"
        if get("RiskResetResult") == "Y"
        else f"reset refused, reason {get('RiskResetResult') or 'too soon'}"
    ),
    ("logout", "Logout", "LogoutRequest", "LogoutResponse"): lambda get: f"logout{_why(get)}",
    ("heartbeat", "Heartbeat", "heartbeat_response", "ClientHeartbeat", "ServerHeartbeat"): lambda _: (
        "still here"
    ),
    ("heartbeat_request", "TestRequest"): lambda _: "are you there?",
}
_BY_NAME = {name: describe for names, describe in _SENTENCES.items() for name in names}
