"""The names of the FIX tags and messages that the exchange reads or writes."""

MESSAGE_NAMES = {
    "0": "Heartbeat", "1": "TestRequest", "2": "ResendRequest", "3": "Reject", "4": "SequenceReset",
    "5": "Logout", "8": "ExecutionReport", "9": "OrderCancelReject", "A": "Logon", "D": "NewOrderSingle",
    "F": "OrderCancelRequest", "G": "OrderCancelReplaceRequest", "H": "OrderStatusRequest", "S": "Quote",
    "Z": "QuoteCancel", "b": "QuoteAcknowledgement", "i": "MassQuote", "j": "BusinessMessageReject",
    "q": "OrderMassCancelRequest", "r": "OrderMassCancelReport",
}  # fmt: skip

_TYPES_42 = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
_TWO_LETTER_TYPES = [f"A{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"] + [
    f"B{letter}" for letter in "ABCDEFGH"
]
MESSAGE_TYPES = {"FIX.4.2": _TYPES_42, "FIX.4.4": _TYPES_42 | {*"nopqrstuvwxyz", *_TWO_LETTER_TYPES}}

TAG_NAMES = {
    "1": "Account", "6": "AvgPx", "7": "BeginSeqNo", "8": "BeginString", "9": "BodyLength", "10": "CheckSum",
    "11": "ClOrdID", "14": "CumQty", "16": "EndSeqNo", "17": "ExecID", "20": "ExecTransType",
    "21": "HandlInst", "22": "SecurityIDSource", "31": "LastPx", "32": "LastQty", "34": "MsgSeqNum",
    "35": "MsgType", "36": "NewSeqNo", "37": "OrderID", "38": "OrderQty", "39": "OrdStatus", "40": "OrdType",
    "41": "OrigClOrdID", "43": "PossDupFlag", "44": "Price", "45": "RefSeqNum", "47": "Capacity",
    "48": "SecurityID", "49": "SenderCompID", "52": "SendingTime", "54": "Side", "55": "Symbol",
    "56": "TargetCompID", "58": "Text", "59": "TimeInForce", "60": "TransactTime", "77": "OpenClose",
    "91": "SecureData", "95": "RawDataLength", "96": "RawData", "97": "PossResend", "98": "EncryptMethod",
    "102": "CxlRejReason", "103": "OrdRejReason", "108": "HeartBtInt", "112": "TestReqID",
    "115": "OnBehalfOfCompID", "117": "QuoteID", "122": "OrigSendingTime", "123": "GapFillFlag",
    "126": "ExpireTime", "128": "DeliverToCompID", "132": "BidPx", "133": "OfferPx", "134": "BidSize",
    "135": "OfferSize", "141": "ResetSeqNumFlag", "150": "ExecType", "151": "LeavesQty",
    "167": "SecurityType", "200": "MaturityMonthYear", "201": "PutOrCall", "202": "StrikePrice",
    "205": "MaturityDay", "295": "NoQuoteEntries", "296": "NoQuoteSets", "297": "QuoteStatus",
    "298": "QuoteCancelType", "299": "QuoteEntryID", "300": "QuoteRejectReason", "302": "QuoteSetID",
    "304": "TotNoQuoteEntries", "311": "UnderlyingSymbol", "368": "QuoteEntryRejectReason", "371": "RefTagID",
    "372": "RefMsgType", "373": "SessionRejectReason", "379": "BusinessRejectRefID",
    "380": "BusinessRejectReason", "432": "ExpireDate", "434": "CxlRejResponseTo", "453": "NoPartyIDs",
    "461": "CFICode", "530": "MassCancelRequestType", "531": "MassCancelResponse",
    "532": "MassCancelRejectReason", "533": "TotalAffectedOrders", "541": "MaturityDate", "553": "Username",
    "554": "Password", "851": "LastLiquidityInd",
    "925": "NewPassword", "7692": "RiskReset", "7695": "MassCancelID",
    "7696": "CancelledOrderCount", "7700": "MassCancelInst", "8013": "CancelDayOrders",
}  # fmt: skip

VALUE_NAMES = {
    "39": {"0": "new", "1": "partly filled", "2": "filled", "4": "cancelled", "5": "replaced",
           "8": "rejected", "C": "expired"},
    "40": {"1": "market", "2": "limit"},
    "54": {"1": "buy", "2": "sell"},
    "59": {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"},
    "201": {"0": "put", "1": "call"},
}  # fmt: skip
VALUE_NAMES["150"] = VALUE_NAMES["39"] | {"F": "trade", "I": "status", "M": "mass cancel"}

SECRET_TAGS = frozenset({"91", "96", "554", "925"})  # FIX 4.2 engines put a password in RawData


def named(tag: str) -> str:
    """`HeartBtInt (108)`"""
    return f"{TAG_NAMES[tag]} ({tag})" if tag in TAG_NAMES else f"tag {tag}"
