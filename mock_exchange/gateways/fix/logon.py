"""What a Logon must say. Reading one changes nothing, so a refusal leaves the session as it was."""

import re
from typing import NamedTuple

from mock_exchange.basics.text import either, excerpt
from mock_exchange.config.model import Client, Venue
from mock_exchange.engine.disconnect import heartbeat
from mock_exchange.engine.events import Numbers
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import VERSIONS, Garbled, Message, read_timestamp, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.tags import MsgType, Tag

_OTHER_PROTOCOLS = {
    b"{": "the line protocol, which has its own port",
    b"\x16": "TLS, which this port is not set up for",
}
_BODY_LENGTH = re.compile(rb"8=FIX[^\x01]*\x019=(\d{1,12})\x01")
_TRAILER = re.compile(rb"\x0110=([^\x01]{0,8})\x01")


class Terms(NamedTuple):
    number: int
    resets: bool
    says_so: bool  # it asked for the reset with 141=Y, which the reply must then have too
    next_expected: int | None
    day: int  # when it began
    route: str
    policy: heartbeat.Policy
    cancel_day_orders: bool | None


def framing_fault(data: bytes) -> str | None:
    """What is wrong with a message that has come as far as its CheckSum, and yet cannot be framed."""
    head, trailer = _BODY_LENGTH.match(data), _TRAILER.search(data)
    if not head or not trailer:
        return None
    if (length := trailer.start() + 1 - head.end()) != int(head[1]):
        return f"{named(Tag.BodyLength)} should be {length}, not {int(head[1])}"
    if len(trailer[1]) != 3:
        return f"{named(Tag.CheckSum)} must have three digits, not {excerpt(trailer[1].decode('latin-1'))}"
    return None


def read_header(data: bytes, venue: Venue, now: int) -> Message:
    """All that can be checked before it is known who is asking."""
    if isinstance(data, Garbled):
        other = _OTHER_PROTOCOLS.get(data[:1])
        raise Denied(
            "bad-logon",
            f"that is {other}"
            if other
            else f"the first message is garbled: {framing_fault(data) or data.why}",
        )
    logon = Message(data)
    version, kind = logon.version, logon.type
    if version not in VERSIONS:
        raise validation.out_of_range(Tag.BeginString, version, either(VERSIONS))
    if kind != MsgType.Logon:
        raise Denied("bad-logon", f"the first message must be a Logon (35=A), not 35={excerpt(kind)}")
    validation.check(logon, version)
    if logon.get(Tag.TargetCompID) != venue.comp_id:
        raise validation.out_of_range(Tag.TargetCompID, logon.get(Tag.TargetCompID), venue.comp_id)
    if logon.get(Tag.EncryptMethod, "0") != "0":
        raise validation.out_of_range(Tag.EncryptMethod, logon.get(Tag.EncryptMethod), "0")
    validation.check_times(logon, now)
    return logon


def read_terms(logon: Message, state: State, client: Client, numbers: Numbers) -> Terms:
    if client.fix_dialect == "cboe" and logon.version != "FIX.4.2":
        raise validation.out_of_range(Tag.BeginString, logon.version, "FIX.4.2 in Cboe's dialect")
    policy = _policy(logon, state.config.venue, client)
    if Tag.MsgSeqNum not in logon.fields:
        raise validation.missing(Tag.MsgSeqNum)
    number, says_so = (
        validation.number(logon, Tag.MsgSeqNum),
        bool(validation.flag(logon, Tag.ResetSeqNumFlag)),
    )
    if number != 1 and (says_so or client.sequence_reset == "logon"):
        when = "141=Y" if says_so else 'sequence_reset is "logon"'
        raise validation.out_of_range(Tag.MsgSeqNum, number, f"1 when {when}")
    # The client's clock counts too, since an engine that is a second ahead logs on at its own midnight.
    day = state.day_began(max(state.now, read_timestamp(logon.fields[Tag.SendingTime]) or 0))
    is_new_day = day > (numbers.day or numbers.heard)  # journal format 1 has no `day`
    starts_its_day = client.sequence_reset == "day" and is_new_day and number == 1 < numbers.next_in
    resets = says_so or starts_its_day or client.sequence_reset == "logon"
    if not resets and number < numbers.next_in:
        remedy = "carry on from there, or log on with 141=Y (ResetOnLogon=Y) to start again from 1"
        raise Denied("bad-sequence", f"{too_low(numbers.next_in, number)}; {remedy}")
    if not resets and numbers.protocol not in ("", logon.version):
        raise Denied("bad-logon", f"this session has been {numbers.protocol}; log on with 141=Y to change it")
    return Terms(
        number,
        resets,
        says_so,
        _next_expected(logon, 1 if resets else numbers.next_out),
        day,
        echo.session_route(logon.fields),
        policy,
        validation.flag(logon, Tag.CancelDayOrders),
    )


def _next_expected(logon: Message, next_out: int) -> int | None:
    if Tag.NextExpectedMsgSeqNum not in logon.fields:
        return None
    expected = validation.number(logon, Tag.NextExpectedMsgSeqNum)
    if not 1 <= expected <= next_out:
        raise Denied(
            "bad-sequence",
            f"{named(Tag.NextExpectedMsgSeqNum)} must be from 1 to {next_out}, not {expected}; "
            "if your store is another exchange's, clear it and log on with 141=Y",
        )
    return expected


def too_low(expected: int, received: int) -> str:
    """In QuickFIX's words, which are what people search for."""
    return f"MsgSeqNum too low, expecting {expected} but received {received}"


def _policy(logon: Message, venue: Venue, client: Client) -> heartbeat.Policy:
    if client.disconnect_rule == "port":
        return heartbeat.port(venue.port_heartbeat_seconds)
    written = logon.fields[Tag.HeartBtInt]
    return heartbeat.fix(
        -(whole(written[1:]) or 0) if written[0] == "-" else validation.number(logon, Tag.HeartBtInt)
    )
