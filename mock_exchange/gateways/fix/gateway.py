"""FIX, as the rest of the exchange knows it."""

from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Client, Venue
from mock_exchange.config.passwords import has_password
from mock_exchange.gateways.fix.acceptor import FixAcceptor
from mock_exchange.gateways.fix.codec import Garbled, Message
from mock_exchange.gateways.fix.dictionary import MESSAGE_NAMES, SECRET_TAGS, TAG_NAMES, VALUE_NAMES
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.session.gateway import HIDDEN, Address, Decoded, Gateway

_FRAMING_TAGS = (
    Tag.BeginString,
    Tag.BodyLength,
    Tag.CheckSum,
    Tag.MsgType,
    Tag.SenderCompID,
    Tag.TargetCompID,
)


def _decode(data: bytes) -> Decoded | None:
    if isinstance(data, Garbled):
        shown = FixAcceptor.for_the_log(data)[0].decode("latin-1").replace("\x01", "|")
        return Decoded("garbled", False, [("why", data.why), ("bytes", excerpt(shown, 600))])
    if not data.startswith(b"8=FIX"):
        return None
    message, fields = Message(data), []
    for tag, value in zip(message.tags, message.values, strict=True):
        if tag not in _FRAMING_TAGS:
            meaning = VALUE_NAMES.get(tag, {}).get(value)
            shown = (
                HIDDEN if tag in SECRET_TAGS else f"{value} ({meaning})" if meaning else excerpt(value, 300)
            )
            fields.append((TAG_NAMES.get(tag, excerpt(tag, 12)), shown))
    kind = message.get(Tag.MsgType, "")
    return Decoded(
        MESSAGE_NAMES.get(kind, f"35={excerpt(kind)}"),
        kind in (MsgType.Heartbeat, MsgType.TestRequest),
        fields,
    )


def _how_to_connect(address: Address, venue: Venue, client: Client) -> list[str]:
    kind = f"{client.port_kind} port" if client.drop_copy == "off" else "drop copy"
    return [
        f"Cboe's FIX.4.2 to {address}, as its {kind}"
        if client.is_cboe_port
        else f"FIX.4.2 or FIX.4.4 to {address}",
        f"SenderCompID={client.id} TargetCompID={venue.comp_id}",
        "HeartBtInt=5 or more" + (", Password in tag 554" if has_password(client) else ""),
    ]


def _logon_names(venue: Venue, clients: list[Client]) -> dict[str, list[str]]:
    return {"TargetCompID": [venue.comp_id], "SenderCompID": [client.id for client in clients]}


FIX = Gateway(
    "fix", "FIX", ("fix",), 9878, FixAcceptor, _decode, _how_to_connect, _logon_names, has_backup=True
)
