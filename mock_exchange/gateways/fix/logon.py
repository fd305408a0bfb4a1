"""What a Logon must say. Reading one changes nothing, so a refusal leaves the session as it was."""

from typing import NamedTuple

from mock_exchange.basics.text import either, excerpt
from mock_exchange.config.model import Client, Venue
from mock_exchange.engine.disconnect import heartbeat
from mock_exchange.engine.events import Numbers
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import VERSIONS, Garbled, Message, whole
from mock_exchange.gateways.fix.tags import MsgType, Tag

_OTHER_PROTOCOLS = {
    b"{": "the line protocol, which has its own port",
    b"\x16": "TLS, which this port is not set up for",
}


class Terms(NamedTuple):
    number: int
    resets: bool
    policy: heartbeat.Policy
    cancel_day_orders: bool | None


def read_header(data: bytes, venue: Venue, now: int) -> Message:
    """All that can be checked before it is known who is asking."""
    if isinstance(data, Garbled):
        other = _OTHER_PROTOCOLS.get(data[:1])
        raise Denied(
            "bad-logon", f"that is {other}" if other else f"the first message is garbled: {data.why}"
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


def read_terms(logon: Message, venue: Venue, client: Client, numbers: Numbers) -> Terms:
    policy = _policy(logon, venue, client)
    if Tag.MsgSeqNum not in logon.fields:
        raise validation.missing(Tag.MsgSeqNum)
    number, resets = (
        validation.number(logon, Tag.MsgSeqNum),
        bool(validation.flag(logon, Tag.ResetSeqNumFlag)),
    )
    if resets and number != 1:
        raise validation.out_of_range(Tag.MsgSeqNum, number, "1 when 141=Y")
    if not resets and number < numbers.next_in:
        remedy = "carry on from there, or log on with 141=Y (ResetOnLogon=Y) to start again from 1"
        raise Denied("bad-sequence", f"{too_low(numbers.next_in, number)}; {remedy}")
    if not resets and numbers.protocol not in ("", logon.version):
        raise Denied("bad-logon", f"this session has been {numbers.protocol}; log on with 141=Y to change it")
    return Terms(number, resets, policy, validation.flag(logon, Tag.CancelDayOrders))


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
