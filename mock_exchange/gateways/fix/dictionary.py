"""What is known of FIX beyond the tags themselves: names for people, and which messages each version has."""

from mock_exchange.gateways.fix.fields import ORDER_FIELDS, QUOTE_FIELDS
from mock_exchange.gateways.fix.tags import MsgType, Tag


def _names(constants: type) -> dict[str, str]:
    return {value: name for name, value in vars(constants).items() if not name.startswith("_")}


TAG_NAMES = {tag: field.name for tag, field in (ORDER_FIELDS | QUOTE_FIELDS).items()} | _names(Tag)
MESSAGE_NAMES = _names(MsgType)

_TYPES_42 = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
_TWO_LETTER_TYPES = [f"A{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"] + [
    f"B{letter}" for letter in "ABCDEFGH"
]
MESSAGE_TYPES = {"FIX.4.2": _TYPES_42, "FIX.4.4": _TYPES_42 | {*"nopqrstuvwxyz", *_TWO_LETTER_TYPES}}

VALUE_NAMES = {
    Tag.OrdStatus: {"0": "new", "1": "partly filled", "2": "filled", "4": "cancelled", "5": "replaced",
                    "8": "rejected", "C": "expired"},
    Tag.OrdType: {"1": "market", "2": "limit"},
    Tag.Side: {"1": "buy", "2": "sell"},
    Tag.TimeInForce: {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"},
    Tag.PutOrCall: {"0": "put", "1": "call"},
}  # fmt: skip
VALUE_NAMES[Tag.ExecType] = VALUE_NAMES[Tag.OrdStatus] | {
    "D": "restated",
    "F": "trade",
    "G": "trade correct",
    "H": "trade cancel",
    "I": "status",
    "M": "mass cancel",
    "P": "purge notification",
}

REJECT_REASONS = {
    Tag.SessionRejectReason: {
        "0": "invalid tag number", "1": "required tag missing", "2": "tag not defined for this message",
        "3": "undefined tag", "4": "tag without a value", "5": "value out of range", "6": "wrong format",
        "9": "CompID problem", "10": "SendingTime problem", "11": "invalid MsgType", "13": "repeated tag",
        "14": "tag out of order", "15": "group out of order", "16": "wrong group count",
    },
    Tag.BusinessRejectReason: {
        "1": "unknown id", "2": "unknown security", "3": "unsupported message type",
        "4": "application not available", "5": "field missing", "6": "not authorized",
    },
}  # fmt: skip

# FIX 4.2 engines put a password in RawData.
SECRET_TAGS = frozenset({Tag.SecureData, Tag.RawData, Tag.Password, Tag.NewPassword})


def named(tag: str) -> str:
    """`HeartBtInt (108)`"""
    return f"{TAG_NAMES[tag]} ({tag})" if tag in TAG_NAMES else f"tag {tag}"
