"""The checks that end in a session-level Reject, with the standard's reason codes."""

from collections import Counter
from enum import IntEnum

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.gateways.fix.codec import Message, read_timestamp, timestamp, whole
from mock_exchange.gateways.fix.dictionary import MESSAGE_TYPES, named
from mock_exchange.gateways.fix.tags import MsgType, Tag

SENDING_TIME_TOLERANCE = 120 * SECOND


class Reason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_WITHOUT_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    BAD_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    REPEATED_TAG = 13  # from here on, FIX 4.4 only
    GROUP_COUNT = 16


class Invalid(Exception):
    def __init__(self, reason: Reason, tag: str | None, text: str) -> None:
        super().__init__(text)
        self.reason = reason
        self.tag = tag


def missing(tag: str) -> Invalid:
    return Invalid(Reason.REQUIRED_TAG_MISSING, tag, f"{named(tag)} is missing")


def malformed(tag: str, value: str) -> Invalid:
    return Invalid(Reason.BAD_FORMAT, tag, f"{named(tag)} cannot be {excerpt(value)}")


def out_of_range(tag: str, value: object, allowed: str) -> Invalid:
    return Invalid(
        Reason.VALUE_OUT_OF_RANGE, tag, f"{named(tag)} must be {allowed}, not {excerpt(str(value))}"
    )


def number(message: Message, tag: str) -> int:
    value = whole(message.fields[tag])
    if value is None:
        raise malformed(tag, message.fields[tag])
    return value


def flag(message: Message, tag: str) -> bool | None:
    value = message.get(tag)
    if value not in (None, "Y", "N"):
        raise out_of_range(tag, value, "Y or N")
    return None if value is None else value == "Y"


def resend_range(request: Message, newest: int) -> tuple[int, int]:
    """The first and last numbers that a ResendRequest asks for."""
    first, last = number(request, Tag.BeginSeqNo), number(request, Tag.EndSeqNo)
    if not 1 <= first <= newest:
        raise out_of_range(Tag.BeginSeqNo, first, f"from 1 to {newest}")
    if 0 < last < first:
        raise out_of_range(Tag.EndSeqNo, last, f"0, or {first} or more")
    return first, min(last or newest, newest)


def check_comp_ids(message: Message, sender: str | None, target: str) -> None:
    """One that is missing is a lesser fault, which `check` reports."""
    for tag, expected in ((Tag.SenderCompID, sender), (Tag.TargetCompID, target)):
        if message.get(tag, expected) != expected:
            text = f"{named(tag)} must be {expected}, not {excerpt(message.fields[tag])}"
            raise Invalid(Reason.COMP_ID, tag, text)


def check_times(message: Message, now: int, or_else: int | None = None) -> None:
    """`or_else` is the time by another clock that the client may have set its own by."""
    sent = read_timestamp(message.get(Tag.SendingTime, "")) or _time(message, Tag.SendingTime)
    if abs(sent - now) > SENDING_TIME_TOLERANCE and abs(sent - (or_else or now)) > SENDING_TIME_TOLERANCE:
        ours = f"the exchange's clock, which reads {timestamp(now)} UTC"
        text = f"{named(Tag.SendingTime)} is over 120 s from {ours}"
        raise Invalid(Reason.SENDING_TIME, Tag.SendingTime, text)
    if (
        message.get(Tag.PossDupFlag) == "Y"
        and message.type != MsgType.SequenceReset
        and _time(message, Tag.OrigSendingTime) > sent
    ):
        raise Invalid(
            Reason.SENDING_TIME,
            Tag.OrigSendingTime,
            f"{named(Tag.OrigSendingTime)} is later than {named(Tag.SendingTime)}",
        )


def _time(message: Message, tag: str) -> int:
    written = message.get(tag)
    if written is None:
        raise missing(tag)
    time = read_timestamp(written)
    if time is None:
        raise malformed(tag, written)
    return time


# Only what the exchange needs is required: HandlInst and TransactTime, say, are not.
_REQUIRED = {
    MsgType.TestRequest: (Tag.TestReqID,),
    MsgType.ResendRequest: (Tag.BeginSeqNo, Tag.EndSeqNo),
    MsgType.SequenceReset: (Tag.NewSeqNo,),
    MsgType.Logon: (Tag.HeartBtInt,),
    MsgType.NewOrderSingle: (Tag.ClOrdID, Tag.Symbol, Tag.Side, Tag.OrderQty, Tag.OrdType),
    MsgType.OrderCancelRequest: (),
    MsgType.OrderCancelReplaceRequest: (Tag.ClOrdID,),
    MsgType.OrderStatusRequest: (),
    MsgType.Quote: (Tag.QuoteID, Tag.Symbol),
    MsgType.QuoteCancel: (Tag.QuoteID, Tag.QuoteCancelType),
    MsgType.MassQuote: (Tag.QuoteID, Tag.NoQuoteSets),
    MsgType.OrderMassCancelRequest: (Tag.ClOrdID, Tag.MassCancelRequestType),
    MsgType.OrderMassStatusRequest: (Tag.MassStatusReqID, Tag.MassStatusReqType),
    MsgType.TradingSessionStatusRequest: (Tag.TradSesReqID, Tag.SubscriptionRequestType),
    MsgType.MarketDataRequest: (Tag.MDReqID, Tag.SubscriptionRequestType),
    MsgType.SecurityStatusRequest: (Tag.SecurityStatusReqID, Tag.Symbol, Tag.SubscriptionRequestType),
    MsgType.SecurityListRequest: (Tag.SecurityReqID, Tag.SecurityListRequestType),
    MsgType.SecurityDefinitionRequest: (Tag.SecurityReqID, Tag.SecurityRequestType),
}

# Tags that the exchange reads, and that belong to no repeating group. Of any other it cannot tell.
_SINGLE = {
    Tag.BeginString, Tag.BodyLength, Tag.CheckSum, Tag.MsgSeqNum, Tag.MsgType, Tag.PossDupFlag,
    Tag.SenderCompID, Tag.SendingTime, Tag.TargetCompID, Tag.PossResend, Tag.OnBehalfOfCompID,
    Tag.OrigSendingTime, Tag.BeginSeqNo, Tag.EndSeqNo, Tag.NewSeqNo, Tag.HeartBtInt, Tag.TestReqID,
    Tag.QuoteID, Tag.GapFillFlag, Tag.ResetSeqNumFlag, Tag.QuoteCancelType, Tag.MassCancelRequestType,
    Tag.Password, Tag.RiskReset, Tag.MassCancelInst, Tag.CancelDayOrders, Tag.MDReqID,
    Tag.SubscriptionRequestType, Tag.MarketDepth, Tag.MDUpdateType, Tag.SecurityReqID, Tag.NoPartyIDs,
}  # fmt: skip
_TERMS = {
    Tag.ClOrdID, Tag.OrderQty, Tag.OrdType, Tag.OrigClOrdID, Tag.Price, Tag.Capacity, Tag.Side, Tag.Symbol,
    Tag.TimeInForce, Tag.ExpireTime, Tag.BidPx, Tag.OfferPx, Tag.BidSize, Tag.OfferSize,
    Tag.MaturityMonthYear, Tag.PutOrCall, Tag.StrikePrice, Tag.MaturityDay, Tag.ExpireDate,
    Tag.OrderCapacity, Tag.OrderRestrictions, Tag.MaturityDate, Tag.OrderID, Tag.CustomerOrFirm,
    Tag.CancelOrigOnReject,
}  # fmt: skip
_ONE_SET_OF_TERMS = (
    MsgType.NewOrderSingle,
    MsgType.OrderCancelRequest,
    MsgType.OrderCancelReplaceRequest,
    MsgType.OrderStatusRequest,
    MsgType.Quote,
    MsgType.OrderMassCancelRequest,
    MsgType.OrderMassStatusRequest,
)

# A group's count tag, and the tag that starts each of its entries.
_GROUPS = {
    Tag.NoAllocs: Tag.AllocAccount,
    Tag.NoStipulations: Tag.StipulationType,
    Tag.NoMDEntryTypes: Tag.MDEntryType,
    Tag.NoQuoteSets: Tag.QuoteSetID,
    Tag.NoMsgTypes: Tag.RefMsgType,
    Tag.NoTradingSessions: Tag.TradingSessionID,
    Tag.NoPartyIDs: Tag.PartyID,
    Tag.NoSecurityAltID: Tag.SecurityAltID,
    Tag.CustomGroupIDCnt: Tag.CustomGroupID,
    Tag.NoLegs: Tag.LegSymbol,
    Tag.NoHops: Tag.HopCompID,
    Tag.NoUnderlyings: Tag.UnderlyingSymbol,
    Tag.NoPartySubIDs: Tag.PartySubID,
}
_QUOTE_ENTRY_START = {MsgType.MassQuote: Tag.QuoteEntryID, MsgType.QuoteCancel: Tag.Symbol}


def check(message: Message, version: str) -> None:
    layout, tags, key = message.layout, message.layout.tags, (version, message.type)
    if (groups := layout.verdicts.get(key)) is None:
        groups = _check_layout(*key, tags)
        if (
            key[1] in _REQUIRED or key[1] == MsgType.Heartbeat
        ):  # and not whatever a client makes up, so they stay few
            layout.verdicts[key] = groups
    if not all(message.values):
        tag = tags[message.values.index("")]
        raise Invalid(Reason.TAG_WITHOUT_VALUE, tag, f"{named(tag)} has no value")
    for at, entries in groups:
        if whole(message.values[at]) != entries:
            text = f"{named(tags[at])} is {excerpt(message.values[at])}, but {entries} entries follow"
            raise Invalid(Reason.GROUP_COUNT, tags[at], text)


def _check_layout(version: str, kind: str, tags: tuple[str, ...]) -> list[tuple[int, int]]:
    """Raises `Invalid`, or gives the place of each group's count and the entries that really follow it."""
    counts = Counter(tags)
    for tag, count in counts.items():
        if not whole(tag):
            raise Invalid(Reason.INVALID_TAG, None, f"{excerpt(tag)!r} is not a tag number")
        if count > 1 and (tag in _SINGLE or (tag in _TERMS and kind in _ONE_SET_OF_TERMS)):
            raise Invalid(Reason.REPEATED_TAG, tag, f"{named(tag)} appears {count} times")
    if kind not in MESSAGE_TYPES[version] and not kind.startswith("U"):  # U is for private messages
        raise Invalid(Reason.INVALID_MSG_TYPE, Tag.MsgType, f"{excerpt(kind)!r} is not a {version} MsgType")
    for tag in (Tag.SenderCompID, Tag.TargetCompID, Tag.SendingTime, *_REQUIRED.get(kind, ())):
        if tag not in counts:
            raise missing(tag)

    starts = _GROUPS | {Tag.NoQuoteEntries: _QUOTE_ENTRY_START.get(kind, "")} if kind in _REQUIRED else {}
    if kind == MsgType.MarketDataRequest:
        starts[Tag.NoRelatedSym] = Tag.Symbol
    entries: dict[int, int] = {}
    open_groups: dict[str, int] = {}  # by the tag that starts an entry
    for at, tag in enumerate(tags):
        if tag in starts:
            entries[at], open_groups[starts[tag]] = 0, at
        elif tag in open_groups:
            entries[open_groups[tag]] += 1
    return list(entries.items())
